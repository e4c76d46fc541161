"""From runs to the table's rows."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from hubenv_experiments.benchmark.ladder import Ladder, whole_ladder
from hubenv_experiments.benchmark.records import Optima, Run
from hubenv_oracle.scoring.intervals import captured_interval, mean_interval

Row = dict[str, Any]

WORST_ONE_IN = 20


def summarise(
    ladder: Ladder, solved: Iterable[Optima], runs: Iterable[Run]
) -> tuple[list[Row], list[str]]:
    """A row for each hub and agent in the folder, asked for now or earlier, and notes on them.

    Runs on other data or with other settings are never mixed in.
    """
    named = {entry.hub.name: entry for entry in ladder.entries}
    hubs = {
        optima.hub: optima
        for optima in solved
        if (
            optima.fingerprint == named[optima.hub].fingerprint
            if optima.hub in named
            else (optima.split, optima.first) == (ladder.split, ladder.first)
        )
    }
    steps = {(hub, agent): ladder.steps_for(agent) for hub in named for agent in named[hub].agents}
    groups: dict[tuple[str, str], list[Run]] = defaultdict(list)
    codes: dict[tuple[str, str], str | None] = {}
    left_out = 0
    for run in sorted(runs, key=lambda run: run.seed or 0):
        key = (run.hub, run.agent)
        current = run.hub in hubs and run.fingerprint == hubs[run.hub].fingerprint
        current = current and run.code == codes.setdefault(key, run.code)
        if current and run.steps == steps.setdefault(key, run.steps):
            groups[key].append(run)
        else:
            left_out += 1

    places = {agent: place for place, agent in enumerate(whole_ladder())}
    order = sorted(groups, key=lambda key: (key[0], places.get(key[1], len(places)), key[1]))
    notes = list(ladder.notes)
    if names := ", ".join(name for name, optima in hubs.items() if optima.weeks is not None):
        notes.append(f"Episodes are whole runs on {names}, and worst 5% is over their weeks.")
    if left_out:
        notes.append(f"Left out, for other data or settings: {left_out} of the folder's runs.")
    if len({str(run.versions) for group in groups.values() for run in group}) > 1:
        notes.append("The runs were made with different library versions, which their files list.")
    return [row_of(hubs[key[0]], groups[key]) for key in order], notes


def row_of(optima: Optima, runs: list[Run]) -> Row:
    """Each figure is worked out for each seed, and then averaged."""

    def by_seed(column: str) -> Any:
        return np.array([getattr(run.episodes, column) for run in runs])

    regrets = by_seed("cost") - by_seed("optimum")
    weekly = runs[0].weekly_regrets is not None
    parts = np.array([run.weekly_regrets for run in runs]) if weekly else regrets
    worst = np.sort(parts)[:, -math.ceil(parts.shape[1] / WORST_ONE_IN) :]
    shares = [run.captured for run in runs if run.captured is not None]
    captured = _mean(shares)
    interval, over = runs[0].captured_interval, "weeks" if weekly else "episodes"
    if captured is not None and len(shares) > 1:
        interval, over = captured_interval(mean_interval(shares), captured), "seeds"
    return {
        "hub": optima.hub,
        "agent": runs[0].agent,
        "seeds": None if runs[0].seed is None else len(runs),
        "captured": captured,
        "captured_low": interval and interval[0],
        "captured_high": interval and interval[1],
        "interval_over": interval and over,
        "regret": float(regrets.sum(axis=1).mean()),
        "worst_regret": float(worst.mean()),
        "currency": optima.currency,
        "co2_kg": float(by_seed("co2_kg").sum(axis=1).mean()),
        "unserved_kwh": float(by_seed("unserved_kwh").sum(axis=1).mean()),
        "optimum_unserved_kwh": sum(each.unserved_kwh for each in optima.episodes),
        "training_seconds": _mean([run.training_seconds for run in runs]),
        "decision_seconds": _mean([run.decision_seconds for run in runs]),
        "split": optima.split,
        "episodes": len(optima.episodes),
        "steps": runs[0].steps,
        "notes": list(dict.fromkeys(note for run in runs for note in run.notes)),
    }


def _mean(values: list[float]) -> float | None:
    return float(np.mean(values)) if values else None
