"""Optima kept on disk, keyed by the content of their program.

The key covers every number that the hub and the episode put into the program, and the solving
code, so no change to either can bring back a stale result. An entry appears whole or not at all,
and carries a checksum. A cache that cannot be read or written only costs time.
"""

import contextlib
import hashlib
import os
import time
from functools import cache
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from hubenv.base.files import write_whole
from hubenv_oracle.milp.horizon import Horizon
from hubenv_oracle.milp.search import Outcome, Status, search

LEAST_SECONDS = 0.01
"""A quicker solve is not worth a file."""
MOST_BYTES = 2**28
ABANDONED_SECONDS = 3600
"""A `.part` file of this age was left by a process that was killed."""


def search_once(horizon: Horizon, time_limit: float | None) -> Outcome:
    """`search` for one horizon, unless its optimum is in the cache."""
    folder = _folder()
    if folder is None:
        return search([horizon], time_limit)
    path, count = folder / _key(horizon), len(horizon.program.low)
    # With no limit, a search that ends unproven would end the same way again.
    paths: dict[Status, Path] = {"optimal": path}
    if time_limit is None:
        paths["unproven"] = path.with_suffix(".unproven.optimum")
    for status, each in paths.items():
        if found := _read(each, count, status):
            return found
    start = time.monotonic()
    outcome = search([horizon], time_limit)
    slow = time.monotonic() - start > LEAST_SECONDS
    if slow and outcome.status in paths and outcome.x is not None:
        numbers = np.append(outcome.x[:count], outcome.bound)
        with contextlib.suppress(OSError):
            _write(paths[outcome.status], numbers.astype("<f8").tobytes())
    return outcome


def _folder() -> Path | None:
    chosen = os.environ.get("HUBENV_CACHE", "").strip()
    if chosen.lower() in ("0", "off", "false", "no"):
        return None
    default = chosen.lower() in ("", "1", "on", "true", "yes")
    return (user_cache_path("hubenv") if default else Path(chosen).expanduser()) / "optima"


@cache
def _code() -> bytes:
    return b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def _key(horizon: Horizon) -> str:
    digest, program = hashlib.sha256(_code()), horizon.program
    choices = [part for d in horizon.disjunctions for part in (d.variables, d.low, d.high)]
    for array in (np.array([program.money]), *program.arrays(), *choices):
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return f"{digest.hexdigest()}.optimum"


def _checksum(path: Path, data: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + data).digest()


def _read(path: Path, count: int, status: Status) -> Outcome | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    data = stored[32:]
    if len(data) != 8 * (count + 1) or stored[:32] != _checksum(path, data):
        return None
    numbers = np.frombuffer(data, "<f8").astype(np.float64)
    return Outcome(status, numbers[:-1], float(numbers[-1]))


def _write(path: Path, data: bytes) -> None:
    write_whole(path, _checksum(path, data) + data, sync=False)  # The checksum shows a crash.
    if path.name.startswith("00") or len(data) > MOST_BYTES / 1000:  # Now and then.
        _prune(path.parent)


def _prune(folder: Path) -> None:
    """Remove the oldest entries beyond the size limit, and those that were never finished."""
    for part in folder.glob("*.part"):
        with contextlib.suppress(OSError):  # Its writer may have renamed it since.
            if time.time() - part.stat().st_mtime > ABANDONED_SECONDS:
                part.unlink()
    entries = [(each.stat(), each) for each in folder.glob("*.optimum")]
    total = 0
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        total += status.st_size
        if total > MOST_BYTES:
            path.unlink(missing_ok=True)
