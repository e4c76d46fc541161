"""Scores, intervals and hindsight of continuous hubs."""

from dataclasses import replace
from random import Random

import numpy as np
import pandas as pd
import pytest

import hubenv
from hubenv import HubEnv, HubError
from hubenv_oracle import compare, evaluate, hindsight, solve, tidy_schedules, tidy_scores
from hubenv_oracle.scoring import optima, score
from hubenv_oracle.scoring.prospects import Prospects
from hubenv_oracle.scoring.recording import Recording
from hubenv_oracle.scoring.score import by_week
from random_sites import random_site
from small_hubs import engine, gas, grid, load, site, site_table
from small_sites import run_hub

CONTINUOUS = {"continuous": True}


def idle(_):
    return [0.0]


def scripted(actions):
    steps = iter(actions)
    return lambda _: next(steps)


@pytest.fixture(scope="module")
def house(tmp_path_factory):
    """Its test run has 24 days."""
    return site(
        tmp_path_factory.mktemp("house"), site_table(34), CONTINUOUS, test_from="2024-01-11"
    )


@pytest.fixture(scope="module")
def plan(house):
    return solve(house, house.episodes("test")[0])


def test_the_campus_has_its_reference_optimum_and_only_its_days_gain_from_the_reset(shared):
    daily = hubenv.load(shared / "sites/campus/hub.toml")
    whole = evaluate(daily.variant(change=CONTINUOUS), lambda _: [0.0] * 3)
    assert whole.optimum == pytest.approx(7_680_873.46, rel=1e-6)
    assert whole.idle == pytest.approx(9_054_556, abs=1)
    assert whole.notes == []
    days = daily.episodes("test")
    assert evaluate(daily, lambda _: [0.0] * 3, episodes=days[:5]).notes == []  # In September.
    (note,) = evaluate(daily, lambda _: [0.0] * 3, episodes=days[98:103]).notes
    assert "kWh in cold_tank" in note
    assert "Set continuous = true to" in note


def test_weeks_sum_to_the_score_and_give_it_an_interval(house, plan):
    half = evaluate(house, scripted(plan.actions / 2), plans=[plan])
    weeks = by_week(half)
    assert weeks["weeks"].tolist() == pytest.approx([1, 1, 10 / 7])
    assert weeks[["cost", "idle", "optimum"]].sum().tolist() == pytest.approx(
        [half.cost, half.idle, half.optimum]
    )
    low, high = half.captured_interval
    assert low < half.captured < high <= 1
    assert any("only 3.4 weeks" in note for note in half.notes)

    found = compare(evaluate(house, idle, plans=[plan]), half)
    assert (found.per, found.difference) == (
        "week",
        pytest.approx((half.idle - half.cost) * 7 / 24),
    )
    assert found.interval[0] < found.difference < found.interval[1]


def test_a_run_of_under_two_weeks_has_no_interval(house):
    short = evaluate(house, idle, "validation")
    assert short.captured_interval is None
    assert compare(short, short).interval is None
    assert any("at least two weeks" in note for note in short.notes)


def test_runs_of_fine_steps_around_a_gap_have_a_row_each(tmp_path):
    table = site_table(6, minutes=5)
    table.iloc[3 * 288 : 4 * 288, 1] = np.nan
    settings = CONTINUOUS | {"step_minutes": 5}
    hub = site(tmp_path, table, settings, test_from="2024-01-03", gaps="skip")
    scores = {"idle": evaluate(hub, idle)}
    assert tidy_scores(scores)["episode"].tolist() == ["2024-01-03", "2024-01-05"]
    costs = tidy_schedules(scores).groupby("episode")["cost"]
    assert costs.size().tolist() == [288, 576]
    assert costs.sum().tolist() == pytest.approx(scores["idle"].episodes["cost"].tolist())
    assert by_week(scores["idle"])["weeks"].tolist() == pytest.approx([1 / 7, 2 / 7])


def test_a_window_is_scored_from_its_own_state_and_known_as_training_data(house):
    env = HubEnv(house)
    env.reset(seed=1)
    window = env.episode
    own = solve(house, window)
    found = evaluate(house, scripted(own.actions), episodes=window, plans=[own])
    assert found.captured == pytest.approx(1, abs=1e-4)
    assert any("1 of 1 episodes are in the training split" in note for note in found.notes)
    emptier = replace(window, initial={"battery.level_kwh": 0.0})
    with pytest.raises(HubError, match="another start"):
        evaluate(house, idle, episodes=emptier, plans=[own])


def test_a_committed_run_has_a_time_limit_and_says_which_figure_is_used(house, plan, monkeypatch):
    units = {"devices.gas": gas(), "devices.unit": engine(max_input_kw=4, start_cost=1)}
    assert optima.limit_for(house.variant(change=units), None) == optima.COMMITTED_SECONDS
    assert optima.limit_for(house.variant(change={"continuous": False}), None) is None
    assert optima.limit_for(house, 5) == 5

    limits, cut = [], replace(plan, status="time_limit", bound=plan.cost - 10)
    monkeypatch.setattr(score, "solve_all", lambda *_, **k: limits.append(k["time_limit"]) or [cut])
    found = evaluate(house, idle)
    assert limits == [optima.LINEAR_SECONDS]
    assert [found.optimum, by_week(found)["optimum"].sum()] == pytest.approx([plan.cost - 10] * 2)
    assert (
        f"10.00 above the bound. Against them, regret is {found.regret - 10:.2f}" in found.notes[0]
    )


