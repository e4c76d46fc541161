"""`hubenv benchmark` on the real benchmarks."""

import csv

import pytest

from hubenv import list_presets, load
from hubenv_experiments.benchmark import ladder, processes
from hubenv_experiments.benchmark.published import PROBLEMS, score_text, with_published
from hubenv_experiments.benchmark.records import Episodes, Optima, Run, fingerprint


@pytest.fixture(autouse=True)
def _in_this_process(monkeypatch):
    monkeypatch.setattr(
        processes, "on_processes", lambda work, jobs, workers: ((job, work(job)) for job in jobs)
    )


@pytest.mark.parametrize("name", list_presets(real=True))
def test_a_benchmark_is_still_the_problem_that_the_scores_are_for(shared, name):
    assert fingerprint(load(name), "test", None) == PROBLEMS[name].fingerprint


def test_the_suite_is_the_four_and_says_what_data_is_missing(hubenv, tmp_path, monkeypatch):
    assert ladder.suite_of("real") == list(PROBLEMS)
    assert "'real'" in hubenv.mistake("benchmark", "--suite", "reel")
    monkeypatch.setenv("HUBENV_DATA", str(tmp_path))
    assert "jlInput.csv" in hubenv.mistake("benchmark", "--suite", "real", "--out", tmp_path / "o")
    assert list(tmp_path.iterdir()) == []


def test_published_rows_stand_beside_ours(hubenv, shared, shop, tmp_path):
    command = ("benchmark", "--agent", "idle", "--out", tmp_path / "out", "--hub")
    idle, optimum, mpc, *_, rule = hubenv.json(*command, "solar-home")["rows"]
    assert (idle["source"], idle["score"]) == (None, pytest.approx(idle["cost"] / 30))
    assert (optimum["regret"], optimum["captured"]) == (0, 1)
    assert (mpc["score"], mpc["score_unit"]) == (0.508601, "EUR a day")
    share = (idle["score"] - 0.563307) / (idle["score"] - 0.353734)
    assert rule["captured"] == pytest.approx(share, abs=1e-5)

    text = hubenv.text(*command, shop())  # The folder's earlier rows stay.
    assert all(part in text for part in ("0.508601", "EUR a day", "Haessig", "proves little"))
    with (tmp_path / "out/benchmark.csv").open(encoding="utf-8") as file:
        scores = {(row["hub"], row["agent"]): row["score"] for row in csv.DictReader(file)}
    assert (scores["shop", "idle"], scores["solar-home", "published: rule"]) == ("", "0.563307")


def test_another_problem_gets_no_published_rows(hubenv, shared, shop, tmp_path):
    impostor = shop(('"shop"', '"trondheim"'))
    for i, more in enumerate([("solar-home", "--split", "validation"), (impostor,)]):
        command = ("benchmark", "--agent", "idle", "--out", tmp_path / str(i), "--hub", *more)
        (row,) = hubenv.json(*command)["rows"]
        assert "score" not in row


def test_new_york_is_scored_as_a_share_of_foresight_by_the_day():
    keys = {"hub": "new-york", "fingerprint": PROBLEMS["new-york"].fingerprint}
    costs = Episodes.model_construct(optimum=[-12_895.88], idle=[0.0])
    row = {"hub": "new-york", "regret": 12_895.88 - 12_160.59 / 2, "captured": 0.47, "notes": []}
    solved, run = Optima.model_construct(**keys), Run.model_construct(**keys, episodes=costs)
    rows = with_published([row], [solved], [run])
    assert [score_text(each) for each in rows] == ["50.0", "50 to 90", "70 to 90"]
    assert [each["captured"] for each in rows] == [0.47, None, None]
