"""Step rates, as multiples of Pendulum's rate P in the same repeat."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.measuring import Bench, interleaved, ratios
from benchmarks.stepping import pendulum, single, vector
from benchmarks.table import Row, typical
from hubenv import Hub

SINGLE = {"campus": 0.7, "microgrid": 0.5}
VECTOR = {"campus": 15.0, "microgrid": 6.0}
TWO_THREADS = 1.6


def measure(bench: Bench) -> Iterator[Row]:
    """One environment, many on one thread, and many on two."""
    yield from bench.without_campus("step rates")
    for name, hub in bench.hubs.items():
        players = {
            "single": single(hub),
            "pendulum": pendulum(),
            "vector": vector(hub, bench.envs),
            "threads": vector(hub, bench.envs, threads=2),
        }
        samplers = {key: partial(p.warmed().rate, bench.seconds) for key, p in players.items()}
        rates = interleaved(samplers, bench.repeats)
        many = f"{bench.envs:,} environments through `make_vec`, one thread"
        for what, ours, other, unit, least in (
            ("one environment through `gymnasium.make`", "single", "pendulum", "P", SINGLE[name]),
            (many, "vector", "pendulum", "P", VECTOR[name]),
            ("the same on two threads, against one", "threads", "vector", "times", TWO_THREADS),
        ):
            note = f"{typical(rates[ours])} steps a second against {typical(rates[other])}"
            yield Row(
                what, name, ratios(rates[ours], rates[other]), unit, ("at least", least), note
            )
        differing = [changed_by_threads(hub, bench.envs)]
        what = "observations and rewards that differ between one thread and two"
        yield Row(what, name, differing, "", ("at most", 0), "over two episodes in each copy")


def changed_by_threads(hub: Hub, envs: int) -> int:
    """How many numbers differ between one thread and two, given the same seed and actions."""
    one, two = vector(hub, envs), vector(hub, envs, threads=2)
    count = 0
    for action in one.draw(2 * one.block):
        pairs = zip(one.env.step(action)[:2], two.env.step(action)[:2], strict=True)
        count += sum(int(np.count_nonzero(a != b)) for a, b in pairs)
    return count
