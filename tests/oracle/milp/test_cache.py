import errno
import os
import pickle
from pathlib import Path

import pandas as pd
import pytest

from hubenv_oracle import solve, solve_all
from hubenv_oracle.milp import cache
from small_hubs import battery, grid, hub_of, load, only


@pytest.fixture
def searches(tmp_path, monkeypatch):
    """Turns the cache on, and lists the solves that it did not spare."""
    monkeypatch.setenv("HUBENV_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "LEAST_SECONDS", -1)
    found, search = [], cache.search
    monkeypatch.setattr(cache, "search", lambda *args: found.append(args) or search(*args))
    return found


def solved(price=0.3, **keys):
    hub = hub_of(2, grid=grid([0.1, price]), house=load(5), battery=battery(**keys))
    return solve(hub, only(hub))


def test_an_optimum_is_solved_once_and_comes_back_whole(searches):
    first, again = solved(), solved()
    assert len(searches) == 1
    assert (again.status, again.cost, again.bound) == ("optimal", first.cost, first.bound)
    pd.testing.assert_frame_equal(again.schedule, first.schedule)
    assert (again.actions == first.actions).all()


def test_any_change_to_the_hub_is_solved_afresh(searches):
    costs = [solved().cost, solved(0.05).cost, solved(charge_efficiency=0.5).cost]
    assert costs == pytest.approx([1.0, 0.75, 1.5])
    assert len(searches) == 3


@pytest.mark.parametrize("damage", [lambda b: b[:-8], lambda b: b[:-1] + b"\x01", lambda b: b""])
def test_a_damaged_entry_is_solved_again_and_mended(searches, tmp_path, damage):
    solved()
    (entry,) = tmp_path.glob("optima/*")
    entry.write_bytes(damage(entry.read_bytes()))
    assert [solved().bound, solved().bound] == pytest.approx([1.0, 1.0])
    assert len(searches) == 2


def test_a_full_disk_costs_only_time_and_leaves_nothing(searches, tmp_path, monkeypatch):
    def full(path, mode="r", *args, **keys):
        if mode != "wb":
            return opened(path, mode, *args, **keys)
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    opened = Path.open
    monkeypatch.setattr(Path, "open", full)
    assert solved().cost == pytest.approx(1.0)
    assert list(tmp_path.glob("optima/*")) == []


def test_writers_of_one_entry_do_not_disturb_each_other(searches, tmp_path):
    plan = solved(0.4)
    next(tmp_path.glob("optima/*")).unlink()
    plans = solve_all(plan.hub, [plan.episode] * 16, threads=4)
    assert {each.cost for each in plans} == {plan.cost}
    assert len(list(tmp_path.glob("optima/*"))) == 1


def test_the_oldest_entries_go_when_it_is_full(searches, tmp_path, monkeypatch):
    solved()
    (entry,) = tmp_path.glob("optima/*")
    os.utime(entry, (0, 0))
    monkeypatch.setattr(cache, "MOST_BYTES", entry.stat().st_size)
    solved(0.4)
    assert not entry.exists()
    assert len(list(tmp_path.glob("optima/*"))) == 1


def test_parts_go_once_their_writer_must_be_dead(searches, tmp_path, monkeypatch):
    (folder := tmp_path / "optima").mkdir()
    for name in ("tmp1.part", ".killed.part", ".busy.part"):
        (folder / name).touch()
        if "busy" not in name:
            os.utime(folder / name, (0, 0))
    monkeypatch.setattr(cache, "MOST_BYTES", 1000)
    solved()
    assert [part.name for part in folder.glob("*.part")] == [".busy.part"]


def test_a_pickle_in_place_of_an_entry_is_not_run(searches, tmp_path):
    class Planted:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    solved()
    next(tmp_path.glob("optima/*")).write_bytes(pickle.dumps(Planted()))
    assert solved().cost == pytest.approx(1.0)
    assert not (tmp_path / "ran").exists()


def test_it_can_be_turned_off(searches, monkeypatch):
    monkeypatch.setenv("HUBENV_CACHE", "0")
    solved(), solved()
    assert len(searches) == 2
