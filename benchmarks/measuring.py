"""Measuring contenders in turn, so that a machine's drift falls on all of them alike."""

import json
import re
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from benchmarks.table import Row
from hubenv import Hub

T = TypeVar("T")

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Bench:
    """What every part of the benchmark is given."""

    hubs: Mapping[str, Hub]
    """`microgrid`, and `campus` if its file is there."""
    campus: Path
    repeats: int = 5
    seconds: float = 0.4
    """How long one sample of a step rate lasts, at least."""
    envs: int = 4096
    peers: Path = field(default=ROOT / ".peers")
    """Where other simulators are installed."""
    seeds: int = 1
    """How often each agent is trained."""

    def source(self, name: str) -> Path | str:
        """What a fresh process loads to get one of the hubs."""
        return self.campus if name == "campus" else name

    def without_campus(self, what: str) -> list[Row]:
        """A row that says why the campus is skipped, if it is."""
        if "campus" in self.hubs:
            return []
        return [Row(what, "campus", note=f"no hub file at {self.campus}; name one with --campus")]


def interleaved(contenders: Mapping[str, Callable[[], T]], repeats: int) -> dict[str, list[T]]:
    """One sample of each contender per repeat, in an order that is reversed every time."""
    samples: dict[str, list[T]] = {name: [] for name in contenders}
    for repeat in range(repeats):
        for name in list(contenders)[:: -1 if repeat % 2 else 1]:
            samples[name].append(contenders[name]())
    return samples


def ratios(above: Sequence[float], below: Sequence[float]) -> list[float]:
    """The ratio within each repeat."""
    return [a / b for a, b in zip(above, below, strict=True)]


def seconds_of(work: Callable[[], object]) -> float:
    """The wall time of a call."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def allocated_mb(work: Callable[[], object]) -> float:
    """The most that Python and NumPy held at once for a call, beyond what they held before.

    A process's size would not do for ratios: the libraries in it would hide any growth.
    """
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def peak_gb() -> float:
    """The most memory that this process has had resident."""
    # On Linux, getrusage would also count the peak of the process that started this one.
    status = Path("/proc/self/status")
    if status.exists() and (found := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        return int(found[1]) * 1024 / 1e9
    import resource  # Not on Windows, where the parts without memory figures still run.

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def run(*command: object, env: Mapping[str, str] | None = None) -> tuple[str, str]:
    """The standard output and error of a fresh process, which must succeed."""
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=ROOT, env=env, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{' '.join(words)} exited {done.returncode}:\n{done.stderr[-2000:]}")
    return done.stdout, done.stderr


def answer(*command: object) -> Any:
    """The JSON on the last line that a fresh process prints. Solvers may print before it."""
    return json.loads(run(*command)[0].splitlines()[-1])
