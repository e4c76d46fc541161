"""Logs, snapshots and resuming, through `train`."""

import csv
import errno
import os
import signal
import struct
import subprocess
import sys
from pathlib import Path

import pytest
from tensorboardX.proto.event_pb2 import Event
from tensorboardX.record_writer import masked_crc32c

from hubenv import HubError
from hubenv_agents import PPOSettings, load_policy, train
from hubenv_agents.policies.saved_format import FILES
from hubenv_oracle import evaluate

EVENTS = "events.out.tfevents.hubenv"
# Rounds of 40 steps end in mid-episode, and checkpoints fall after every second round.
SETTINGS = PPOSettings(
    steps=320, envs=8, rollout_steps=5, hidden=(8,), augmented_steps=1000, checkpoints=4
)


def stop(hub, out, at=160, **arguments):
    def interrupt(done, *_):
        if done >= at:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(hub, out=out, progress=interrupt, **{"settings": SETTINGS, **arguments})


def files(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def log(folder):
    return list(csv.DictReader((folder / "log.csv").read_text().splitlines()))


def events(folder):
    data, found = (folder / EVENTS).read_bytes(), []
    while data:
        size, check = struct.unpack("<QI", data[:12])
        record, tail, data = data[12:][:size], data[12 + size :][:4], data[16 + size :]
        assert check == masked_crc32c(struct.pack("<Q", size))
        assert tail == struct.pack("<I", masked_crc32c(record))
        found.append(Event.FromString(record))
    return found[1:]


def result(folder):
    """All that a run leaves, but for its times."""
    assert sorted(path.name for path in folder.iterdir()) == sorted([*FILES, "log.csv", EVENTS])
    return (
        [(folder / name).read_bytes() for name in FILES],
        [{**row, "seconds": None} for row in log(folder)],
        [(event.step, event.summary) for event in events(folder)],
    )


@pytest.fixture(scope="module")
def site(dated_hub):
    return dated_hub()


@pytest.fixture(scope="module")
def whole(site, tmp_path_factory):
    out = tmp_path_factory.mktemp("whole")
    train(site, settings=SETTINGS, out=out)
    return out


def test_both_logs_hold_each_checkpoints_validation_score(site, whole):
    rows, score = log(whole), evaluate(site, load_policy(whole), "validation")
    assert [int(row["step"]) for row in rows] == [80, 160, 240, 320]
    kept = min(rows, key=lambda row: float(row["cost"]))
    for name in ("cost", "regret", "captured", "unserved_kwh"):
        assert float(kept[name]) == pytest.approx(getattr(score, name))
    for row, event in zip(rows, events(whole), strict=True):
        shown = {value.tag: value.simple_value for value in event.summary.value}
        assert event.step == int(row["step"])
        assert shown["validation/regret"] == pytest.approx(float(row["regret"]))
        assert shown["validation/captured"] == pytest.approx(float(row["captured"]))


@pytest.mark.parametrize(("at", "snapshot"), [(0, 0), (120, 80), (240, 240), (320, 320)])
def test_a_resumed_run_equals_an_uninterrupted_one(site, whole, tmp_path, at, snapshot):
    stop(site, tmp_path, at)
    with pytest.raises(HubError):
        load_policy(tmp_path)
    seen = []
    train(site, settings=SETTINGS, out=tmp_path, progress=lambda done, *_: seen.append(done))
    assert seen == list(range(snapshot, 321, 40))
    assert result(tmp_path) == result(whole)


KILLED = """
import json, os, signal, sys
from hubenv_agents import PPOSettings, train

def die_in_mid_write(descriptor):
    os.ftruncate(descriptor, 100)
    os.kill(os.getpid(), signal.SIGKILL)

def arm(done, *_):
    if done == 200:
        os.fsync = die_in_mid_write

train("village", out=sys.argv[1], settings=PPOSettings(**json.loads(sys.argv[2])), progress=arm)
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="there is no kill -9 here")
def test_a_run_killed_while_it_writes_a_snapshot_is_continued(tmp_path):
    command = [sys.executable, "-c", KILLED, tmp_path, SETTINGS.model_dump_json()]
    assert subprocess.run(command, check=False).returncode == -signal.SIGKILL
    seen = []
    train("village", settings=SETTINGS, out=tmp_path, progress=lambda *call: seen.append(call[0]))
    assert seen[0] == 160
    train("village", settings=SETTINGS).save(other := tmp_path.with_name("never-killed"))
    assert result(tmp_path)[0] == [(other / name).read_bytes() for name in FILES]


def test_another_run_is_refused_with_the_difference(battery_hub, hub, tmp_path):
    stop(hub, tmp_path)
    before = files(tmp_path)
    for other, arguments, message in [
        (hub, {"seed": 1}, "its seed is 0, not 1"),
        (hub, {"steps": 400}, "its settings.steps is 320, not 400"),
        (battery_hub(final="free"), {}, "hub.devices.battery.final is 'at_least', not 'free'"),
    ]:
        with pytest.raises(HubError, match=message):
            train(other, settings=SETTINGS, out=tmp_path, **arguments)
    assert files(tmp_path) == before
    assert train(hub, seed=1, settings=SETTINGS, out=tmp_path, overwrite=True).record.seed == 1
    assert [event.step for event in events(tmp_path)] == [80, 160, 240, 320]


def test_edited_data_is_another_run(dated_hub, tmp_path):
    hub = dated_hub()
    stop(hub, tmp_path)
    table = Path(hub.model_dump()["series"]["file"])
    header, row, *rest = table.read_text().splitlines()
    table.write_text("\n".join([header, row.rpartition(",")[0] + ",3.0", *rest]))
    with pytest.raises(HubError, match="checksum of the data"):
        train(table.with_name("hub.toml"), settings=SETTINGS, out=tmp_path)


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-1], lambda b: b[:-1] + b"\xaa"])
def test_a_damaged_snapshot_is_named_and_can_be_overwritten(hub, tmp_path, damage):
    stop(hub, tmp_path)
    snapshot = tmp_path / "unfinished/snapshot"
    snapshot.write_bytes(damage(snapshot.read_bytes()))
    with pytest.raises(HubError, match=r"snapshot is damaged.*--force"):
        train(hub, settings=SETTINGS, out=tmp_path)
    train(hub, settings=SETTINGS, out=tmp_path, overwrite=True)
    assert len(result(tmp_path)[1]) == 4


def test_a_full_disk_leaves_the_last_snapshot_whole(site, whole, tmp_path, monkeypatch):
    before, sync = {}, os.fsync

    def full(descriptor):
        part = tmp_path / "unfinished/part"
        if part.exists():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        sync(descriptor)

    def fill(done, *_):
        if done == 200:
            before.update(files(tmp_path))
            monkeypatch.setattr(os, "fsync", full)

    with pytest.raises(HubError, match=r"No space left.*repeat the command"):
        train(site, settings=SETTINGS, out=tmp_path, progress=fill)
    monkeypatch.undo()
    lock = {str(Path("unfinished/lock")): b""}
    assert files(tmp_path) | lock == before | lock
    train(site, settings=SETTINGS, out=tmp_path)
    assert result(tmp_path) == result(whole)


def test_a_policy_being_replaced_is_put_aside_until_the_end(hub, saved):
    stop(hub, saved, overwrite=True)
    with pytest.raises(HubError):
        load_policy(saved)
    assert load_policy(saved / "unfinished/previous").record.seed == 3
    seen = []
    train(hub, settings=SETTINGS, out=saved, overwrite=True, progress=lambda *c: seen.append(c[0]))
    assert (seen[0], load_policy(saved).record.seed) == (160, 0)
    assert not (saved / "unfinished").exists()


def test_a_folder_in_use_is_refused(hub, tmp_path):
    def intrude(done, *_):
        if done == 80:
            with pytest.raises(HubError, match="Another process is training"):
                train(hub, settings=SETTINGS, out=tmp_path, overwrite=True)

    train(hub, settings=SETTINGS, out=tmp_path, progress=intrude)
    assert len(result(tmp_path)[1]) == 4
