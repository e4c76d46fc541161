"""What the planner plans for, and what its actions may depend on."""

import dataclasses
import random
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pandas as pd
import pytest

from hubenv import Hub, HubEnv
from hubenv.model.episodes import excerpt_of
from hubenv_agents import load_policy, train
from hubenv_agents.planner.policy import Planner
from hubenv_oracle import evaluate, rollout, solve
from promises import check_physics, play, turnover
from random_sites import SiteMaker, random_site
from running_sites import estate, home, sessions
from small_hubs import battery, grid, load, site_table

PARK = {"kind": "ev_charger", "carrier": "electricity", "max_kw": 7}


def planner_for(hub):
    return train(hub, "planner", steps=1)


def actions_of(hub, policy, episode, steps=None):
    env, taken = HubEnv(hub, episodes=[episode], **policy.env_options), []
    env.reset(options={"episode": episode})
    for _ in range(steps or episode.steps):
        taken.append(policy.act_on_outlooks(env.simulator.outlooks(policy.horizon_hours))[0])
        env.step(taken[-1])
    return np.array(taken)


def audited_cost(hub, policy):
    (episode,) = hub.episodes("test")
    cost, schedule, infos = play(hub, episode, actions_of(hub, policy, episode))
    check_physics(hub, episode, schedule, cost, turnover(infos))
    assert policy.failures == 0
    return cost, turnover(infos)


def site_with_a_past(rng):
    """A random site after three weeks of its own steps over and over, to train on."""
    maker = SiteMaker(rng)
    keys = maker.keys()
    data, midnight = keys["series"]["data"], maker.times[0].normalize()
    times = pd.date_range(midnight - pd.Timedelta(days=21), maker.times[0], freq=maker.times.freq)
    past = data.iloc[np.arange(1 - len(times), 0) % len(data)].set_axis(times[:-1])
    keys["series"] |= {"data": pd.concat([past, data]), "test_from": midnight.date()}
    for device in keys["devices"].values():
        if device["kind"] == "storage" and isinstance(device["capacity_kwh"], str):
            device.pop("final_kwh", None)  # It was drawn to fit the last step alone.
            device["final"] = "free"
    return Hub(**keys)


@pytest.mark.parametrize("seed", [*range(8), 9, 13])
def test_mpc_runs_a_random_site_and_with_the_true_future_is_near_the_optimum(seed):
    hub = random_site(random.Random(seed))
    audited_cost(hub, load_policy("mpc", hub))
    cost, scale = audited_cost(hub, load_policy("mpc-perfect", hub))
    (episode,) = hub.episodes("test")
    plan = solve(hub, episode)
    # It weighs a charge as if the run's month went on, and prices all shortfalls alike.
    exact = not plan.penalty_cost and not (hub.continuous and hub.model([episode]).peaks)
    assert cost == pytest.approx(plan.cost, abs=(1e-3 if exact else 0.1) * scale)


@pytest.mark.parametrize("seed", range(8))
def test_the_planner_runs_a_random_site(seed):
    hub = site_with_a_past(random.Random(seed))
    if HubEnv(hub).action_names[0] != "none":
        trained = planner_for(hub)
        fitted = trained.forecaster, trained.end_values
        audited_cost(hub, Planner(hub, *fitted, scenarios=2))


def busy_site(table, cars):
    devices = {
        "grid": grid("price", max_kw=60, demand_charge_per_kw=5),
        "park": PARK | {"sessions": cars},
    }
    series = {"validation_from": "2024-01-16", "test_from": "2024-01-20"}
    return home(table, devices=devices, series=series)


@pytest.fixture(scope="module")
def busy():
    hub = busy_site(site_table(31), sessions())
    return hub, planner_for(hub)


@pytest.mark.parametrize("name", ["mpc", "planner"])
@pytest.mark.parametrize("what", ["load", "price", "cars"])
def test_what_is_not_yet_published_changes_no_action(busy, name, what):
    table, cars = site_table(31), sessions()
    steps, published_days = 11, int(what == "price")
    change = pd.Timestamp("2024-01-20") + pd.Timedelta(days=published_days, hours=steps)
    if what == "cars":
        cars.loc[cars["arrival"] >= change, "kwh"] *= 2
    else:
        table.loc[pd.to_datetime(table.index) >= change, what] *= 3
    actions = []
    for hub in (busy[0], busy_site(table, cars)):
        policy = load_policy(name, hub) if name == "mpc" else busy[1].for_hub(hub)
        actions.append(actions_of(hub, policy, hub.episodes("test")[0], 30))
    np.testing.assert_allclose(actions[0][:steps], actions[1][:steps], atol=1e-6)
    assert np.abs(actions[0] - actions[1]).max() > 0.01


