"""`hubenv check`.

The cause of a penalty that cannot be avoided is named from the limits in all episodes, and from the
optima of up to 12, for 3 seconds. Of a long run, only the first 2,000 steps are solved.
"""

from hubenv_experiments.cli import options
from hubenv_experiments.cli.hubs import load_hub
from hubenv_experiments.cli.output import emit, print_table, say
from hubenv_experiments.formatting import Result, amounts, counted

LISTED_GAPS = 8
LISTED_ACTIONS = 16


def run(
    source: options.HubSource,
    drop: options.Drop = None,
    changes: options.Changes = None,
    as_json: options.Json = False,
) -> None:
    """Show what was read from a hub, and what is wrong."""
    from hubenv.checks.summary import summarise
    from hubenv.checks.warnings.shortfalls import UNAVOIDABLE
    from hubenv_oracle.analysis.causes import penalty_warnings

    hub = load_hub(source, drop, changes)
    summary = summarise(hub)
    # The warnings so far need no solver, and cover every episode. They may be cause enough.
    if not any(UNAVOIDABLE in warning for warning in summary["warnings"]):
        summary["warnings"] += penalty_warnings(hub)
    emit(summary, _show, as_json=as_json)


def _show(summary: Result) -> None:
    say(summary["name"], bold=True)
    steps = counted(summary["episode_steps"], "step")
    length = f"{steps} of {counted(summary['step_minutes'], 'minute')}"
    if summary["continuous"]:
        say(f"Continuous, with training windows of {length}")
        for split, runs in summary["runs"].items():
            days = sum(run["steps"] for run in runs) * summary["step_minutes"] / 1440
            span = f"{runs[0]['from'][:10]} to {runs[-1]['to'][:10]}"
            say(f"  {split}: {counted(len(runs), 'run')}, {round(days, 1):,g} days from {span}")
    else:
        say(f"Episode:  {length}")
        say("Splits:   " + ", ".join(f"{name} {n:,}" for name, n in summary["splits"].items()))
    say("Carriers: " + ", ".join(summary["carriers"]))
    actions = summary["actions"]
    more = f" and {len(actions) - LISTED_ACTIONS:,} more" * (len(actions) > LISTED_ACTIONS)
    say("Actions:  " + ", ".join(actions[:LISTED_ACTIONS]) + more)
    if summary["currency"]:
        say("Currency: " + summary["currency"])
    if summary["clock"]:
        say("Clock:    " + summary["clock"])

    say()
    devices = summary["devices"]
    print_table(
        {
            "device": [device["name"] for device in devices],
            "kind": [device["kind"] for device in devices],
            "carriers": [", ".join(device["carriers"]) for device in devices],
        }
    )
    if summary["series"]:
        say()
        _show_series(summary["series"])
    for each in summary["files"]:
        say()
        _show_file(
            each, "a run ends there" if summary["continuous"] else "its episodes are skipped"
        )

    say()
    for warning in summary["warnings"]:
        say(f"Warning: {warning}")
    if not summary["warnings"]:
        say("No problems found.")


def _show_series(series: list[Result]) -> None:
    keys = ("min", "mean", "max")
    # Rounded by row, not by column: each series has its own unit.
    rows = [amounts((each[key] for key in keys), digits=4, decimals=0) for each in series]
    print_table(
        {
            "series": [each["name"] for each in series],
            "unit": [each["unit"] for each in series],
            "known": [str(each["known"]) for each in series],
        },
        {key: [row[index] for row in rows] for index, key in enumerate(keys)},
    )
    for each in series:
        if (error := each["forecast_error"]) is not None:
            say(f"Forecast of {each['name']}: mean absolute error {error:.4g} {each['unit']}")


def _show_file(read: Result, unfilled: str) -> None:
    say(f"{read['name']}: column '{read['column']}' of {read['source']}")
    span = "a typical year" if read["typical_year"] else f"{read['from']} to {read['to']}"
    zone = f"zone {read['zone']}" if read["zone"] else "no zone"
    unit = f"unit {read['unit']}" if read["unit"] else "no unit, so taken as that of its key"
    say(f"  {span}; step {read['step_minutes']:g} minutes; {zone}; {unit}")
    for note in read["notes"]:
        say(f"  {note}")
    for gap in read["gaps"][:LISTED_GAPS]:
        rule = "filled" if gap["filled"] else unfilled
        say(f"  Gap of {gap['hours']:.4g} h from {gap['from']}: {rule}")
    if more := read["gaps"][LISTED_GAPS:]:
        say(f"  and {counted(len(more), 'more gap')}, which --json lists")
