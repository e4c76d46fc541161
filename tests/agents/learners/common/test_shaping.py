import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from hubenv import HubError, HubVectorEnv
from hubenv_agents import load_policy
from hubenv_agents.learners.common.shaping import ShapedReward
from hubenv_oracle import rollout


def shaped_env(hub, envs, **options):
    return ShapedReward(HubVectorEnv(envs, hub, autoreset_mode=AutoresetMode.SAME_STEP, **options))


def play(env, steps, rng):
    """Each environment follows its own random plan. Returns shaped returns and true costs."""
    returns, costs = np.zeros(env.num_envs), np.zeros(env.num_envs)
    for _ in range(steps):
        actions = rng.uniform(-1, 1, env.action_space.shape).astype(np.float32)
        _, rewards, terminated, _, info = env.step(actions)
        returns += rewards
        costs += info["cost"]
    assert terminated.all()
    return returns, costs


@pytest.mark.parametrize("action_mode", ["power", "value"])
@pytest.mark.parametrize("final", ["at_least", "free"])
def test_the_return_is_the_saving_so_policies_rank_as_by_cost(battery_hub, action_mode, final):
    hub = battery_hub(final=final)
    idle = rollout(hub, load_policy("idle", hub), hub.episodes("train"))["cost"].item()
    env = shaped_env(hub, 64, action_mode=action_mode)
    env.reset(seed=0)
    rng = np.random.default_rng(0)
    for _ in range(3):  # later episodes start by autoreset
        returns, costs = play(env, 8, rng)
        assert np.ptp(costs) > 0.5
        money = returns * env.unwrapped.simulator.money_scale
        np.testing.assert_allclose(money, idle - costs, atol=1e-6)


def test_each_day_is_measured_from_its_own_idle_cost(dated_hub):
    hub = dated_hub()
    days = hub.episodes("train")[:6]
    env = shaped_env(hub, 6)
    env.reset(options={"episode": days})
    returns, costs = play(env, 24, np.random.default_rng(0))
    idle = rollout(hub, load_policy("idle", hub), days)["cost"].to_numpy()
    money = returns * env.unwrapped.simulator.money_scale
    np.testing.assert_allclose(money, idle - costs, atol=1e-6)


@pytest.mark.parametrize("action_mode", ["value", "curve"])
def test_an_indexed_return_is_the_saving_over_the_days_own_stakes(dated_hub, action_mode):
    hub = dated_hub()
    day = hub.episodes("train")[0]
    days = [day, day.replace(price=3 * day.series["price"])]
    env = shaped_env(hub, 2, action_mode=action_mode, indexed=True)
    env.reset(options={"episode": days})
    money, rng = env.unwrapped.simulator.money_scales(), np.random.default_rng(0)
    actions = rng.uniform(-0.3, 0.3, (24, *env.single_action_space.shape))
    _, rewards, *_, infos = zip(*(env.step([each, each]) for each in actions), strict=True)
    idle = rollout(hub, load_policy("idle", hub), days)["cost"].to_numpy()
    saving = idle - sum(info["cost"] for info in infos)
    assert np.abs(saving).min() > 0.1
    np.testing.assert_allclose(np.sum(rewards, axis=0) * money, saving, atol=1e-6)
    np.testing.assert_allclose(*np.transpose(rewards), atol=1e-6)  # Step by step, too.


def test_charging_cheaply_is_rewarded_at_once(hub):
    env = shaped_env(hub, 3)
    env.reset(seed=0)
    _, rewards, _, _, info = env.step(np.array([[-0.3], [0.0], [0.3]], dtype=np.float32))
    charging, discharging = info["cost"].argmax(), info["cost"].argmin()
    assert rewards[charging] > 0 > rewards[discharging]
    assert rewards[1] == pytest.approx(0, abs=1e-9)


def test_rewards_do_not_depend_on_size_or_currency(battery_hub):
    returns = []
    for hub in (battery_hub(), battery_hub(size=1e4, money=150)):
        env = shaped_env(hub, 16)
        env.reset(seed=0)
        returns.append(play(env, 8, np.random.default_rng(0))[0])
    np.testing.assert_allclose(*returns, atol=1e-5)


def test_next_step_autoreset_is_refused(hub):
    with pytest.raises(HubError, match="SAME_STEP"):
        ShapedReward(HubVectorEnv(2, hub))
