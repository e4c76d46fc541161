"""How long a user waits until an agent captures most of the possible saving on the campus.

Each run is a fresh process that calls `train` with the agent's default settings, and stops at the
first checkpoint that is good enough on validation. The time starts with that call, so it includes
importing torch, preparing the data, solving the validation days and scoring the checkpoints.
"""

import contextlib
import json
import sys
from collections.abc import Iterator
from time import perf_counter
from typing import Any

import hubenv
from benchmarks.measuring import Bench, answer
from benchmarks.table import Row, figure, typical
from hubenv_agents import train

AGENTS = ("ppo", "best")
GOAL = 0.85


class _ReachedError(Exception):
    """Ends a training run at its goal."""


def measure(bench: Bench) -> Iterator[Row]:
    """A median is given only if every seed gets there."""
    if skipped := bench.without_campus("training"):
        yield from skipped
        return
    for agent in AGENTS:
        command = sys.executable, "-m", "benchmarks.learning", bench.campus, agent
        answer(*command, 0, 1)  # One round compiles whatever this agent is the first to need.
        yield row_of(agent, [answer(*command, seed) for seed in range(bench.seeds)])


def row_of(agent: str, runs: list[dict[str, Any]]) -> Row:
    """The time of some runs, or where the first that fell short ended."""
    what = f"`{agent}` trains until it captures {GOAL:.0%} on validation"
    for seed, run in enumerate(runs):
        if run["captured"] is None:
            raise RuntimeError(f"{agent} has no score: the validation days were too slow to solve.")
        if run["captured"] < GOAL:
            ends = f"{run['captured']:.1%} after {figure(run['seconds'])} s"
            return Row(what, "campus", note=f"not reached: seed {seed} ends at {ends}")
    note = f"{typical(run['steps'] for run in runs)} steps"
    return Row(what, "campus", [run["seconds"] for run in runs], "s", note=note)


def time_to(goal: float, hub: hubenv.Hub, agent: str, **options: Any) -> dict[str, Any]:
    """The seconds, steps and score at the first checkpoint that meets `goal`, or at the end."""
    last: dict[str, Any] = {}
    start = perf_counter()

    def watch(done: int, total: int, captured: float | None) -> None:
        last.update(seconds=perf_counter() - start, steps=done, captured=captured)
        if captured is not None and captured >= goal:
            raise _ReachedError

    with contextlib.suppress(_ReachedError):
        train(hub, agent, progress=watch, **options)
    return last


if __name__ == "__main__":
    numbers = dict(zip(("seed", "steps"), map(int, sys.argv[3:]), strict=False))
    print(json.dumps(time_to(GOAL, hubenv.load(sys.argv[1]), sys.argv[2], **numbers)))