def test_hindsight_by_day_agrees_with_solving_all_the_rest(house, plan):
    run, actions = plan.episode, np.random.default_rng(0).uniform(-1, 1, plan.actions.shape)
    found = hindsight(house, scripted(actions), run)
    env, exact = HubEnv(house, episodes=[run]), []
    env.reset(seed=0)
    for t, action in enumerate(actions):
        if t % 24 == 0:
            exact.append(solve(house, run, start=env.get_state()).cost)
        env.step(action)
    assert found.steps["span"].tolist() == [24] * 24
    assert found.steps["best_before"].tolist() == pytest.approx(exact, abs=1e-4)
    assert found.steps["regret"].sum() == pytest.approx(found.regret)
    assert found.regret == pytest.approx(found.steps["cost"].sum() - plan.cost)
    assert "is estimated" in found.notes[0]


def test_a_peak_is_blamed_on_its_day_and_only_for_what_the_month_did_not_need(tmp_path):
    table = site_table(31).assign(price=0.1, load=5.0, sun=0.0)
    table.iloc[28 * 24, 1] = 13.0  # With the battery's 1 kW, January needs 12 kW.
    change = {"grid.demand_charge_per_kw": 10, "battery.max_discharge_kw": 1}
    change |= {"battery.max_charge_kw": 10, "battery.charge_efficiency": 1}
    hub = site(tmp_path, table, CONTINUOUS, test_from="2024-01-01").variant(change=change)
    run = hub.episodes("test")[0]
    actions = np.zeros((run.steps, 2))
    actions[30, HubEnv(hub, "test").action_names.index("battery")] = 1.0  # 15 kW on the 2nd.
    regrets = hindsight(hub, scripted(actions), run).steps["regret"].to_numpy()
    assert regrets[1] == pytest.approx(10 * (15 - 12), abs=1e-3)
    assert np.abs(regrets[[0, *range(2, 20)]]).max() < 1e-3


def test_the_estimate_is_exact_in_a_runs_last_week_on_random_sites():
    kinds = set()
    for seed in range(12):
        hub, rng = random_site(Random(seed)), np.random.default_rng(seed)
        run = hub.episodes("test")[0]
        actions = rng.uniform(-1, 1, (run.steps, len(HubEnv(hub, "test").action_names)))
        (trace,), step = Recording(hub, [run], [actions]).traces, run.steps // 2
        exact = solve(hub, run, start=trace.state(step)).cost
        noise = 1e-4 * trace.totals["cost"].abs().sum()
        assert Prospects(solve(hub, run)).best(trace, step, 600) == pytest.approx(exact, abs=noise)
        kinds |= {device.kind for device in hub.devices.values()}
    assert {"building", "ev_charger"} <= kinds


@pytest.fixture
def pooled_plan(shared):
    cars = pd.read_csv(shared / "sites/workplace/sessions.csv")
    cars = cars.query("site == 'jpl' and '2019-06-03' <= arrival < '2019-06-05'")
    park = {"kind": "ev_charger", "carrier": "electricity", "max_kw": 6.6, "pooled": True}
    park["sessions"] = cars[["arrival", "departure", "kwh", "station"]]
    devices = {"grid": grid({"16-21": 0.3, "other": 0.1}, demand_charge_per_kw=15), "cars": park}
    hub = hubenv.Hub(continuous=True, step_minutes=15, devices=devices)
    return solve(hub, hub.episodes("train")[0])


def test_a_pooled_car_parks_optimum_is_traced_at_its_own_cost(pooled_plan):
    traced = optima.trace_of(pooled_plan).totals["cost"].sum()
    assert traced == pytest.approx(pooled_plan.cost, rel=1e-3)


def test_pooled_actions_strand_no_car_and_say_what_they_cost(pooled_plan):
    with pytest.warns(UserWarning, match="cannot follow the plan") as caught:
        actions = pooled_plan.actions
    (trace,) = Recording(pooled_plan.hub, [pooled_plan.episode], [actions]).traces
    cost = trace.totals["cost"].sum()
    assert f"its actions cost {cost:,.7g}," in str(caught[0].message)
    assert trace.totals["missed_kwh"].sum() == pytest.approx(0, abs=1e-6)
    assert cost < 1.1 * pooled_plan.cost


def test_a_plan_no_better_than_idle_gives_no_second_regret():
    hub = run_hub([1.0, 2.0], house=load(1))
    plan = replace(solve(hub, hub.episodes("test")[0]), status="time_limit", bound=1.0)
    (note,) = optima.unproven_notes([plan], idle=3.0, cost=2.0)
    assert "No plan better than idle was found" in note
    assert "Against them" not in note
