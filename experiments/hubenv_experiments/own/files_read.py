"""The files that an agent's result rests on besides its code, such as weights and settings."""

import contextlib
import hashlib
import os
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from hubenv_experiments.own.sources import OURS, is_installed

_watching: dict[int, dict[str, int | None]] = {}
"""By thread, each file that was opened: its time of change then, or None once it is written."""


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (opened := _watching.get(threading.get_ident())) is not None:
        path, _, flags = arguments
        if not isinstance(path, int):
            name = os.path.abspath(os.fsdecode(path))  # noqa: PTH100
            if flags & (os.O_WRONLY | os.O_RDWR):
                opened[name] = None
            elif name not in opened:
                opened[name] = _changed_at(name)


def _changed_at(name: str) -> int | None:
    try:
        return Path(name).stat().st_mtime_ns
    except (OSError, ValueError):
        return None


@cache
def _listen() -> None:
    sys.addaudithook(_on_event)  # A hook stays for good, so one serves every run.


@contextlib.contextmanager
def watching(workspace: Path) -> Iterator[dict[str, str]]:
    """Afterwards, the checksums of the user's files in the current folder that were only read."""
    _listen()
    found: dict[str, str] = {}
    opened = _watching[threading.get_ident()] = {}
    try:
        yield found
    finally:
        del _watching[threading.get_ident()]
    for name, then in opened.items():
        path = Path(_source_of(name))
        if then is not None and _is_users(path) and not path.is_relative_to(workspace.absolute()):
            same = _changed_at(name) == then
            found |= {k: v if same else "edited meanwhile" for k, v in checksums([path]).items()}


def _source_of(name: str) -> str:
    try:
        return source_from_cache(name) if name.endswith(".pyc") else name
    except ValueError:
        return name


def _is_users(path: Path) -> bool:
    if not path.is_relative_to(Path.cwd()) or is_installed(path):
        return False
    ours = (Path(file).parent for name in OURS if (file := sys.modules[name].__file__))
    caches = any(
        part.startswith((".", "__pycache__")) for part in path.relative_to(Path.cwd()).parts
    )
    return not caches and not any(map(path.is_relative_to, ours))


def key_of(path: Path) -> str:
    """A file in the current folder is known by its place there, so that the folder may move."""
    return (path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path).as_posix()


def checksums(paths: Iterable[Path]) -> dict[str, str]:
    """Of those that can be read."""
    found = {}
    for path in paths:
        with contextlib.suppress(OSError, ValueError):
            if path.is_file():
                with path.open("rb") as file:
                    found[key_of(path)] = hashlib.file_digest(file, "sha256").hexdigest()
    return found


def changed(recorded: Mapping[str, str]) -> str | None:
    """A file that now differs. One that is not here, as on another machine, tells nothing."""
    now = checksums(Path(name).absolute() for name in recorded)
    return next((name for name, old in recorded.items() if now.get(name, old) != old), None)
