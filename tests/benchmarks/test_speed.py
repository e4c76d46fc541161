"""The benchmark counts, compares and reports rightly. Nothing here asserts a speed."""

import json
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import hubenv
from benchmarks import decisions, learning, long_runs, memory, peers, rates, speed, stepping, year
from benchmarks.measuring import Bench, allocated_mb, answer, interleaved
from benchmarks.table import Row, figure, markdown, summary
from small_hubs import battery, grid, hub_of, load


@pytest.fixture(scope="module")
def small():
    return hub_of(4, grid=grid([1, 2, 3, 4]), load=load(1), battery=battery())


@pytest.mark.parametrize(
    ("values", "target", "verdict"),
    [
        ([1, 2, 90], ("at least", 3), "missed"),
        ([1, 3, 4], ("at least", 3), "met"),
        ([1], ("over", 1), "missed"),
        ([1], ("under", 1), "missed"),
        ([0], ("at most", 0), "met"),
        ([], ("at most", 1), "skipped"),
        ([5], None, ""),
    ],
)
def test_the_median_decides(values, target, verdict):
    assert Row("what", "hub", values, target=target).verdict == verdict


def test_the_table_shows_median_spread_and_target():
    table = markdown([Row("rate", "campus", [0.9, 0.5, 0.61234], "P", ("at least", 0.7), "why")])
    line = "| rate | campus | 0.612 P | 0.500 to 0.900 | 3 | at least 0.7 P | missed | why |"
    assert table.splitlines()[2] == line
    assert [figure(each) for each in (1234567, 9.996, 0.004567)] == ["1,230,000", "10.0", "0.00457"]


def test_the_manuals_table_has_a_column_for_each_hub_and_no_target():
    rows = [Row("rate", "b", [1, 2, 4], "P", ("over", 9)), Row("rate", "a", note="no file")]
    assert summary([*rows, Row("help", "", [3], "s")], ["a", "b"]).splitlines()[2:] == [
        "| rate | no file | 2.00 P (1.00 to 4.00) |",
        "| help | 3.00 s |  |",
    ]


def test_contenders_take_turns_to_go_first():
    clock = iter(range(6))
    samples = interleaved({"a": clock.__next__, "b": clock.__next__}, 3)
    assert samples == {"a": [0, 3, 4], "b": [1, 2, 5]}


def test_a_vector_environments_resets_are_not_counted_as_steps(small):
    player = stepping.vector(small, 3)
    assert [player.play(player.draw(calls)) for calls in (4, 1, 10)] == [3 * 4, 0, 3 * 8]


def test_actions_fill_the_space():
    actions = np.array(stepping.pendulum().draw(1000))
    assert actions.dtype == np.float32
    assert -2 <= actions.min() < -1.9 < 1.9 < actions.max() <= 2


def test_memory_is_that_of_the_work_alone():
    assert allocated_mb(lambda: np.ones(10**6)) == pytest.approx(8, rel=0.01)
    ballast = np.ones(75 * 10**6)
    child = answer(sys.executable, "-c", "from benchmarks.measuring import *; print(peak_gb())")
    assert 0.01 < child < ballast.nbytes / 1e9


def test_rates_say_why_the_campus_is_skipped(small, tmp_path):
    bench = Bench({"microgrid": small}, tmp_path / "absent.toml", repeats=2, seconds=0, envs=8)
    skipped, *ratios, threads = rates.measure(bench)
    assert skipped.verdict == "skipped"
    assert "absent.toml" in skipped.note
    assert {len(row.values) for row in ratios} == {2}
    assert [row.target[1] for row in ratios if row.target] == [0.8, 8, 1.7]
    assert threads.values == [0]


def test_the_campus_is_also_measured_as_a_continuous_hub(campus, campus_file):
    bench = Bench({"campus": campus}, campus_file, repeats=1, seconds=0, envs=2)
    targets = [row.target[1] for row in rates.measure(bench) if row.target]
    assert targets == [1, 24, 20, 1.7, 0]


def test_the_limit_counts_a_step_for_each_observation_written(small, monkeypatch):
    env, clock = stepping.vector(small, 3).env, iter([0.0, 0.5, 1.0, 2.0])
    monkeypatch.setattr(stepping, "time", SimpleNamespace(perf_counter=clock.__next__))
    assert stepping.writing_rate(env, 1.0) == 2 * 3 / 2.0


