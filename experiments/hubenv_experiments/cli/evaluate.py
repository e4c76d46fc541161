"""`hubenv evaluate`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hubenv_experiments.cli import exports, options
from hubenv_experiments.cli.hubs import load_hub
from hubenv_experiments.cli.optima import joint_status, solve_split
from hubenv_experiments.cli.output import (
    MISSING,
    Result,
    amounts,
    counted,
    emit,
    money,
    percent,
    physical_columns,
    print_table,
    say,
)
from hubenv_experiments.cli.progress import progress

if TYPE_CHECKING:
    from hubenv import Hub
    from hubenv_oracle import Score

Policies = Annotated[
    list[str],
    typer.Argument(metavar="POLICY", help="Built-in names, or folders written by `train`."),
]


def run(
    source: options.HubSource,
    policies: Policies,
    split: options.Split = "test",
    episodes: options.Episodes = None,
    time_limit: options.TimeLimit = None,
    report: exports.Report = None,
    scores: exports.Scores = None,
    schedules: exports.Schedules = None,
    force: exports.Replace = False,
    drop: options.Drop = None,
    changes: options.Changes = None,
    as_json: options.Json = False,
) -> None:
    """Score policies against the optimum."""
    from hubenv_agents import load_policy

    files = exports.Exports(scores, schedules, report, force)
    hub = load_hub(source, drop, changes)
    # All are loaded first, so that a slip in the last name does not cost a wait for the solver.
    loaded = [(name, load_policy(name, hub)) for name in policies]
    emit(compare(hub, loaded, split, episodes, files, time_limit), _show, as_json=as_json)


def _show(result: Result) -> None:
    show_scores(result)
    exports.show_files(result)


def compare(
    hub: Hub,
    policies: Sequence[tuple[str, Any]],
    split: str,
    first: int | None,
    files: exports.Exports,
    time_limit: float | None = None,
) -> Result:
    """Score named policies on the same episodes, against optima that are solved once."""
    from hubenv_oracle import evaluate

    plans = solve_split(hub, split, first, time_limit)
    files.check_plans(plans)
    episodes = [plan.episode for plan in plans]
    scores = []
    with progress("Running the policies") as update:
        for name, policy in policies:
            scores.append((name, evaluate(hub, policy, split, episodes=episodes, plans=plans)))
            update(len(scores), len(policies))
    files.save_scores(dict(scores), dict(policies))
    shared = scores[0][1]
    return {
        "hub": hub.name,
        "currency": hub.currency,
        "split": split,
        "status": joint_status(plans),
        "optimum": shared.optimum,
        "idle": shared.idle,
        "policies": [_describe(name, score) for name, score in scores],
        "comparisons": _neighbours(scores),
        "episodes": _by_episode(shared, "optimum", "idle"),
        "files": files.paths,
    }


def _neighbours(scores: list[tuple[str, Score]]) -> list[Result]:
    """Each policy against the next in the ranking, from the cheapest down."""
    import hubenv_oracle

    ranking = sorted(scores, key=lambda named: named[1].cost)
    return [
        {"better": better, "worse": worse, **asdict(hubenv_oracle.compare(dearer, cheaper))}
        for (better, cheaper), (worse, dearer) in pairwise(ranking)
    ]


def _describe(name: str, score: Score) -> Result:
    keys = ("captured", "captured_interval", "regret", "cost", "co2_kg", "unserved_kwh", "notes")
    figures = {key: getattr(score, key) for key in keys}
    return {"name": name, **figures, "episodes": _by_episode(score, "cost", "regret")}


def _by_episode(score: Score, *columns: str) -> list[Result]:
    rows = score.episodes[list(columns)].itertuples(name=None)
    return [dict(zip(("id", *columns), row, strict=True)) for row in rows]


def show_scores(result: Result) -> None:
    policies = result["policies"]
    unit = f", money in {result['currency']}" if result["currency"] else ""
    scope = counted(len(result["episodes"]), result["split"] + " episode")
    say(f"{result['hub']}: sums over {scope}{unit}", bold=True)

    # Formatted together, so that a cost less the optimum is visibly the regret.
    optimum, idle, *rest = amounts(
        [result["optimum"], result["idle"]]
        + [policy[key] for policy in policies for key in ("regret", "cost")]
    )
    print_table(
        {"policy": [policy["name"] for policy in policies]},
        {
            "captured": [percent(policy["captured"]) for policy in policies],
            "regret": rest[0::2],
            "cost": rest[1::2],
            **physical_columns(policies),
            **_interval_column(policies),
        },
    )
    say()
    if result["optimum"] is None:
        say(f"Idle costs {idle}. The solver stopped before it had a bound: raise --time-limit.")
    else:
        costs = "costs" if result["status"] == "optimal" else "costs at least"
        say(f"The optimum {costs} {optimum} and idle costs {idle}.")
    say("captured = (idle - cost) / (idle - optimum); regret = cost - optimum.")
    for comparison in result["comparisons"]:
        say(_verdict(comparison, result["currency"]))
    _show_notes(policies)


def _interval_column(policies: list[Result]) -> dict[str, list[str]]:
    intervals = [policy["captured_interval"] for policy in policies]
    cells = [" to ".join(map(percent, interval)) if interval else MISSING for interval in intervals]
    return {"captured, 95%": cells} if any(intervals) else {}


def _verdict(comparison: Result, currency: str) -> str:
    better, worse, difference = (comparison[key] for key in ("better", "worse", "difference"))
    if comparison["interval"] is None:
        if comparison["within_noise"]:
            return f"{better} and {worse} cost the same."
        return (
            f"{better} costs {money(difference, currency)} less than {worse}. One episode says "
            "nothing about the noise."
        )
    mean, low, high = amounts([difference, *comparison["interval"]], digits=3, decimals=0)
    return (
        f"{better} costs {f'{mean} {currency}'.rstrip()} less per episode than {worse} "
        f"(95%: {low} to {high}): {'within' if comparison['within_noise'] else 'beyond'} the noise."
    )


def _show_notes(policies: list[Result]) -> None:
    """Each note once, with the policies that it concerns unless it concerns them all."""
    concerned: dict[str, list[str]] = {}
    for policy in policies:
        for note in policy["notes"]:
            concerned.setdefault(note, []).append(policy["name"])
    for note, names in concerned.items():
        about = "" if len(names) == len(policies) else f" on {', '.join(names)}"
        say(f"Note{about}: {note}")
