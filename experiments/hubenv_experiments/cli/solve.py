"""`hubenv solve`.

If not every episode is `optimal`, the status is `infeasible` if any has no strict schedule, else
`time_limit` if any was cut short, else `unproven`. `gap` is `cost - bound` as a fraction of the
larger of the two in size.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated

import typer

from hubenv_experiments.cli import exports, options
from hubenv_experiments.cli.hubs import load_hub
from hubenv_experiments.cli.optima import solve_split
from hubenv_experiments.cli.output import emit, print_table, say
from hubenv_experiments.formatting import (
    Result,
    amounts,
    counted,
    money,
    percent,
    physical_columns,
    scope_of,
)

if TYPE_CHECKING:
    from hubenv_oracle import Plan

_SUMMED = ("cost", "bound", "co2_kg", "unserved_kwh", "penalty_cost")


def run(
    source: options.HubSource,
    split: options.Split = "test",
    episodes: options.Episodes = None,
    time_limit: options.TimeLimit = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Find the cheapest schedule with no penalty.")
    ] = False,
    scores: exports.Scores = None,
    schedules: exports.Schedules = None,
    force: exports.Replace = False,
    drop: options.Drop = None,
    changes: options.Changes = None,
    as_json: options.Json = False,
) -> None:
    """Find each episode's optimum, with perfect foresight."""
    from hubenv_oracle.planning.plan import avoidable_penalties
    from hubenv_oracle.scoring.resets import reset_notes

    files = exports.Exports(scores, schedules, force=force)
    hub = load_hub(source, drop, changes)
    plans = solve_split(hub, split, episodes, time_limit, strict=strict)
    result = {"hub": hub.name, "currency": hub.currency, "split": split, **summarise(plans)}
    _save(files, plans, result["episodes"])
    notes = avoidable_penalties(plans) + ([] if strict else reset_notes(hub, plans))
    result |= {"continuous": hub.continuous, "notes": notes, "files": files.paths}
    emit(result, show, as_json=as_json)


def _save(files: exports.Exports, plans: list[Plan], rows: list[Result]) -> None:
    import pandas as pd

    from hubenv_oracle import tidy_schedules

    if files.scores:
        table = pd.DataFrame(rows).astype(dict.fromkeys(("gap", *_SUMMED), float))
        files.save_table(files.scores, table.rename(columns={"id": "episode"}))
    if files.schedules:
        files.save_table(files.schedules, tidy_schedules(plans))


def summarise(plans: list[Plan]) -> Result:
    """Each episode's figures and their sums. A sum that lacks an episode is None, not smaller."""
    from hubenv_oracle.milp.search import worst_status

    rows: list[Result] = [
        {"id": plan.episode.id, "status": plan.status, "gap": plan.gap}
        | {key: getattr(plan, key) for key in _SUMMED}
        for plan in plans
    ]
    sums = {key: _sum([row[key] for row in rows]) for key in _SUMMED}
    return {"status": worst_status(plan.status for plan in plans), **sums, "episodes": rows}


def _sum(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None and math.isfinite(value)]
    return math.fsum(known) if len(known) == len(values) else None


def show(result: Result) -> None:
    rows, currency = result["episodes"], result["currency"]
    unproven = sum(row["status"] in ("time_limit", "unproven") for row in rows)
    infeasible = sum(row["status"] == "infeasible" for row in rows)

    figures = {"cost": amounts(row["cost"] for row in rows)}
    if unproven:
        figures["bound"] = amounts(row["bound"] for row in rows)
        figures["gap"] = [percent(row["gap"], 3) for row in rows]
    words = {"episode": [row["id"] for row in rows], "status": [row["status"] for row in rows]}
    print_table(words, figures | physical_columns(rows))

    say()
    scope = f"{result['hub']}, {scope_of(result)}"
    if infeasible:
        say(f"{scope}: {infeasible:,} cannot be run without a penalty.", bold=True)
        say("Leave out --strict to see what is paid. `hubenv check` names causes.")
    elif not unproven:
        say(f"{scope}: the optimum costs {money(result['cost'], currency)}.", bold=True)
    else:
        say(f"{scope}: the optimum is not proven for {unproven:,}.", bold=True)
        if result["cost"] is None:
            say(f"{counted(sum(row['cost'] is None for row in rows), 'episode')} found no plan.")
        else:
            say(f"The best plans found cost {money(result['cost'], currency)}.")
        if result["bound"] is not None:
            say(f"The optimum costs at least {money(result['bound'], currency)}.")
        if result["status"] == "time_limit":
            say("Give a longer --time-limit to narrow the gap.")
    if (result["penalty_cost"] or 0) > 1e-6 * max(1.0, abs(result["cost"] or 0)):
        say(
            f"Note: the cost includes {money(result['penalty_cost'], currency)} of penalties for "
            "unserved demand, surplus or missed targets. `hubenv check` names likely causes."
        )
    for note in result.get("notes", ()):
        say(f"Note: {note}")
    exports.show_files(result)
