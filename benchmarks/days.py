"""The oracle over the test split, against a plain PuLP model of each day.

The plain model is too slow to run the split several times, so the split is dealt out among the
repeats: with five, each takes every fifth day. The spread therefore includes that between days.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from time import perf_counter
from typing import Any

from benchmarks.agreement import DisagreementError, require_same
from benchmarks.measuring import Bench, interleaved, ratios
from benchmarks.plain_pulp import plain_optimum
from benchmarks.table import Row, figure
from hubenv import Episode, Hub
from hubenv_oracle import solve_all

FASTER = {"campus": 15.0, "microgrid": 4.0}

Solver = Callable[[Hub, Sequence[Episode]], list[float]]


def measure(bench: Bench) -> Iterator[Row]:
    """The oracle on one thread, and on its default of several."""
    yield from bench.without_campus("the oracle")
    for name, hub in bench.hubs.items():
        yield from compare(name, hub, hub.episodes("test"), bench.repeats)


def compare(name: str, hub: Hub, days: Sequence[Episode], repeats: int) -> Iterator[Row]:
    """How many times faster the oracle is on some days. Every optimum must be the same."""
    repeats = min(repeats, len(days))
    solvers: dict[str, Solver] = {
        "one thread": partial(_oracle, threads=1),
        "plain": lambda hub, days: [plain_optimum(hub, day) for day in days],
        "default threads": _oracle,
    }
    optima: dict[str, dict[str, float]] = {key: {} for key in solvers}

    def sampler(key: str) -> Callable[[], float]:
        # Libraries load before the clock starts, but what a solver remembers about a hub is timed,
        # so each has a copy of its own.
        solvers[key](hub, days[:1])
        own, shares = hub.variant(), (days[k::repeats] for k in range(repeats))

        def sample() -> float:
            share, start = next(shares), perf_counter()
            costs = solvers[key](own, share)
            spent = perf_counter() - start
            optima[key].update(zip((day.id for day in share), costs, strict=True))
            return spent

        return sample

    seconds = interleaved({key: sampler(key) for key in solvers}, repeats)
    plain_ms = 1000 * sum(seconds["plain"]) / len(days)
    for key in ("one thread", "default threads"):
        worst = max(
            require_same(optima[key][day], cost, f"{name}, {day}, against plain PuLP")
            for day, cost in optima["plain"].items()
        )
        ms = 1000 * sum(seconds[key]) / len(days)
        note = (
            f"over all {len(days)} days, {figure(ms)} ms a day against {figure(plain_ms)}, or "
            f"{figure(plain_ms / ms)} times; optima within {worst:.0e}"
        )
        faster = ratios(seconds["plain"], seconds[key])
        what = f"the oracle per day, {key}, against plain PuLP"
        yield Row(what, name, faster, "times faster", ("at least", FASTER[name]), note)
    for key, who in (("one thread", "the oracle"), ("plain", "plain PuLP")):
        yield Row(f"{who} per day, mean time", name, [1000 * sum(seconds[key]) / len(days)], "ms")


def _oracle(hub: Hub, days: Sequence[Episode], **options: Any) -> list[float]:
    costs = []
    for plan in solve_all(hub, days, **options):
        if plan.status != "optimal" or plan.cost is None:
            raise DisagreementError(f"the oracle ends {plan.episode.id} as {plan.status}.")
        costs.append(plan.cost)
    return costs
