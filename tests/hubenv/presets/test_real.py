"""The real benchmarks against their definitions and their published costs."""

import csv
import runpy
import shutil
import warnings
from functools import cache
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

import hubenv
from hubenv import HubEnv
from hubenv.checks.summary import summarise
from hubenv.hub.hub import site_of
from hubenv.model.episodes import excerpt_of
from hubenv.series.datasets import FILES
from hubenv_agents.policies.record import describe
from hubenv_experiments.benchmark.records import fingerprint
from hubenv_oracle import rollout, solve
from promises import check_promises

pytestmark = pytest.mark.usefixtures("shared")

REAL = list(hubenv.list_presets(real=True))
real = cache(hubenv.load)


def named(env, observation):
    pairs = zip(env.interface.observations, observation, strict=True)
    return {entry.name: entry.offset + entry.scale * float(x) for entry, x in pairs}


def test_addresses_and_checksums_are_those_of_the_reference(shared):
    with (shared / "benchmarks/files.csv").open() as file:
        listed = [tuple(row.values()) for row in csv.DictReader(file)]
    assert [(n, r.name, r.sha256, r.url) for n in FILES for r in FILES[n]] == listed


@pytest.mark.parametrize(
    ("name", "starts", "steps"),
    [
        ("stanford", ["2015-07-01", "2016-07-01", "2016-09-10"], 8760),
        ("solar-home", ["2011-07-01", "2011-10-30", "2011-11-29"], 1440),
        ("trondheim", ["2020-01-01", "2021-07-01", "2022-01-01"], 8760),
        ("new-york", ["2016-01-01", "2018-01-01", "2019-01-01"], 105_120),
    ],
)
def test_each_split_is_one_run(name, starts, steps):
    hub = real(name)
    assert [run.id for split in hub.splits for run in hub.episodes(split)] == starts
    assert hub.episodes("test")[0].steps == steps
    assert summarise(hub)["warnings"] == []


@pytest.mark.parametrize("name", REAL)
def test_gymnasium_finds_nothing_to_warn_of(name):
    spec = gym.spec(f"hubenv/{name.title().replace('-', '')}-v0")
    assert spec.kwargs == {"hub": name}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(spec, hub=real(name), split="validation").unwrapped)


@pytest.mark.parametrize("name", REAL)
def test_the_promises_hold(name):
    part = excerpt_of(real(name).episodes("validation")[0], 0, 96)
    assert check_promises(real(name), part, tries=1).penalty_cost == 0


