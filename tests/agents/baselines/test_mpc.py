import random

import numpy as np
import pandas as pd
import pytest

import hubenv
from hubenv import Hub, HubEnv
from hubenv_agents import decide, load_policy
from hubenv_agents.baselines.end_guard import guarded_series
from hubenv_oracle import evaluate, rollout, solve
from promises import rounding
from random_hubs import HubMaker
from small_hubs import battery, grid, hub_of, load, only, site, site_table


@pytest.mark.parametrize("seed", range(25))
def test_with_nothing_unknown_it_reaches_the_optimum_from_every_state_on_the_way(seed):
    rng = random.Random(seed)
    while True:  # An optimum that pays penalties can need requests that MPC does not make.
        hub = Hub(**HubMaker(rng).keys())
        plan = solve(hub, only(hub))
        if plan.penalty_cost == 0 and hub.penalties.model_dump(exclude_none=True) == {}:
            break
    score = evaluate(hub, load_policy("mpc-perfect", hub), plans=[plan])
    assert score.regret <= 1e-4 * abs(plan.cost) + 1e4 * rounding(hub, plan.schedule)


@pytest.mark.parametrize("name", ["mpc", "mpc-stochastic", "rule"])
def test_what_is_not_yet_known_changes_no_action(tmp_path, name):
    hub = site(tmp_path, site_table())
    policy, day = load_policy(name, hub), hub.episodes("test")[0]
    other = day.replace(load=day.series["load"] * np.where(np.arange(24) < 6, 1, 3))
    runs = []
    for episode in (day, other):
        env = HubEnv(hub, **policy.env_options)
        observation, _ = env.reset(options={"episode": episode})
        runs.append([])
        for _ in range(6):
            runs[-1].append(policy(observation))
            observation, *_ = env.step(runs[-1][-1])
    np.testing.assert_array_equal(*runs)


def test_it_knows_the_calendar_and_keeps_its_peak_over_a_long_episode(tmp_path):
    change = {"grid.price": {"wed 17-21": 1.0, "other": 0.1}, "grid.demand_charge_per_kw": 3}
    hub = site(tmp_path, site_table(), {"episode_steps": 120}).variant(change=change)
    episode = hub.episodes("train")[0]
    scores = [evaluate(hub, load_policy(n, hub), episodes=episode) for n in ("mpc-perfect", "mpc")]
    assert scores[0].captured == pytest.approx(1, abs=1e-3)
    assert 0.8 < scores[1].captured < 1


def test_a_plan_that_ends_early_does_not_empty_the_store_for_its_end():
    prices = [0.1] * 95 + [1.0]
    cells = battery(10, initial_kwh=10, final="at_least", charge_efficiency=0.5)
    hub = hub_of(96, grid=grid(prices), house=load(10), battery=cells)
    assert evaluate(hub, load_policy("mpc", hub)).regret == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("name", ["mpc", "rule"])
def test_enough_of_a_daily_cap_is_kept_back(name):
    hub = hubenv.load("district")
    days = sorted(hub.episodes("validation"), key=lambda day: -day.series["heat_kw"][-5:].sum())
    assert rollout(hub, load_policy(name, hub), days[:3])["unserved_kwh"].sum() == 0


def test_the_rule_buys_low_and_sells_high():
    hub = hub_of(4, grid=grid([0.1, 0.1, 0.3, 0.3]), house=load(10), battery=battery())
    assert evaluate(hub, load_policy("rule", hub)).captured == pytest.approx(1)


def test_a_slow_store_is_planned_over_its_whole_cycle():
    cells = battery(300, initial_kwh=290, max_charge_kw=8, max_discharge_kw=8)
    supply = grid({"sat-sun": 0.05, "other": 0.3})
    hub = hub_of(42, {"step_minutes": 240}, grid=supply, house=load(10), battery=cells)
    assert evaluate(hub, load_policy("mpc", hub)).captured == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("name", ["rule", "mpc-stochastic"])
def test_nothing_is_learnt_from_the_test_split_for_want_of_a_training_split(tmp_path, name):
    with pytest.raises(hubenv.HubError, match=r"train split .* is empty"):
        load_policy(name, site(tmp_path, site_table(), test_from="2024-01-01"))


@pytest.mark.parametrize("name", ["village", "quarter"])
def test_called_with_observations_alone_it_costs_what_it_does_on_outlooks(name):
    hub = hubenv.load(name)
    mpc, episodes = load_policy("mpc", hub), hub.episodes("test")[:1]
    wrapped = rollout(hub, lambda observation: mpc(observation), episodes)
    assert wrapped["cost"].sum() == pytest.approx(rollout(hub, mpc, episodes)["cost"].sum(), 1e-4)


def dated(test_day, training, **devices):
    """Nine days of `training` and then `test_day`, as the series `x`."""
    values = np.concatenate([np.resize(training, 9 * 24), test_day])
    table = pd.DataFrame({"x": values}, pd.date_range("2024-01-01", periods=240, freq="h"))
    return Hub(series={"data": table, "test_from": "2024-01-10"}, devices=devices)


def spike():
    prices = np.full(24, 0.1)
    prices[[17, 18]] = 9, 3
    usual = np.linspace(0.08, 0.12, 24)
    return dated(prices, usual, grid=grid("x", sell_price="x"), battery=battery(5))


def test_it_tells_apart_prices_beyond_the_observations_range():
    hub = spike()
    score = evaluate(hub, load_policy("mpc-perfect", hub))
    assert score.cost == pytest.approx(5 * (0.1 - 9))
    assert score.regret == pytest.approx(0, abs=1e-4)


def test_it_stores_for_a_load_that_training_never_had():
    heat = np.full(24, 400.0)
    heat[17:20] = 900
    hub = dated(
        heat,
        [0.0],
        network=grid(0.1, carrier="heat", max_kw=600),
        rooms=load("x", "heat"),
        tank=battery(1000, carrier="heat"),
    )
    score = evaluate(hub, load_policy("mpc-perfect", hub))
    assert score.unserved_kwh == pytest.approx(0, abs=1e-3)
    assert score.cost == pytest.approx(0.1 * heat.sum())


def test_it_warns_of_a_bare_observation_that_is_cut_off():
    hub = spike()
    policy = load_policy("mpc-perfect", hub)
    observation, _ = HubEnv(hub, "test", **policy.env_options).reset(seed=0)
    with pytest.warns(UserWarning, match=r"'x\+17' is so far .* cut off"):
        policy(observation)


@pytest.mark.filterwarnings("error")
def test_decide_hands_it_a_spike_as_it_is():
    prices = [3, 9] + [0.1] * 22
    now = {"time": "2024-02-01", "state": {"battery.level_kwh": 5}, "forecasts": {"x": prices}}
    assert decide(spike(), "mpc", **now).set_points["battery"] == pytest.approx(0, abs=1e-4)


def test_it_keeps_a_margin_for_a_tank_that_only_a_small_plant_can_refill():
    heat = np.full(24, 100.0)
    heat[23] = 108
    hub = dated(
        heat,
        [100.0],
        gas=grid({"22-24": 0.1, "other": 0.2}, carrier="gas"),
        boiler={"kind": "converter", "input": "gas", "outputs": {"heat": 1}, "max_input_kw": 150},
        rooms=load("x", "heat"),
        tank=battery(500, carrier="heat", initial_kwh=300),
    )
    assert rollout(hub, load_policy("mpc", hub), hub.episodes("test"))["penalty_cost"].sum() == 0


def test_it_keeps_no_margin_where_the_plant_has_power_to_spare():
    assert not guarded_series(hubenv.load("microgrid")).any()
