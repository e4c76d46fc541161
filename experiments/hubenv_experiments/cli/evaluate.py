"""`hubenv evaluate`."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hubenv_experiments.cli import exports, options
from hubenv_experiments.cli.hubs import load_hub
from hubenv_experiments.cli.optima import solve_split
from hubenv_experiments.cli.output import emit
from hubenv_experiments.cli.own_code import policy_named
from hubenv_experiments.cli.progress import progress
from hubenv_experiments.cli.score_table import show_scores
from hubenv_experiments.formatting import Result

if TYPE_CHECKING:
    from hubenv import Hub
    from hubenv_oracle import Score

Policies = Annotated[
    list[str],
    typer.Argument(metavar="POLICY", help="Built-in names, folders from `train`, or MODULE:NAME."),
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
    keep_scaling: options.KeepScaling = False,
    as_json: options.Json = False,
) -> None:
    """Score policies against the optimum."""
    from hubenv_experiments.own.importing import quiet

    files = exports.Exports(scores, schedules, report, force)
    hub = load_hub(source, drop, changes, keep_scaling=keep_scaling)
    # All are loaded first, so that a typo in the last name does not cost a wait for the solver.
    with quiet(), ExitStack() as stack:
        loaded = [(name, policy_named(name, hub, stack)) for name in policies]
        result = compare(hub, loaded, split, episodes, files, time_limit)
    emit(result, _show, as_json=as_json)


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
    from hubenv_experiments.own.agents import blaming
    from hubenv_oracle import evaluate
    from hubenv_oracle.milp.search import worst_status

    plans = solve_split(hub, split, first, time_limit)
    files.check_plans(plans)
    episodes = [plan.episode for plan in plans]
    scores = []
    with progress("Running the policies") as update:
        for name, policy in policies:
            with blaming(name):
                scores.append((name, evaluate(hub, policy, split, episodes=episodes, plans=plans)))
            update(len(scores), len(policies))
    files.save_scores(dict(scores), dict(policies))
    shared = scores[0][1]
    return {
        "hub": hub.name,
        "currency": hub.currency,
        "split": split,
        "continuous": hub.continuous,
        "status": worst_status(plan.status for plan in plans),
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
        {"better": better, "worse": worse, **asdict(hubenv_oracle.compare(costlier, cheaper))}
        for (better, cheaper), (worse, costlier) in pairwise(ranking)
    ]


def _describe(name: str, score: Score) -> Result:
    keys = ("captured", "captured_interval", "regret", "cost", "co2_kg", "unserved_kwh", "notes")
    figures = {key: getattr(score, key) for key in keys}
    return {"name": name, **figures, "episodes": _by_episode(score, "cost", "regret")}


def _by_episode(score: Score, *columns: str) -> list[Result]:
    rows = score.episodes[list(columns)].itertuples(name=None)
    return [dict(zip(("id", *columns), row, strict=True)) for row in rows]
