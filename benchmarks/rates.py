"""Step rates, as multiples of Pendulum's rate P in the same repeat."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.measuring import Bench, interleaved, ratios
from benchmarks.stepping import pendulum, single, vector, writing_rate
from benchmarks.table import Row, Target, typical
from hubenv import Hub

SINGLE = {"campus": 1.0, "microgrid": 0.8}
VECTOR = {"campus": 24.0, "microgrid": 8.0}
CONTINUOUS = 20.0
TWO_THREADS = 1.7


def measure(bench: Bench) -> Iterator[Row]:
    """One environment, many on one thread and on two, and the limit that memory sets."""
    yield from bench.without_campus("step rates")
    for name, hub in bench.hubs.items():
        yield from _rates(bench, name, hub)
        differing = [changed_by_threads(hub, bench.envs)]
        what = "observations and rewards that differ between one thread and two"
        yield Row(what, name, differing, "", ("at most", 0), "over two episodes in each copy")


def _rates(bench: Bench, name: str, hub: Hub) -> Iterator[Row]:
    players = {
        "single": single(hub),
        "P": pendulum(),
        "vector": vector(hub, bench.envs),
        "threads": vector(hub, bench.envs, threads=2),
    }
    if name == "campus":
        players["continuous"] = vector(hub.variant(change={"continuous": True}), bench.envs)
    samplers = {key: partial(p.warmed().rate, bench.seconds) for key, p in players.items()}
    samplers["writing"] = partial(writing_rate, players["vector"].env, bench.seconds)
    rates = interleaved(samplers, bench.repeats)

    def against(other: str, ours: str, what: str, least: float | None = None) -> Row:
        note = f"{typical(rates[ours])} steps a second against {typical(rates[other])}"
        target: Target | None = None if least is None else ("at least", least)
        unit = "P" if other == "P" else "times"
        return Row(what, name, ratios(rates[ours], rates[other]), unit, target, note)

    many = f"{bench.envs:,} environments"
    yield Row("P, steps a second", name, rates["P"], "")
    yield against("P", "single", "one environment through `gymnasium.make`", SINGLE[name])
    yield against("P", "vector", f"{many} through `make_vec`, one thread", VECTOR[name])
    yield Row(f"{many}, one thread, steps a second", name, rates["vector"], "")
    if "continuous" in rates:
        yield against("P", "continuous", f"{many}, one thread, `continuous = true`", CONTINUOUS)
    yield against("vector", "threads", f"{many}, two threads against one", TWO_THREADS)
    yield against("P", "writing", f"the limit: merely writing the observations of {many}")


def changed_by_threads(hub: Hub, envs: int) -> int:
    """How many numbers differ between one thread and two, given the same seed and actions."""
    one, two = vector(hub, envs), vector(hub, envs, threads=2)
    count = 0
    for action in one.draw(2 * one.block):
        pairs = zip(one.env.step(action)[:2], two.env.step(action)[:2], strict=True)
        count += sum(int(np.count_nonzero(a != b)) for a, b in pairs)
    return count
