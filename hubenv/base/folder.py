"""Writing a result's files into a folder: all of them or none, and over nothing unasked."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from hubenv.base.errors import HubError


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
    """Write `files` (name to contents) into `folder`. Other files in it are left alone."""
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
                write_through(new / name, contents)
            if exists:
                _swap_in(new, folder, list(files))
            else:
                new.rename(folder)
    except OSError as error:
        raise _cannot_save(folder, error) from None


def write_through(path: Path, contents: bytes) -> None:
    """Write a file as far as the disk, so that a rename cannot outlast its contents in a crash."""
    with path.open("wb") as file:
        file.write(contents)
        file.flush()
        os.fsync(file.fileno())


def _swap_in(new: Path, folder: Path, names: list[str]) -> None:
    """Move the old files aside and the new ones in; undo the moves if one fails."""
    moves = [(folder / name, new.parent / name) for name in names if os.path.lexists(folder / name)]
    moves += [(new / name, folder / name) for name in names]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.rename(target)
    except BaseException:  # Ctrl-C too
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.rename(source)
        raise


def _cannot_save(folder: Path, error: OSError) -> HubError:
    return HubError(f"Cannot save to {folder}: {error.strerror or error}. Choose another folder.")
