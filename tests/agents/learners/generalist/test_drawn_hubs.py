import numpy as np
import pytest

from hubenv import HubEnv, devices
from hubenv_agents.learners.generalist.hubs import MOST_CONTROLS, draw_hub
from hubenv_agents.learners.generalist.series import Climate
from hubenv_oracle.scoring.rollouts import idle_rollout


@pytest.fixture(scope="module")
def hubs():
    return [draw_hub(seed) for seed in range(40)]


def idle_steps(hub):
    env = HubEnv(hub, action_mode="power", detail=False)
    env.reset(seed=0)
    over = False
    while not over:
        *_, terminated, truncated, info = env.step(np.zeros(env.action_space.shape, np.float32))
        over = terminated or truncated
        yield info


def test_a_seed_always_gives_the_same_hub(hubs):
    def costs(hub):
        return [info["cost"] for info in idle_steps(hub)]

    assert costs(draw_hub(3)) == costs(hubs[3]) != costs(hubs[4])


def test_every_kind_of_device_occurs(hubs):
    kinds = {getattr(devices, name) for name in devices.__all__} - {devices.Device}
    assert {type(device) for hub in hubs for device in hub.devices.values()} == kinds
    assert {hub.continuous for hub in hubs} == {False, True}


def test_idle_pays_no_penalty(hubs):
    for hub in hubs:
        for info in idle_steps(hub):
            assert info["unserved_kwh"] == info["surplus_kwh"] == info["missed_kwh"] == 0, hub.name


def test_there_are_a_few_controls(hubs):
    for hub in hubs:
        assert 1 <= HubEnv(hub, action_mode="power").action_space.shape[0] <= MOST_CONTROLS


def test_about_half_of_the_markets_have_negative_prices():
    prices = [Climate(np.random.default_rng(seed), 60, 60).market_price() for seed in range(40)]
    assert 12 <= sum(price.min() < 0 for price in prices) <= 28
    assert max(np.mean(price < 0) for price in prices) < 0.2


def test_a_unit_that_is_locked_on_opens_no_way_to_earn_without_limit():
    """With a free outlet for electricity, this hub's negative prices would."""
    hub = draw_hub(125)
    assert min(day.series["spot"].min() for day in hub.episodes("train")) < 0
    assert np.isfinite(idle_rollout(hub, hub.episodes("train"))["cost"]).all()
