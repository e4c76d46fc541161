"""`hubenv check`."""

from hubenv_experiments.cli import options
from hubenv_experiments.cli.hubs import load_hub
from hubenv_experiments.cli.output import Result, amounts, counted, emit, print_table, say


def run(
    source: options.HubSource,
    drop: options.Drop = None,
    changes: options.Changes = None,
    as_json: options.Json = False,
) -> None:
    """Show what was read from a hub, and what is wrong."""
    from hubenv.summary import summarise

    emit(summarise(load_hub(source, drop, changes)), _show, as_json=as_json)


def _show(summary: Result) -> None:
    say(summary["name"], bold=True)
    steps = counted(summary["episode_steps"], "step")
    say(f"Episode:  {steps} of {counted(summary['step_minutes'], 'minute')}")
    say("Splits:   " + ", ".join(f"{name} {count:,}" for name, count in summary["splits"].items()))
    say("Carriers: " + ", ".join(summary["carriers"]))
    say("Actions:  " + ", ".join(summary["actions"]))
    if summary["currency"]:
        say("Currency: " + summary["currency"])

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
            "known": [str(each["known"]) for each in series],
        },
        {key: [row[index] for row in rows] for index, key in enumerate(keys)},
    )
