"""How long a fresh process takes, from its start to its exit."""

import os
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from time import perf_counter

from benchmarks.measuring import Bench, interleaved, run, seconds_of
from benchmarks.stepping import HUB_ID
from benchmarks.table import Row, figure

MAKE = f"import sys, gymnasium, hubenv; env = gymnasium.make('{HUB_ID}', hub=sys.argv[1])"
STEP = f"{MAKE}; env.reset(seed=0); env.step(env.action_space.sample())"


def measure(bench: Bench) -> Iterator[Row]:
    """The command line's help, and an environment once the kernel has been compiled."""

    def seconds(*command: object) -> list[float]:
        run(*command)
        sample = partial(seconds_of, partial(run, *command))
        return interleaved({"only": sample}, bench.repeats)["only"]

    program = Path(sysconfig.get_path("scripts")) / "hubenv"
    yield Row("`hubenv --help`", "", seconds(program, "--help"), "s", ("under", 0.5))
    yield from bench.without_campus("start-up")
    for name in bench.hubs:
        source = bench.source(name)
        stepped = seconds(sys.executable, "-c", STEP, source)
        made = seconds(sys.executable, "-c", MAKE, source)
        yield Row("import and make an environment", name, made, "s", ("under", 2))
        # The kernel may load only when it is first called, and a user waits for that too.
        yield Row("import, make, reset and take a first step", name, stepped, "s")


def measure_first_run(bench: Bench) -> Iterator[Row]:
    """A run with nothing compiled yet, which must say what takes so long."""
    with tempfile.TemporaryDirectory() as empty:
        start = perf_counter()
        env = {**os.environ, "NUMBA_CACHE_DIR": empty}
        _, said = run(sys.executable, "-c", STEP, "microgrid", env=env)
        note = f"it takes {figure(perf_counter() - start)} s"
    notices = [said.count("compiling")]
    yield Row(
        "notices that the first run compiles", "microgrid", notices, "", ("at least", 1), note
    )