def test_costs_do_not_depend_on_what_ran_before_or_beside(busy):
    hub, trained = busy
    run = hub.episodes("test")[0]
    heavy = dataclasses.replace(run, series=run.series | {"load": 3 * run.series["load"]})
    episodes = [excerpt_of(each, 0, 84) for each in (heavy, run)]

    def fresh():
        return dataclasses.replace(trained, hub=None).for_hub(hub)

    def cost(policy, *some):
        return rollout(hub, policy, some)["cost"].tolist()

    alone = [cost(fresh(), each)[0] for each in episodes]
    assert cost(fresh(), *episodes) == pytest.approx(alone, rel=1e-6)
    shared = fresh()
    with ThreadPoolExecutor(2) as pool:
        threaded = list(pool.map(lambda each: cost(shared, each)[0], episodes))
    assert threaded == pytest.approx(alone, rel=1e-6)


def four_hourly(columns, test_from, **devices):
    times = pd.date_range("2024-01-01", periods=len(next(iter(columns.values()))), freq="4h")
    series = {"data": pd.DataFrame(columns, times), "stamp": "start", "test_from": test_from}
    return Hub(series=series, devices=devices, step_minutes=240, continuous=True)


def captured(hub):
    policies = load_policy("mpc", hub), planner_for(hub)
    return [evaluate(hub, policy).captured for policy in policies]


def test_it_does_not_shave_a_peak_that_the_month_will_pass_anyway():
    """Saturdays set the peak. Until the first one, charging at night is free of the charge."""
    hours = np.arange(6 * 121) * 4
    saturday_noon = (hours // 24 % 7 == 5) & (hours % 24 == 12)
    hub = four_hourly(
        {"load": np.where(saturday_noon, 60.0, 10.0)},
        "2024-04-01",
        grid=grid({"0-4": 0.1, "other": 0.2}, demand_charge_per_kw=20),
        load=load("load"),
        battery=battery(80, max_charge_kw=20, max_discharge_kw=4),
    )
    mpc, planner = captured(hub)
    assert planner > max(mpc + 0.02, 0.99)


def test_it_fills_the_battery_for_cars_that_have_not_arrived():
    """Each day a car needs all that its station gives, in the expensive hours."""
    days = pd.date_range("2024-01-01", periods=35)
    cars = {"arrival": days + pd.Timedelta(hours=16), "departure": days + pd.Timedelta(hours=20)}
    hub = four_hourly(
        {"load": np.full(6 * 35, 0.1)},
        "2024-01-29",
        grid=grid({"0-4": 0.1, "other": 0.5}),
        load=load("load"),
        battery=battery(30, initial_kwh=0, max_charge_kw=10, charge_efficiency=0.9),
        park=PARK | {"sessions": pd.DataFrame(cars | {"kwh": 28.0, "station": "a"})},
    )
    mpc, planner = captured(hub)
    assert planner > max(mpc + 0.2, 0.95)


@pytest.mark.parametrize("name", ["mpc", "planner"])
def test_steps_without_a_plan_are_idle_and_each_score_counts_its_own(busy, name, monkeypatch):
    hub = busy[0]
    policy = load_policy(name, hub) if name == "mpc" else busy[1]
    episodes = [excerpt_of(hub.episodes("test")[0], *rows) for rows in ((0, 3), (24, 32))]
    plans = [solve(hub, each) for each in episodes]

    def broken(_):
        raise RuntimeError("no luck")

    for _ in range(2):
        with monkeypatch.context() as patch:
            patch.setattr(highspy.Highs, "run", broken)
            score = evaluate(hub, policy, episodes=episodes, plans=plans)
        assert score.cost == pytest.approx(score.idle)
        assert sum("no plan in 11 of 11 steps" in note for note in score.notes) == 1
    notes = evaluate(hub, policy, episodes=episodes, plans=plans).notes
    assert not any("no plan" in note for note in notes)


def test_numbers_that_are_not_finite_leave_a_step_idle():
    hub = estate()
    trained = planner_for(hub)
    broken = dataclasses.replace(trained.forecaster, weights=trained.forecaster.weights * np.nan)
    policy = dataclasses.replace(trained, forecaster=broken, hub=None)
    with pytest.warns(UserWarning, match="no plan in 29 of 30 steps"):
        rollout(hub, policy, [excerpt_of(hub.episodes("test")[0], 0, 30)])
