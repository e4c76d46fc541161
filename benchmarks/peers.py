"""python-microgrid's step rate beside ours. It needs an old NumPy, so it has its own venv."""

import os
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measuring import Bench, answer, interleaved, ratios, run
from benchmarks.stepping import pendulum, single
from benchmarks.table import Row, typical

PEER = "python-microgrid 1.4.1"
REQUIREMENTS = ("python-microgrid==1.4.1", "numpy==1.26.4", "pandas<3", "scipy<1.16", "cvxpy<1.7")


def measure(bench: Bench) -> Iterator[Row]:
    """One environment of the peer, against Pendulum and against one of each of our hubs."""
    python = installed(bench.peers / "python-microgrid")
    script = Path(__file__).with_name("pymgrid_rate.py")
    players = {name: single(hub) for name, hub in bench.hubs.items()} | {"P": pendulum()}
    samplers = {name: partial(p.warmed().rate, bench.seconds) for name, p in players.items()}
    samplers[PEER] = partial(answer, python, "-I", script, bench.seconds)
    rates = interleaved(samplers, bench.repeats)
    note = f"{typical(rates[PEER])} steps a second; ContinuousMicrogridEnv, with its own physics"
    yield Row(PEER, "its scenario 0", ratios(rates[PEER], rates["P"]), "P", note=note)
    for name in bench.hubs:
        faster, note = ratios(rates[name], rates[PEER]), f"{typical(rates[name])} steps a second"
        yield Row(f"one environment against {PEER}", name, faster, "times faster", note=note)


def installed(folder: Path) -> Path:
    """The Python of the peer's venv, which is made with pip unless it is already complete."""
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp, wanted = folder / "installed.txt", "\n".join(REQUIREMENTS)
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"Installing {PEER} in {folder}", file=sys.stderr)
        run(sys.executable, "-m", "venv", folder)
        run(python, "-m", "pip", "install", *REQUIREMENTS)
        stamp.write_text(wanted)
    return python
