"""A campus year as one problem, by the oracle and by PyPSA, each in a fresh process.

The time is that of building and solving. Imports and reading the hub's files are left out of it,
but not out of the peak memory.
"""

import json
import sys
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter

import hubenv
from benchmarks.agreement import DisagreementError, require_same
from benchmarks.measuring import Bench, answer, interleaved, peak_gb, ratios
from benchmarks.table import Row, typical

STEPS = 8760
REPEAT_WITHIN_SECONDS = 60
"""No repeat starts that would end later than this, except the first."""


def measure(bench: Bench, steps: int = STEPS) -> Iterator[Row]:
    """Time and memory on the first `steps` steps of the test split."""
    what = f"{steps:,} steps as one problem"
    if skipped := bench.without_campus(what):
        yield from skipped
        return
    if find_spec("pypsa") is None:
        yield Row(what, "campus", note="PyPSA is not installed; install the extra `peers`")
        return
    command = partial(answer, sys.executable, "-m", "benchmarks.year", bench.campus, steps)
    contenders = {name: partial(command, name) for name in ("oracle", "pypsa", "relaxed")}
    start = perf_counter()
    runs = interleaved(contenders, 1)
    affordable = int(REPEAT_WITHIN_SECONDS / (perf_counter() - start))
    more = interleaved(dict(reversed(contenders.items())), min(bench.repeats, affordable) - 1)
    seconds, gb, cost = (
        {name: [each[key] for each in runs[name] + more[name]] for name in runs}
        for key in ("seconds", "gb", "cost")
    )
    pairs = zip(cost["oracle"], cost["pypsa"], strict=True)
    worst = max(require_same(ours, theirs, f"{what}, against PyPSA") for ours, theirs in pairs)

    def against(name: str) -> tuple[list[float], str]:
        note = f"{typical(seconds['oracle'])} s against {typical(seconds[name])} s"
        return ratios(seconds[name], seconds["oracle"]), note

    faster, note = against("pypsa")
    note += f"; optimum {cost['oracle'][0]:,.2f}, the same within {worst:.0e}"
    yield Row(f"{what}, against PyPSA", "campus", faster, "times faster", ("over", 1), note)
    faster, note = against("relaxed")
    note += f"; an easier problem, whose optimum is {cost['relaxed'][0]:,.2f}"
    easier = f"{what}, against PyPSA with stores that may charge and discharge at once"
    yield Row(easier, "campus", faster, "times faster", note=note)
    yield Row(f"{what}, time", "campus", seconds["oracle"], "s")
    note = f"PyPSA: {typical(gb['pypsa'])} GB"
    yield Row(f"{what}, peak memory", "campus", gb["oracle"], "GB", ("under", 1), note)


def _solver(name: str) -> Callable[[hubenv.Hub, hubenv.Episode], float]:
    # Each process imports its own contender only, so that its memory is that contender's.
    if name != "oracle":
        from benchmarks.pypsa_model import pypsa_optimum

        return partial(pypsa_optimum, exclusive=name == "pypsa")
    from hubenv_oracle import solve

    def proven(hub: hubenv.Hub, episode: hubenv.Episode) -> float:
        plan = solve(hub, episode)
        if plan.status != "optimal" or plan.cost is None:
            raise DisagreementError(f"the oracle ends the year as {plan.status}.")
        return plan.cost

    return proven


def _solve_here(path: Path, steps: int, contender: str) -> dict[str, float]:
    hub = hubenv.load(path).variant(change={"episode_steps": steps})
    solver, episode = _solver(contender), hub.episodes("test")[0]
    start = perf_counter()
    cost = solver(hub, episode)
    return {"seconds": perf_counter() - start, "gb": peak_gb(), "cost": cost}


if __name__ == "__main__":
    print(json.dumps(_solve_here(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3])))