def test_peak_memory_is_that_of_a_fresh_process(small, tmp_path):
    _, row = memory.measure(Bench({"microgrid": small}, tmp_path / "absent.toml", envs=1))
    assert (row.what, row.verdict) == ("16 environments, peak memory", "met")


def test_training_is_timed_to_the_first_checkpoint_that_meets_the_goal(small, monkeypatch):
    def train(hub, agent, progress):
        for done, captured in enumerate([None, 0.5, 0.85, 0.9]):
            progress(100 * done, 300, captured)

    monkeypatch.setattr(learning, "train", train)
    reached, short = (learning.time_to(goal, small, "ppo") for goal in (0.85, 0.95))
    assert [(run["steps"], run["captured"]) for run in (reached, short)] == [
        (200, 0.85),
        (300, 0.9),
    ]
    assert learning.row_of("ppo", [reached]).values == [reached["seconds"]]


def test_no_time_is_given_if_a_seed_never_meets_the_goal():
    runs = [{"seconds": 9.0, "steps": 1, "captured": captured} for captured in (0.9, 0.8)]
    row = learning.row_of("ppo", runs)
    assert (row.values, row.note) == ((), "not reached: seed 1 ends at 80.0% after 9.00 s")


def test_a_peer_is_installed_once_unless_its_requirements_change(tmp_path, monkeypatch):
    commands = []
    monkeypatch.setattr(peers, "run", lambda *command: commands.append(command[-1]))
    for wanted in ("a==1", "a==1", "a==2"):
        peers.installed(peers.Peer("a", "1", "", (wanted,)), tmp_path)
    assert commands == [tmp_path, "a==1", tmp_path, "a==2"]


def test_the_years_contenders_agree_on_a_day(campus, campus_file):
    rows = list(year.measure(Bench({"campus": campus}, campus_file, repeats=1), steps=24))
    assert "optimum 18,587.73," in rows[0].note
    assert [row.target for row in rows] == [("over", 1), None, None, ("under", 1)]


def test_mpc_is_not_compared_without_the_releases_commit(small, tmp_path):
    rows = list(decisions.measure(Bench({"microgrid": small}, tmp_path), release="0" * 40))
    assert [row.verdict for row in rows] == ["skipped", "skipped"]
    assert "history" in rows[0].note


def test_mpc_is_timed_with_the_code_that_was_asked_for(tmp_path):
    with pytest.raises(RuntimeError, match=r"was to be timed|No module named"):
        decisions.milliseconds(tmp_path, "village", episodes=0)


def test_a_failed_part_is_reported_beside_the_others(tmp_path, monkeypatch, capsys):
    def broken(bench):
        raise RuntimeError("no luck")

    monkeypatch.setitem(speed.PARTS, "rates", broken)
    monkeypatch.setitem(speed.PARTS, "scaling", lambda bench: [Row("size", "", [1, 2, 6])])
    file, absent = tmp_path / "speed.json", str(tmp_path / "absent.toml")
    assert speed.main(["--only", "rates,year,scaling", "--campus", absent, f"--json={file}"]) == 1
    record = json.loads(file.read_text())
    assert [(row["median"], row["verdict"]) for row in record["rows"]] == [
        (None, "skipped"),
        (2, ""),
    ]
    assert record["failed"] == {"rates": "RuntimeError: no luck"}
    assert f"numpy {np.__version__}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--only", "rate"], "Did you mean 'rates'"),
        (["--peers", __file__], "is not a folder"),
        (["--repeats", "0"], "whole number from 1"),
        (["--json", "no/such/folder.json"], "cannot write"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, said, capsys):
    with pytest.raises(SystemExit, match="2"):
        speed.main(arguments)
    assert said in capsys.readouterr().err


def test_the_made_up_site_is_one_run_whose_windows_share_its_data(tmp_path):
    hub = hubenv.load(long_runs.write_site(tmp_path / "site", 30, 15))
    assert "a run of 2,880 " in long_runs.late_steps(hub, 1).what
    assert long_runs.windows(hub, 64).verdict == "met"


def test_a_long_run_can_be_measured_repeatedly(tmp_path):
    file = long_runs.write_site(tmp_path / "site", 3, 15)
    assert [set(long_runs._cost_here(file)) for _ in range(2)] == [{"time", "memory"}] * 2
