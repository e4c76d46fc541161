import numpy as np
import pandas as pd
import pytest

from hubenv import Hub, HubEnv
from hubenv_agents.planner.forecaster import Forecaster
from small_hubs import battery, grid, load

DAY = 6


def weekly_site(factor=1, spikes=0.0):
    """Each day of the week has a level of its own. Prices are `factor` times higher from June."""
    times = pd.date_range("2024-01-01", "2024-07-31 20:00", freq="4h")
    level = np.array([3, 9, 4, 8, 2, 7, 5])[times.day_of_week] + np.sin(times.hour / 4)
    noise = np.random.default_rng(0).normal(1, 0.02, (2, len(times)))
    price = level * noise[1] * np.where(times >= "2024-06-01", factor, 1) / 50
    noise[0] += 5 * (np.random.default_rng(1).random(len(times)) < spikes * (times.month < 6))
    data = pd.DataFrame({"load": level * noise[0], "price": price}, times)
    series = {"data": data, "stamp": "start", "validation_from": "2024-06-01"}
    return Hub(
        series=series | {"test_from": "2024-07-01"},
        devices={"grid": grid("price"), "load": load("load"), "battery": battery()},
        step_minutes=240,
        continuous=True,
    )


def errors(hub, forecaster, name, count=1):
    """The mean errors of the learned and the built-in forecast, as shares of the true values."""
    (run,) = hub.episodes("test")
    env, found = HubEnv(hub, episodes=[run], lookahead_hours=48), []
    env.reset(seed=0)
    row = list(hub.timed_series()).index(name)
    for step in range(14 * DAY):
        (outlook,) = env.simulator.outlooks(48)
        learned = np.median(forecaster.futures(outlook, DAY, count), axis=0)
        leads = np.arange(outlook.known[row], 2 * DAY)
        true = run.series[name][step + leads]
        found.append([np.abs(f[row, leads] / true - 1).mean() for f in (learned, outlook.ahead)])
        env.step(np.zeros(1))
    return np.mean(found, axis=0)


@pytest.fixture(scope="module")
def forecaster():
    return Forecaster.fit(weekly_site(), 2 * DAY, 0)


@pytest.mark.parametrize("name", ["load", "price"])
def test_it_beats_the_built_in_forecast_on_a_weekly_pattern(forecaster, name):
    learned, built_in = errors(weekly_site(), forecaster, name)
    assert learned < built_in / 3


def test_it_holds_when_prices_triple(forecaster):
    usual, tripled = (errors(weekly_site(factor), forecaster, "price")[0] for factor in (1, 3))
    assert tripled < 1.2 * usual


def test_a_meters_spikes_in_training_do_not_spoil_the_middle_scenario():
    hub = weekly_site(spikes=0.02)
    learned, built_in = errors(hub, Forecaster.fit(hub, 2 * DAY, 0), "load", 16)
    assert learned < built_in / 3


def test_scenarios_have_the_single_forecast_as_their_mean(forecaster):
    env = HubEnv(weekly_site(), "test", lookahead_hours=48)
    env.reset(seed=0)
    (outlook,) = env.simulator.outlooks(48)
    one, many = (forecaster.futures(outlook, DAY, count) for count in (1, 16))
    assert many.mean(axis=0) == pytest.approx(one[0])
    assert many[:, :, -1].std(axis=0).all()
