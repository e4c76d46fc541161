import copy

import gymnasium as gym
import numpy as np
import pytest
from mo_gymnasium import wrappers as mo
from mo_gymnasium.wrappers import vector as mo_vector

from hubenv import HubError, HubVectorEnv
from hubenv.wrappers import ConstraintCost, MultiObjective
from small_hubs import battery, grid, hub_of, load

# Each step buys 6 kWh for 1.2, emits 2.4 kg that cost 0.12, and leaves 4 kWh unserved for 40.
HUB = hub_of(
    2,
    {"carbon_price": 0.05, "penalties": {"unserved": 10.0}},
    grid=grid(0.2, max_kw=6, co2_kg_per_kwh=0.4),
    house=load(10),
    battery=battery(),
)
IDLE, STEP = np.zeros(1, dtype="f4"), np.array([-1.2, -2.4, -4.0])


def make(wrapper=MultiObjective, **keys):
    env = wrapper(gym.make("hubenv/Hub-v0", hub=HUB), **keys)
    env.reset(seed=0)
    return env


def test_the_reward_is_minus_each_signal():
    env = make()
    for each in (copy.deepcopy(env), env):
        reward = each.step(IDLE)[1]
        np.testing.assert_allclose(reward, STEP, rtol=1e-6)
        assert reward in each.unwrapped.reward_space
        assert each.unwrapped.reward_dim == each.reward_dim == 3


def test_weights_give_back_the_hubs_own_reward():
    env = make(objectives=["operating_cost", "co2_kg", "penalty_cost"])
    again = gym.make(env.spec)
    again.reset(seed=0)
    _, reward, _, _, info = mo.LinearReward(again, np.array([1, 0.05, 1])).step(IDLE)
    assert reward == pytest.approx(-41.32) == -info["cost"]


def test_mo_gymnasiums_wrappers():
    clipped = mo.MOClipReward(make(), 2, -1, 0).step(IDLE)[1]
    np.testing.assert_allclose(clipped, [-1.2, -2.4, -1], rtol=1e-6)
    normalised = mo.MONormalizeReward(make(), 0).step(IDLE)[1]
    assert normalised[0] != pytest.approx(STEP[0])
    np.testing.assert_allclose(normalised[1:], STEP[1:], rtol=1e-6)
    envs = mo_vector.MORecordEpisodeStatistics(mo_vector.MOSyncVectorEnv([make, make]))
    envs.reset(seed=0)
    info = [envs.step(np.zeros((2, 1), "f4")) for _ in range(2)][-1][4]
    np.testing.assert_allclose(info["episode"]["r"], [2 * STEP] * 2, rtol=1e-6)


@pytest.mark.parametrize(("keys", "cost"), [({}, 4), ({"constraint": "co2_kg"}, 2.4)])
def test_a_constraint_takes_the_penalties_out_of_the_reward(keys, cost):
    _, reward, _, _, info = make(ConstraintCost, **keys).step(IDLE)
    assert (reward, info["cost"], info["total_cost"]) == pytest.approx((-1.32, cost, 41.32))


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (lambda: make(objectives=["co2"]), "Did you mean 'co2_kg'"),
        (lambda: make(objectives="co2_kg"), "a list of names"),
        (lambda: make(objectives={"cost", "co2_kg"}), "a list of names"),
        (lambda: make(objectives=3), "a list of names"),
        (lambda: MultiObjective(make(ConstraintCost), objectives=["cost"]), "no longer money"),
        (lambda: ConstraintCost(gym.Wrapper(make(ConstraintCost))), "no longer money"),
        (lambda: make(ConstraintCost, constraint="violations"), "Did you mean 'violation_kwh'"),
        (lambda: MultiObjective(HubVectorEnv(2, HUB)), "wraps one hub environment"),
    ],
)
def test_mistakes_are_named(wrong, message):
    with pytest.raises(HubError, match=message):
        wrong()
