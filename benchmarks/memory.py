"""The peak memory of a fresh process that plays an episode in very many environments."""

import sys
from collections.abc import Iterator

import hubenv
from benchmarks.measuring import Bench, answer, peak_gb
from benchmarks.stepping import vector
from benchmarks.table import Row


def measure(bench: Bench) -> Iterator[Row]:
    """Sixteen times the environments whose rate is measured."""
    crowd = 16 * bench.envs
    what = f"{crowd:,} environments, peak memory"
    yield from bench.without_campus(what)
    for name in bench.hubs:
        gb = answer(sys.executable, "-m", "benchmarks.memory", bench.source(name), crowd)
        yield Row(what, name, [gb], "GB", ("under", 1), "a whole fresh process, over an episode")


def _peak_here(source: str, envs: int) -> float:
    player = vector(hubenv.load(source), envs)
    for _ in range(player.block):
        player.play(player.draw(1))
    return peak_gb()


if __name__ == "__main__":
    print(_peak_here(sys.argv[1], int(sys.argv[2])))
