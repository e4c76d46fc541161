"""Other simulators' step rates beside ours. Each needs an old NumPy, so each has its own venv."""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from benchmarks.measuring import Bench, answer, interleaved, ratios, run
from benchmarks.stepping import single
from benchmarks.table import Row, typical


@dataclass(frozen=True)
class Peer:
    """A simulator, and what pip must install for its step."""

    name: str
    version: str
    task: str
    installs: tuple[str, ...]
    """The arguments of each call of `pip install`."""

    def __str__(self) -> str:
        return f"{self.name} {self.version}"


PEERS = (
    Peer(
        "CityLearn",
        "3.0.2",
        "one building with PV and a battery",
        (
            (
                "gymnasium==0.28.1 numpy==1.26.4 pandas<3 platformdirs pyyaml requests "
                "scikit-learn<1.6 scipy<1.16 simplejson"
            ),
            # It also asks for torch and OpenStudio, gigabytes that this building does not use.
            "--no-deps citylearn==3.0.2",
        ),
    ),
    Peer(
        "python-microgrid",
        "1.4.1",
        "its scenario 0",
        ("python-microgrid==1.4.1 numpy==1.26.4 pandas<3 scipy<1.16 cvxpy<1.7",),
    ),
)


def measure(bench: Bench) -> Iterator[Row]:
    """One environment of each peer, against one of each of our hubs."""
    script = Path(__file__).with_name("peer_rate.py")
    players = {name: single(hub).warmed() for name, hub in bench.hubs.items()}
    samplers = {name: partial(player.rate, bench.seconds) for name, player in players.items()}
    for peer in PEERS:
        python = installed(peer, bench.peers / peer.name)
        samplers[peer.name] = partial(answer, python, "-I", script, peer.name, bench.seconds)
    rates = interleaved(samplers, bench.repeats)
    for peer in PEERS:
        for name in bench.hubs:
            note = f"{typical(rates[name])} steps a second"
            faster = ratios(rates[name], rates[peer.name])
            yield Row(f"one environment against {peer}", name, faster, "times faster", note=note)
        yield Row(f"{peer} on {peer.task}, steps a second", "", rates[peer.name], "")


def installed(peer: Peer, folder: Path) -> Path:
    """The Python of the peer's venv, which is made with pip unless it is already complete."""
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp, wanted = folder / "installed.txt", "\n".join(peer.installs)
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"installing {peer} in {folder} ...", end=" ", file=sys.stderr, flush=True)
        run(sys.executable, "-m", "venv", folder)
        for arguments in peer.installs:
            run(python, "-I", "-m", "pip", "install", "--no-compile", *arguments.split())
        stamp.write_text(wanted)
    return python
