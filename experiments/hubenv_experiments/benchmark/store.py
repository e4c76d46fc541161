"""A benchmark's folder.

benchmark.csv, benchmark.json, benchmark.md
benchmark-runs/HUB/optima.json
benchmark-runs/HUB/AGENT.json                 a built-in policy's run
benchmark-runs/HUB/AGENT-seed-K.json          a trained agent's run, written after
benchmark-runs/HUB/AGENT-seed-K/              its policy

Other files in `--out` are left alone. A run's file is written whole or not at all. It holds a
format version, each episode's figures, the libraries' versions, a fingerprint of the hub's keys and
data with `--split` and `--episodes`, the value of `--steps`, and checksums of itself and its
policy. The fingerprint reads the data to about seven digits, since processors differ in the last
ones.

- The command is stopped or killed: Repeat it. No finished run is redone, and local training
  continues from its last snapshot. Seed 0 of everything starts before any seed 1.
- Hubs, agents or seeds are added: Only the new runs are done. The table also keeps the folder's
  earlier rows and seeds, if they have the same `--split` and `--episodes`. Hubs that are not named
  are not read again.
- A file is damaged: The run is done again, with a notice.
- The hub, its data, `--split`, `--episodes` or `--steps` has changed: The command is refused. Use
  another `--out` to keep both, or `--force` to do the stale runs again and replace them.
- Your own agent has changed: Its runs are never used again.
- hubenv or a library has changed: Nothing is redone. A note says if the runs' versions differ.
  Delete a run's file to redo it.
- A run fails, or its process dies: The others go on, and the exit code is 1. The next command tries
  it again.
- A second benchmark starts in the folder: It is refused.
"""

import contextlib
import hashlib
import os
import re
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from filelock import FileLock, Timeout

from hubenv import HubError
from hubenv.base.files import write_whole
from hubenv_experiments.benchmark.records import Optima, Record, Run, UnusableError, digest

TABLES = ("benchmark.csv", "benchmark.json", "benchmark.md")

R = TypeVar("R", bound=Record)


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._runs = folder / "benchmark-runs"

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Make the folder, and keep other benchmarks out. The lock ends with the process."""
        lock = FileLock(self._runs / ".lock")
        try:
            taken = [name for name in TABLES if os.path.lexists(self.folder / name)]
            if taken and not self._runs.is_dir():
                raise HubError(
                    f"{self.folder} holds a {taken[0]} without the runs of a benchmark, and it "
                    "would be replaced. Move it, or choose another --out."
                )
            self._runs.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
        except Timeout:
            raise HubError(
                f"another benchmark is running in {self.folder}. Wait, or choose another --out."
            ) from None
        except OSError as error:
            raise HubError(
                f"cannot use --out {self.folder}: {error.strerror}. Choose another."
            ) from None
        try:
            yield
        finally:
            lock.release()

    def optima_path(self, hub: str) -> Path:
        return self._runs / _slug(hub) / "optima.json"

    def run_path(self, hub: str, agent: str, seed: int | None) -> Path:
        name = _slug(agent) + ("" if seed is None else f"-seed-{seed}")
        return self._runs / _slug(hub) / f"{name}.json"

    def workspace(
        self, optima: Optima, agent: str, seed: int | None, steps: int | None, code: str | None
    ) -> Path:
        """Named after the settings, so that training never resumes from that of other ones."""
        path = self.run_path(optima.hub, agent, seed)
        settings = [optima.fingerprint, steps, *filter(None, [code])]
        return path.with_name(f"{path.stem}.unfinished-{digest(settings)[:12]}")

    def read_optima(self, path: Path) -> Optima:
        optima = _read(path, Optima)
        if path != self.optima_path(optima.hub):
            raise UnusableError("belongs to another hub")
        return optima

    def read_run(self, path: Path) -> Run:
        run = _read(path, Run)
        if path != self.run_path(run.hub, run.agent, run.seed):
            raise UnusableError("belongs to another run")
        for name, expected in run.policy_sha256.items():
            try:
                found = hashlib.sha256((path.with_suffix("") / name).read_bytes()).hexdigest()
            except OSError:
                found = None
            if found != expected:
                raise UnusableError(f"has lost its policy: {name} is missing or changed")
        return run

    def all_optima(self) -> list[Optima]:
        return self._usable("*/optima.json", self.read_optima)

    def all_runs(self) -> list[Run]:
        return self._usable("*/*.json", self.read_run)

    def _usable(self, pattern: str, read: Callable[[Path], R]) -> list[R]:
        found = []
        for path in sorted(self._runs.glob(pattern)):
            with contextlib.suppress(UnusableError):
                found.append(read(path))
        return found

    def save_run(self, run: Run, files: dict[str, bytes]) -> None:
        """The run's own file comes last, so it never stands without its policy."""
        path = self.run_path(run.hub, run.agent, run.seed)
        for name, data in files.items():
            self.write(path.with_suffix("") / name, data)
        self.write(path, run.encode())
        for workspace in path.parent.glob(f"{path.stem}.unfinished-{'[0-9a-f]' * 12}"):
            shutil.rmtree(workspace, ignore_errors=True)

    def write(self, path: Path, data: bytes) -> None:
        """Write a file whole or not at all."""
        try:
            write_whole(path, data, part=self._runs / ".part")
        except OSError as error:
            raise HubError(f"cannot write {path}: {error.strerror}.") from None


def _read(path: Path, kind: type[R]) -> R:
    try:
        return kind.decode(path.read_bytes())
    except OSError as error:
        raise UnusableError(f"cannot be read: {error.strerror}") from None


def _slug(name: str) -> str:
    """A file name for any name, distinct even on a file system that ignores case."""
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower())[:40].strip("-")
    return name if plain == name else f"{plain or 'hub'}_{digest(name)[:8]}"
