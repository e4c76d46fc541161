import errno
import os


def test_a_full_disk_leaves_no_part_of_a_hub_file(hubenv, tmp_path, monkeypatch):
    def write_half(descriptor):
        os.ftruncate(descriptor, os.fstat(descriptor).st_size // 2)
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", write_half)
    (folder := tmp_path / "site").mkdir()
    (folder / "old.toml").write_text("mine")
    assert "No space" in hubenv.mistake("init", folder / "new.toml")
    assert "No space" in hubenv.mistake("init", folder / "old.toml", "--force")
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"old.toml": "mine"}
