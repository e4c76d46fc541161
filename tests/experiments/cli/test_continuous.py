"""The commands, the report, frames and analyses on a house with a building and two cars."""

import json
import re
import shutil

import pandas as pd
import pytest

import hubenv as library
from hubenv_experiments.benchmark.records import fingerprint
from hubenv_experiments.report import write_report
from hubenv_experiments.report.evidence import Evidence
from hubenv_oracle import Moments, evaluate, pareto_front, point_estimate, solve, solve_scenarios
from small_hubs import site_table

HOUSE = """
name = "house"
continuous = true
[series]
file = "series.csv"
test_from = 2024-01-10
[devices.grid]
kind = "supply"
carrier = "electricity"
price = "price"
co2_kg_per_kwh = "sun"
[devices.rooms]
kind = "building"
carrier = "electricity"
loss_kw_per_k = 0.2
capacity_kwh_per_k = 5
outdoor_c = 5
min_c = 19
max_c = 23
initial_c = 20
[devices.cars]
kind = "ev_charger"
carrier = "electricity"
max_kw = 7
sessions = "sessions.csv"
"""


@pytest.fixture(scope="module")
def house(tmp_path_factory):
    """Its test run has 15 days."""
    folder = tmp_path_factory.mktemp("house")
    site_table(24).to_csv(folder / "series.csv")
    come = pd.date_range("2024-01-01 18:00", periods=23)
    cars = pd.DataFrame({"arrival": come, "departure": come + pd.Timedelta("13h"), "kwh": 20})
    both = pd.concat([cars.assign(station=name) for name in "ab"])
    both.to_csv(folder / "sessions.csv", index=False)
    (folder / "hub.toml").write_text(HOUSE)
    return folder / "hub.toml"


@pytest.fixture(scope="module")
def window(house):
    env = library.HubEnv(library.load(house).variant(change={"episode_steps": 30}))
    env.reset(seed=3)
    return env.hub, env.episode


def test_check_shows_the_runs(hubenv, house):
    assert "test: 1 run, 15 days from 2024-01-10 to 2024-01-24" in hubenv.text("check", house)
    assert hubenv.json("check", house, "--set", "continuous=false")["runs"] == {}


def test_evaluate_compares_by_the_week_and_reports_by_the_day(hubenv, house, tmp_path):
    text = hubenv.text("evaluate", house, "idle", "random", "--report", tmp_path / "page.html")
    assert "sums over 1 test run" in text
    assert "less per week" in text
    page = (tmp_path / "page.html").read_text("utf-8")
    for words in (
        "Regret by day",
        "Temperature of rooms",
        "State of charge of cars",
        "The decision at",
    ):
        assert words in page
    assert "State of charge of rooms" not in page


def test_a_reports_days_sum_to_the_regret_or_it_says_that_time_was_short(house, tmp_path):
    scores = {"idle": evaluate(house, lambda _: [0.0] * 3)}
    evidence = Evidence(scores, 1000)
    (entrant,) = evidence.entrants
    assert entrant.losses.sum() == pytest.approx(scores["idle"].regret)
    assert entrant.losses.min() >= 0
    worst = entrant.picks["worst"]
    assert evidence.hindsights()["idle", worst].regret == pytest.approx(entrant.losses[worst])
    write_report(tmp_path / "page.html", scores, time_limit=1e-6)
    assert re.search(
        "too short.*Extra cost by day", (tmp_path / "page.html").read_text("utf-8"), re.S
    )


def test_the_benchmark_has_weekly_intervals_and_follows_the_sessions(hubenv, house, tmp_path):
    words = "--agent", "random", "--workers", 1, "--out", tmp_path / "runs"
    (row,) = hubenv.json("benchmark", "--hub", house, *words)["rows"]
    (scored,) = hubenv.json("evaluate", house, "random")["policies"]
    assert [row["captured_low"], row["captured_high"]] == pytest.approx(scored["captured_interval"])
    assert row["interval_over"] == "weeks"
    stored = json.loads((tmp_path / "runs/benchmark-runs/house/random.json").read_text())
    assert row["worst_regret"] == max(stored["weekly_regrets"]) < row["regret"]

    moved = shutil.copytree(house.parent, tmp_path / "moved")
    assert fingerprint(library.load(moved / "hub.toml"), "test", None) == stored["fingerprint"]
    table = moved / "sessions.csv"
    table.write_text(table.read_text().replace(",20,", ",21,", 1))
    assert fingerprint(library.load(moved / "hub.toml"), "test", None) != stored["fingerprint"]


def test_frames_keep_their_size_along_a_run_and_in_a_window(house):
    env = library.HubEnv(house, render_mode="rgb_array")
    for options in ({}, {"episode": env.hub.episodes("test")[0]}):
        env.reset(seed=0, options=options)
        first = env.render()
        for _ in range(100):
            env.step([0.0] * 3)
        # Prices, electricity, the cars' energy and the building's temperature.
        assert env.render().shape == first.shape == (4 * 128 + 80, 800, 3)


def test_analyses_of_a_window_start_from_its_state_or_refuse(window):
    hub, episode = window
    cost = solve(hub, episode).cost
    assert pareto_front(hub, episode, weights=[0, 1]).table["cost"].min() == pytest.approx(cost)
    factors = {"price": Moments(mean=1, std=0.1), "rooms.loss_kw_per_k": Moments(mean=1, std=0.01)}
    assert point_estimate(hub, episode, factors).runs["cost"][0] == pytest.approx(cost)
    with pytest.raises(library.HubError, match="each training window has its own"):
        solve_scenarios(hub, [episode, episode])
    run = hub.episodes("validation")[0]
    both = solve_scenarios(hub, [run, run.replace(price=2 * run.series["price"])])
    assert both.two_stage.cost == pytest.approx(1.5 * solve(hub, run).cost)
