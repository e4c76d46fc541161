"""Writing files: whole or not at all, and over nothing unasked."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hubenv.base.errors import HubError


def write_whole(
    path: Path, data: bytes, *, overwrite: bool = True, part: Path | None = None, sync: bool = True
) -> None:
    """Write to `part`, then rename that to `path`. A failure is an `OSError`.

    A writer that holds a lock names its `part`, so that those of killed processes do not pile up.
    Without `sync`, a rename can outlast the file's contents in a crash.
    """
    part = part or path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with part.open("wb") as file:
            file.write(data)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        if not overwrite:
            path.touch(exist_ok=False)  # Of two runs that chose one name, only one gets it.
        part.replace(path)
    finally:
        _remove(part)


@contextmanager
def replacing(folder: Path, names: Collection[str]) -> Iterator[None]:
    """Move these entries aside for the block to make anew, and put them back if it fails."""
    aside = folder / f".replaced-{uuid.uuid4().hex}"
    old = [name for name in names if os.path.lexists(folder / name)]
    try:
        for name in old:
            aside.mkdir(exist_ok=True)
            (folder / name).rename(aside / name)
        yield
    except BaseException:  # Ctrl-C too
        for name in names:
            if name not in old:
                _remove(folder / name)
            elif os.path.lexists(aside / name):
                _remove(folder / name)
                (aside / name).rename(folder / name)
        _remove(aside)  # Not in a `finally`: what could not be put back must survive.
        raise
    _remove(aside)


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
    try:
        write_whole(path, content, overwrite=overwrite)
    except OSError as error:
        raise HubError(f"cannot write {path}: {error.strerror}.") from None


def check_writable(folder: Path, names: Iterable[str], *, overwrite: bool) -> None:
    """Refuse a folder that `write_files` would refuse, without changing anything."""
    try:
        nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
        if not nearest.is_dir():
            raise HubError(f"Cannot save to {folder}: {nearest} is not a folder. Choose another.")
        for name in names:
            if (folder / name).is_dir():
                raise HubError(f"Cannot save to {folder}: its {name} is a folder. Choose another.")
            if os.path.lexists(folder / name) and not overwrite:
                raise HubError(
                    f"{folder} already holds {name}. Choose another folder, or ask to overwrite it."
                )
        # Permission bits say nothing of read-only or full file systems; trying does.
        with tempfile.TemporaryDirectory(prefix=".saving-", dir=nearest):
            pass
    except OSError as error:
        raise _cannot_save(folder, error) from None


def write_files(folder: Path, files: dict[str, bytes], *, overwrite: bool) -> None:
    """Write all of `files` (name to contents) into `folder`, or none. Its other files are kept."""
    check_writable(folder, files, overwrite=overwrite)
    try:
        # An existing folder is filled, not replaced: it may be a mount point or a shell's
        # working directory. Staging on the same file system makes each move a rename.
        exists = folder.is_dir()
        folder.parent.mkdir(parents=True, exist_ok=True)
        home = folder if exists else folder.parent
        with tempfile.TemporaryDirectory(prefix=".saving-", dir=home) as staging:
            new = Path(staging, "new")
            new.mkdir()
            for name, contents in files.items():
                write_whole(new / name, contents)
            if exists:
                with replacing(folder, files):
                    for name in files:
                        (new / name).rename(folder / name)
            else:
                new.rename(folder)
    except OSError as error:
        raise _cannot_save(folder, error) from None


def _cannot_save(folder: Path, error: OSError) -> HubError:
    return HubError(f"Cannot save to {folder}: {error.strerror or error}. Choose another folder.")


def _remove(path: Path) -> None:
    """Remove a file or a folder, as far as that is possible."""
    with suppress(OSError):
        path.unlink()
    shutil.rmtree(path, ignore_errors=True)
