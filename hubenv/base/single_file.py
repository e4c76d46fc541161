"""Writing one file: whole or not at all, and never over another unless asked."""

import contextlib
import os
import uuid
from pathlib import Path

from hubenv.base.errors import HubError
from hubenv.base.folder import write_through


def check_file(path: Path, *, overwrite: bool, option: str = "overwrite=True") -> None:
    """Refuse a path before any work is done for it. Nothing is made."""
    try:
        folder = next(each for each in path.absolute().parents if os.path.lexists(each))
        if path.is_dir():
            raise HubError(f"{path} is a folder. Give the name of a file.")
        if os.path.lexists(path) and not overwrite:
            raise HubError(f"{path} exists. Choose another name, or add {option} to replace it.")
        if not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
            raise HubError(f"cannot write {path}: {folder} is not a folder that can be written to.")
    except (OSError, StopIteration) as error:
        raise HubError(f"cannot write {path}: {getattr(error, 'strerror', 'no name')}.") from None


def write_file(path: Path, content: bytes, *, overwrite: bool) -> None:
    """Write `path`, and the folders that lead to it."""
    check_file(path, overwrite=overwrite)
    part = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_through(part, content)
        if not overwrite:
            path.touch(exist_ok=False)  # Of two runs that chose one name, only one gets it.
        part.replace(path)
    except OSError as error:
        raise HubError(f"cannot write {path}: {error.strerror}.") from None
    finally:
        with contextlib.suppress(OSError):
            part.unlink()
