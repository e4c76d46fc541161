"""The `out` folder while a run lasts.

    log.csv, events.out.tfevents.hubenv
    unfinished/snapshot     all that continuing needs
    unfinished/lock         held by the process that trains
    unfinished/previous/    the policy that the run is to replace

The folder has no policy until the run has finished, and no snapshot after.

A snapshot is written at each checkpoint and at least every 10 s. It appears whole or not at all,
and holds no pickle. If the folder holds:

- the same run, unfinished: it is continued.
- a run with another hub, data, agent, seed, setting or library version, a damaged snapshot, or a
  finished policy: it is refused, or with `overwrite` started again.
- a run that is still going: it is refused.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from hubenv import HubError
from hubenv.base.files import check_writable, write_whole
from hubenv_agents.learners.common.learner import Snapshot
from hubenv_agents.policies.policy import Policy
from hubenv_agents.policies.saved_format import FILES
from hubenv_agents.training import snapshot
from hubenv_agents.training.identity import difference
from hubenv_agents.training.logs import CSV_FILE, EVENTS_FILE

_WORK = "unfinished"
_START_AGAIN = "ask to overwrite it (--force) and start again"


def is_unfinished(folder: Path) -> bool:
    """Whether a run was begun in the folder, and is going on or was stopped."""
    return any(os.path.lexists(folder / _WORK / name) for name in ("snapshot", "lock"))


def refuse_unfinished(folder: Path) -> None:
    """For a reader of policies: say why there is none yet."""
    if is_unfinished(folder) and not all(os.path.lexists(folder / name) for name in FILES):
        raise HubError(
            f"{folder} holds an unfinished training run, and no policy yet. If the run was "
            "stopped, repeat its command to continue it."
        )


class RunFolder:
    """Checks the folder when it is made, and writes to it only while `claimed`."""

    def __init__(self, folder: Path, *, overwrite: bool) -> None:
        self._folder, self._overwrite = folder, overwrite
        self._work = folder / _WORK
        self._snapshot, self._part = self._work / "snapshot", self._work / "part"
        self._check()

    def _check(self) -> None:
        ours = self._overwrite or os.path.lexists(self._snapshot)
        check_writable(self._folder, (*FILES, CSV_FILE, EVENTS_FILE), overwrite=ours)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Keep other processes out. The system frees the lock of one that is killed."""
        lock = FileLock(self._work / "lock", blocking=False)
        with self._writing():
            self._work.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except Timeout:
                raise HubError(
                    f"Another process is training in {self._folder}. Wait for it, or choose "
                    "another folder."
                ) from None
        try:
            self._check()  # Another run may have finished since.
            yield
        finally:
            lock.release()
            with suppress(OSError):
                self._part.unlink(missing_ok=True)
                if not self._snapshot.exists():
                    Path(lock.lock_file).unlink(missing_ok=True)
                    self._work.rmdir()

    def resume(self, identity: dict[str, Any]) -> Snapshot | None:
        """The snapshot of this same run, or None if it is to start from nothing."""
        try:
            state = snapshot.decode(self._snapshot.read_bytes())
        except FileNotFoundError:
            return None
        except OSError as error:
            raise HubError(f"Cannot read {self._snapshot}: {error.strerror}.") from None
        if state is None:
            problem = f"{self._snapshot} is damaged, so its run cannot go on. Restore the file"
        elif found := difference(state.values.get("identity"), identity):
            problem = (
                f"{self._folder} holds another unfinished run: {found}. Repeat that run's "
                "command to continue it, choose another folder"
            )
        else:
            return state.part("run")
        if self._overwrite:
            return None
        raise HubError(f"{problem}, or {_START_AGAIN}.")

    def save(self, identity: dict[str, Any], state: Snapshot) -> None:
        """Replace the snapshot, and put any policy aside: it is not this run's result."""
        whole = Snapshot.of(identity=Snapshot(values=identity), run=state)
        with self._writing():
            write_whole(self._snapshot, snapshot.encode(whole), part=self._part)
            for name in FILES:
                if os.path.lexists(self._folder / name):
                    (self._work / "previous").mkdir(exist_ok=True)
                    (self._folder / name).replace(self._work / "previous" / name)

    def log(self, table: bytes, events: bytes) -> None:
        """Bring both logs to the given contents."""
        path = self._folder / EVENTS_FILE
        with self._writing():
            write_whole(self._folder / CSV_FILE, table, part=self._part)
            written = path.read_bytes() if path.is_file() and not path.is_symlink() else b""
            if not written or not events.startswith(written):
                write_whole(path, events, part=self._part)
                return
            try:  # A running TensorBoard follows the file that it opened, so this one must grow.
                with path.open("ab") as file:
                    file.write(events[len(written) :])
            except OSError:
                os.truncate(path, len(written))
                raise

    def finish(self, policy: Policy) -> None:
        """Save the policy, and only then remove what would let the run continue."""
        policy.save(self._folder, overwrite=True)
        with self._writing():
            for name in FILES:
                (self._work / "previous" / name).unlink(missing_ok=True)
            with suppress(OSError):
                (self._work / "previous").rmdir()
            self._snapshot.unlink()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise HubError(
                f"Cannot write to {self._folder}: {error.strerror or error}. Fix that and repeat "
                "the command: training continues from its last snapshot."
            ) from None
