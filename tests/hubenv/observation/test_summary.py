import dataclasses
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from hubenv import HubEnv, HubError
from hubenv.wrappers import DictObservations
from running_sites import estate, home
from small_hubs import battery, grid, hub_of, load, site_table

OPTIONS = {"action_mode": "curve", "slices": 16, "indexed": True, "summary": True}


def seen_in(hub, episode, steps, episodes=None):
    env = HubEnv(hub, episodes=episodes or [episode], **OPTIONS)
    seen, rng = [env.reset(options={"episode": episode})[0]], np.random.default_rng(0)
    for _ in range(steps):
        seen.append(env.step(rng.uniform(-0.3, 0.3, env.action_space.shape))[0])
    assert all(each in env.observation_space for each in seen)
    return np.array(seen)


def test_the_curve_is_the_price_that_a_stored_kwh_will_save():
    """The first 5 of 10 kWh meet the load at 0.4, and the rest that at 0.2."""
    hub = hub_of(
        3, grid=grid([0.1, 0.4, 0.2]), house=load(5), battery=battery(10, max_discharge_kw=5)
    )
    env = HubEnv(hub, **OPTIONS)
    seen = dict(zip(env.observation_names, env.reset()[0], strict=True))
    entries = np.array([seen[f"summary:battery.value_{k + 1}"] for k in range(16)])
    prices = np.array([0.1, 0.4, 0.2])
    values = prices.mean() + prices.std() * np.sinh(5 * entries) / 3
    assert values == pytest.approx([0.4] * 8 + [0.2] * 8, rel=1e-4)


def test_its_curve_refills_a_store_for_a_runs_end_without_a_new_peak():
    """The last hour is the cheapest, and 18 kW in it would be the month's peak."""
    times = pd.date_range("2024-01-01", periods=31 * 24, freq="h")
    table = pd.DataFrame({"price": 0.3 - 0.01 * times.hour, "load": 4.0}, times)
    devices = {
        "grid": grid("price", max_kw=60, demand_charge_per_kw=10),
        "battery": battery(20, initial_kwh=18, max_charge_kw=20),
    }
    env = HubEnv(home(table, devices=devices), "test", **OPTIONS)
    curve = [env.observation_names.index(f"summary:battery.value_{k + 1}") for k in range(16)]
    seen, bought = env.reset()[0], []
    for _ in range(72):  # A ceiling of 7 kW lies five spreads above the load.
        seen, *_, info = env.step(np.array([np.arcsinh(3 * 5) / 5, *seen[curve]]))
        bought.append(info["flows"]["grid.buy_kw"])
    assert max(bought) == pytest.approx(7, rel=1e-3)
    assert info["missed_kwh"] == 0


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize(("published", "unknown_from"), [(0, 7), (5, 12)])
def test_it_shows_nothing_of_the_future(continuous, published, unknown_from):
    hub = estate(continuous=continuous, series={"price": {"published_hours": published}})
    episode = hub.episodes("test")[0]
    steps = np.arange(episode.steps)
    other = episode.replace(
        load=episode.series["load"] * np.where(steps >= 7, 2, 1),
        price=episode.series["price"] * np.where(steps >= unknown_from, 3, 1),
    )
    first, second = (seen_in(hub, each, 7) for each in (episode, other))
    np.testing.assert_array_equal(first[:7], second[:7])
    assert (first[7] != second[7]).any()


@pytest.mark.parametrize("pooled", [False, True])
def test_it_shows_nothing_of_cars_to_come(pooled):
    hub = estate(charger={"pooled": pooled})
    run = hub.episodes("test")[0]
    cars = run.sessions["park"]
    empty = dataclasses.replace(run, sessions={"park": cars[cars[:, 0] < 12]})
    np.testing.assert_array_equal(seen_in(hub, run, 15), seen_in(hub, empty, 15))


@pytest.mark.parametrize("max_discharge_kw", [0, 3])
@pytest.mark.parametrize("come", [1, 2, 3])
def test_a_car_does_not_know_that_the_next_comes_in_its_last_step(come, max_discharge_kw):
    times = pd.date_range("2024-01-29 00:40", periods=4, freq="4h")
    cars = pd.DataFrame({"arrival": times, "departure": times + pd.Timedelta("230min"), "kwh": 9})
    hub = estate(charger={"sessions": cars, "max_discharge_kw": max_discharge_kw})
    run = hub.episodes("test")[0]
    fewer = dataclasses.replace(run, sessions={"park": run.sessions["park"][:come]})
    first, second = (seen_in(hub, each, 4 * come) for each in (run, fewer))
    np.testing.assert_allclose(first[:-1], second[:-1], atol=1e-6)
    assert (first[-1] != second[-1]).any()


def test_it_does_not_depend_on_the_other_episodes():
    hub = estate(continuous=False)
    days = hub.episodes("test")
    alone, among = (seen_in(hub, days[1], 23, episodes) for episodes in (None, days))
    np.testing.assert_allclose(alone, among, atol=1e-6)


def test_its_memory_does_not_grow_with_rows_times_leads():
    hub = home(site_table(31, 2), minutes=2, continuous=False, episode_steps=720)
    HubEnv(hub, episodes=hub.episodes("test")[:1], **OPTIONS)
    tracemalloc.start()
    HubEnv(hub, "validation", **OPTIONS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    plain = 4 * 2 * (7 * 720) * 720  # The look-ahead of two series, in single precision.
    assert peak < 2 * plain


def test_prices_far_beyond_training_leave_the_curve_as_it_was():
    hub = home(site_table(31))
    run, names = hub.episodes("test")[0], HubEnv(hub, **OPTIONS).observation_names
    curve = [i for i, name in enumerate(names) if name.startswith("summary:battery.value")]
    usual, high = (seen_in(hub, run.take(run, ["price"], k), 5)[:, curve] for k in (1, 6))
    np.testing.assert_allclose(usual, high, atol=1e-4)


def test_it_follows_the_plain_observation_and_has_its_own_part():
    plain, env = HubEnv(home()), HubEnv(home(), **OPTIONS)
    first = plain.reset(seed=1)[0]
    np.testing.assert_array_equal(env.reset(seed=1)[0][: len(first)], first)
    names = DictObservations(env).names["summary"]
    assert names.tolist() == list(env.observation_names[len(first) :])


def test_it_needs_indexed_curves():
    with pytest.raises(HubError, match=r"summary.*needs action_mode="):
        HubEnv("village", summary=True)
