import numpy as np
import pytest

from hubenv import Hub, HubEnv
from hubenv_agents import load_policy
from hubenv_oracle import evaluate
from small_hubs import battery, engine, gas, grid, load, site_table


def plant(price="price", **keys):
    """A committed unit that covers the load only in the morning, beside a battery."""
    table = site_table(days=20)
    table["load"] += 4 * (np.arange(len(table)) % 24 >= 12)
    devices = {
        "grid": grid(price),
        "gas": gas(0.06),
        "unit": engine(max_input_kw=18, min_input_kw=8, start_cost=0.5, min_up_hours=2),
        "house": load("load"),
        "battery": battery(12, initial_kwh=6, max_charge_kw=4, charge_efficiency=0.9),
    }
    return Hub(series={"data": table}, devices=devices, **keys)


@pytest.fixture(scope="module")
def tuned():
    hub = plant()
    return hub, load_policy("rule", hub)


@pytest.mark.parametrize("factor", [0.3, 1, 3, 6])
def test_it_saves_at_prices_that_training_never_saw(tuned, factor):
    hub, rule = tuned
    days = [day.take(day, ["price"], factor) for day in hub.episodes("validation")]
    assert evaluate(hub, rule, episodes=days).captured > 0.3


@pytest.mark.parametrize("continuous", [False, True])
def test_it_saves_under_a_tariff_whose_rise_the_observation_cuts_off(continuous):
    start = plant().episodes("test")[0].id
    price = {"series": "price", "times": {f"{start}..2024-12-31": 6, "other": 1}}
    hub = plant(price, continuous=continuous)
    assert evaluate(hub, load_policy("rule", hub)).captured > 0.3


def test_a_batch_of_bare_observations_gives_the_actions_of_each(tuned):
    hub, rule = tuned
    env = HubEnv(hub, **rule.env_options)
    seen = [env.reset(seed=0)[0]]
    seen += [env.step(rule(seen[-1]))[0] for _ in range(5)]
    np.testing.assert_array_equal(rule(np.array(seen)), [rule(each) for each in seen])


def test_a_units_bonus_is_dropped_at_prices_below_those_of_training():
    hub = plant()
    rule, day = load_policy("rule", hub), hub.episodes("validation")[0]
    unit = [entry.name.partition(".")[0] for entry in rule.interface.actions].index("unit")
    rule.settings[0, unit] = 0.5
    env = HubEnv(hub, **rule.env_options)
    days = [day.take(day, ["price"], factor) for factor in (2, 0.3)]
    assert [rule(env.reset(options={"episode": each})[0])[unit] for each in days] == [0.5, 0]