@pytest.mark.parametrize(
    ("name", "series", "hour", "known"),
    [
        ("stanford", "power", 5, 1),
        ("stanford", "price", 5, 25),
        ("solar-home", "load", 5, 1),
        ("solar-home", "pv", 9, 1),
        ("trondheim", "load", 5, 1),
        ("trondheim", "time_of_use", 5, 49),
        ("trondheim", "day_ahead", 12, 12),
        ("trondheim", "day_ahead", 13, 35),
        ("new-york", "real_time", 12, 1),
        ("new-york", "day_ahead", 10, 14 * 12),
        ("new-york", "day_ahead", 11, 37 * 12),
    ],
)
def test_the_controller_knows_so_many_steps_of_a_series_and_no_more(name, series, hour, known):
    hub = real(name)
    now = (24 + hour) * 60 // hub.step_minutes
    part = excerpt_of(hub.episodes("validation")[0], 0, 5 * 1440 // hub.step_minutes)

    def seen(first):
        changed = part.replace(**{series: part.series[series] + (np.arange(part.steps) >= first)})
        env = HubEnv(hub, episodes=[changed], lookahead_hours=48)
        env.reset(seed=0)
        for _ in range(now):
            observation = env.step(np.zeros(len(env.action_names)))[0]
        (outlook,) = env.simulator.outlooks()
        return [*observation, *np.concatenate(list(outlook.episode.series.values()))]

    assert seen(now + known - 1) != seen(now + known) == seen(part.steps)


def test_the_solar_homes_optimum_and_rule_cost_what_is_published():
    hub = real("solar-home")
    plan = solve(hub, *hub.episodes("test"))
    assert (plan.cost / 30, plan.penalty_cost) == (pytest.approx(0.353734, abs=5e-7), 0)
    rule = runpy.run_path(str(Path(__file__).parents[3] / "examples/solar_home_rule.py"))["follow"]
    cost = rollout(hub, rule, hub.episodes("test"))["cost"].item()
    assert cost / 30 == pytest.approx(0.563307, abs=5e-7)


def test_trondheims_rule_costs_what_is_published():
    hub = real("trondheim").variant(change={"battery.final": "free"})
    env = HubEnv(hub, "test", lookahead_hours=0)

    def hold_5_kw(observation):
        return [1.0, (5 - named(env, observation)["load"]) / 20]

    cost = rollout(hub, hold_5_kw, hub.episodes("test"), lookahead_hours=0)["cost"].item()
    assert cost == pytest.approx(23_745.45, abs=0.005)


def test_trondheim_without_its_battery_costs_what_is_published():
    hub = real("trondheim").variant(drop=["battery"])
    plan = solve(hub, *hub.episodes("test"))
    assert (plan.cost, plan.penalty_cost) == (pytest.approx(25_051.67, abs=0.005), 0)


def test_trondheims_optimum_pays_a_tier_sooner_than_shed_the_meters_last_digit():
    hub = real("trondheim").variant(drop=["battery"])
    july, load = excerpt_of(hub.episodes("validation")[0], 0, 744), np.full(744, 10.0)
    load[100] += 0.001
    plan = solve(hub, july.replace(load=load))
    energy = load @ (july.series["day_ahead"] + july.series["time_of_use"])
    assert (plan.cost - energy, plan.unserved_kwh) == (pytest.approx(371), 0)


@pytest.mark.parametrize(
    ("name", "cost"),
    [("stanford", 11_718_345.16), ("trondheim", 21_203.53), ("new-york", -12_895.88)],
)
def test_a_years_optimum(name, cost, thorough):
    if not thorough:
        pytest.skip("a whole year is solved only with --thorough")
    plan = solve(real(name), *real(name).episodes("test"))
    assert (plan.cost, plan.penalty_cost) == (pytest.approx(cost, abs=0.005, rel=1e-8), 0)


def test_new_yorks_missing_prices_stay_zero():
    assert np.sum(real("new-york").episodes("test")[0].series["real_time"] == 0) == 2650


def test_stanford_reads_the_authors_file_as_the_clean_table_has_it(shared):
    series = site_of(real("stanford")).series
    clean = pd.read_csv(shared / "sites/campus/series.csv").query("filled == 0")
    clean = clean[clean.index + 1 < len(series["power"])]
    for name, column, tolerance in [
        ("power", "electricity_kw", 1e-4),
        ("hot_water", "heat_kw", 1e-3),
        ("chilled_water", "cooling_kw", 6e-3),  # The clean table takes a ton-hour as 3.5 kWh.
        ("carbon", "co2_kg_per_kwh", 1e-3),
    ]:
        read = series[name][clean.index + 1]
        assert np.quantile(np.abs(read / clean[column] - 1), 0.99) < tolerance


def test_stanford_pays_its_demand_charge():
    hub = real("stanford")
    day = excerpt_of(hub.episodes("validation")[0], 0, 24)
    plan = solve(hub, day)
    plain = solve(hub.variant(change={"utility.demand_charge_per_kw": 0}), day)
    assert plan.cost - plain.cost >= 6.5 / 31 * plan.schedule["utility.buy_kw"].max() > 0


def test_nothing_that_is_stored_depends_on_where_the_data_is(shared, tmp_path, monkeypatch):
    here = real("solar-home")
    (tmp_path / "solar-home").mkdir()
    shutil.copy(shared / "benchmarks/solar-home/data_2011-2012.csv", tmp_path / "solar-home")
    monkeypatch.setenv("HUBENV_DATA", str(tmp_path))
    there = hubenv.load("solar-home")
    assert describe(there) == describe(here)
    assert fingerprint(there, "test", None) == fingerprint(here, "test", None)
