import errno
import itertools
from pathlib import Path

import pytest

from hubenv import HubError
from hubenv.base.files import replacing, write_files, write_whole

OLD = {"a": b"old a", "b": b"old b"}
NEW = {"a": b"new a", "b": b"new b"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_nothing_is_overwritten_unasked_and_other_files_never(tmp_path):
    (tmp_path / "notes").write_bytes(b"mine")
    write_files(tmp_path, OLD, overwrite=False)
    with pytest.raises(HubError, match="already holds"):
        write_files(tmp_path, NEW, overwrite=False)
    assert contents(tmp_path) == {**OLD, "notes": b"mine"}
    write_files(tmp_path, NEW, overwrite=True)
    assert contents(tmp_path) == {**NEW, "notes": b"mine"}


@pytest.mark.parametrize("target", ["file", "file/below"])
def test_a_file_in_the_way_is_kept(tmp_path, target):
    (tmp_path / "file").write_bytes(b"mine")
    with pytest.raises(HubError, match="file is not a folder"):
        write_files(tmp_path / target, NEW, overwrite=True)
    assert contents(tmp_path) == {"file": b"mine"}


def test_a_full_disk_leaves_no_folder(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(HubError, match="No space left"):
        write_files(tmp_path / "policy", NEW, overwrite=False)
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("interrupted_move", range(4))
def test_an_interrupted_overwrite_leaves_the_old_files(tmp_path, monkeypatch, interrupted_move):
    write_files(tmp_path, OLD, overwrite=False)
    rename, moves = Path.rename, itertools.count()

    def interrupt(source, target):
        if next(moves) == interrupted_move:
            raise KeyboardInterrupt
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_files(tmp_path, NEW, overwrite=True)
    assert contents(tmp_path) == OLD


@pytest.mark.parametrize("names", [["a"], ["a", "c"]])
def test_a_failed_replacement_takes_back_what_it_made(tmp_path, names):
    def interrupted():
        with replacing(tmp_path, names):
            for name in names:
                write_whole(tmp_path / name / "data", b"new")
            raise KeyboardInterrupt

    write_files(tmp_path, OLD, overwrite=False)
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert contents(tmp_path) == OLD


def test_the_part_that_a_killed_writer_left_is_used_up(tmp_path):
    (part := tmp_path / "part").write_bytes(b"half of something longer")
    write_whole(tmp_path / "a", b"new", part=part)
    assert contents(tmp_path) == {"a": b"new"}


def test_a_name_that_was_taken_meanwhile_is_kept(tmp_path):
    write_files(tmp_path, OLD, overwrite=False)
    with pytest.raises(FileExistsError):
        write_whole(tmp_path / "a", b"new", overwrite=False)
    assert contents(tmp_path) == OLD
