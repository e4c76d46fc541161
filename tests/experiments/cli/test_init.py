import errno
import os

from hubenv.base import single_file


def test_a_full_disk_leaves_no_part_of_a_hub_file(hubenv, tmp_path, monkeypatch):
    def write_half(path, contents):
        path.write_bytes(contents[: len(contents) // 2])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(single_file, "write_through", write_half)
    (folder := tmp_path / "site").mkdir()
    (folder / "old.toml").write_text("mine")
    assert "No space" in hubenv.mistake("init", folder / "new.toml")
    assert "No space" in hubenv.mistake("init", folder / "old.toml", "--force")
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"old.toml": "mine"}
