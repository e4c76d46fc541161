import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor
from torch import nn

from hubenv import HubEnv, HubError, HubVectorEnv
from hubenv_agents.learners.common.sb3 import SB3VecEnv
from hubenv_agents.learners.ppo.learner import actor
from hubenv_agents.policies.network import forward
from hubenv_oracle import evaluate


def adapter(hub, envs):
    return SB3VecEnv(HubVectorEnv(envs, hub, autoreset_mode=AutoresetMode.SAME_STEP))


@pytest.mark.parametrize("action_mode", ["power", "value"])
def test_the_environment_passes_the_sb3_checker_without_warnings(hub, dated_hub, action_mode):
    for each in (hub, dated_hub(), "village"):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            check_env(HubEnv(each, action_mode=action_mode), warn=True, skip_render_check=False)
        assert [str(warning.message) for warning in caught] == []


@pytest.mark.parametrize("limit", [None, 5, 8])
def test_the_adapter_agrees_with_sb3s_own_loop_over_single_environments(dated_hub, limit):
    hub = dated_hub()
    keys = {"id": "hubenv/Hub-v0", "hub": hub, "detail": True, "max_episode_steps": limit}
    pair = [
        VecMonitor(each, info_keywords=("cost",))
        for each in (
            SB3VecEnv(gym.make_vec(num_envs=3, autoreset_mode="SameStep", **keys)),
            DummyVecEnv([lambda: gym.make(**keys)] * 3),
        )
    ]
    day, levels, ends = hub.episodes("test")[0], {"battery.level_kwh": 1.0}, 0
    for each in pair:
        each.seed(3)
    for options in (
        None,
        [{"episode": day}, {}, {}],
        [{}, {"state": levels}, {"episode": day, "state": levels}],
        {"episode": day},
    ):
        for each in pair:
            each.set_options(options)
        np.testing.assert_array_equal(*(each.reset() for each in pair))
        for actions in np.random.default_rng(0).uniform(-1, 1, (day.steps + 2, 3, 1)):
            steps = [each.step(actions) for each in pair]
            for info in (*steps[0][3], *steps[1][3]):
                ends += info.get("episode", {}).pop("t", None) is not None
            np.testing.assert_equal(*map(list, steps))
    assert ends >= 24
    for name in ("observation_space", "action_space", "action_names"):
        assert pair[0].get_attr(name) == pair[1].get_attr(name)
    assert pair[0].env_method("get_state", indices=[2]) == pair[1].env_method(
        "get_state", indices=2
    )


def test_short_infos_keep_what_sb3_reads(hub):
    keys = {"autoreset_mode": "SameStep", "max_episode_steps": 2}
    pair = [SB3VecEnv(HubVectorEnv(2, hub, **keys), full_infos=full) for full in (True, False)]
    for each in pair:
        each.reset()
    for read in (["TimeLimit.truncated"], ["TimeLimit.truncated", "terminal_observation"]):
        full, short = (each.step(np.ones((2, 1)))[3] for each in pair)
        np.testing.assert_equal(short, [{key: info[key] for key in read} for info in full])
        assert short[0] is not short[1]


def test_an_option_that_copies_must_share_is_refused_where_they_differ(hub):
    env = adapter(hub, 2)
    env.set_options([{}, {"epsiode": 0}])
    with pytest.raises(HubError, match="not 'epsiode'"):
        env.reset()


def test_seeds_and_options_choose_the_episodes(dated_hub):
    hub = dated_hub()
    env = adapter(hub, 4)
    starts = []
    for seed in (1, 1, 2):
        env.seed(seed)
        starts.append(env.reset())
    np.testing.assert_array_equal(starts[0], starts[1])
    assert not np.array_equal(starts[0], starts[2])

    options = [{"episode": day} for day in hub.episodes("train")[:4]]
    env.set_options(options)
    np.testing.assert_array_equal(env.reset(), [HubEnv(hub).reset(options=o)[0] for o in options])


def test_attributes_belong_to_the_whole_batch(hub):
    env = adapter(hub, 3)
    assert [each.name for each in env.get_attr("hub", [0, 2])] == ["two-price"] * 2
    with pytest.raises(HubError, match="indices"):
        env.set_attr("render_mode", None, indices=0)


def test_next_step_autoreset_is_refused(hub):
    with pytest.raises(HubError, match="SAME_STEP"):
        SB3VecEnv(HubVectorEnv(2, hub))


def test_an_off_policy_algorithm_stores_the_true_ends(hub):
    model = SAC("MlpPolicy", adapter(hub, 2), buffer_size=64, policy_kwargs={"net_arch": [8]})
    model.set_logger(Logger(None, []))
    model.learn(32)
    assert np.flatnonzero(model.replay_buffer.dones[:, 0]).tolist() == [7, 15]


def test_an_unmodified_sb3_model_is_scored_as_it_plays(hub):
    env = HubEnv(hub)
    model = PPO("MlpPolicy", env, n_steps=32, batch_size=32, n_epochs=2, seed=0)
    model.set_logger(Logger(None, []))
    model.learn(64)
    observation, _ = env.reset()
    cost = 0.0
    for _ in range(8):
        observation, reward, *_ = env.step(model.predict(observation, deterministic=True)[0])
        cost -= reward
    assert evaluate(hub, model).cost == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize("activation", [nn.ReLU, nn.Tanh])
def test_the_numpy_actor_gives_sb3s_actions(hub, observations, activation):
    model = PPO("MlpPolicy", HubEnv(hub), policy_kwargs={"activation_fn": activation}, seed=0)
    model.policy.action_net.weight.data *= 200  # so that some actions need clipping
    expected, _ = model.predict(observations, deterministic=True)
    assert 0 < (np.abs(expected) == 1).mean() < 1
    np.testing.assert_allclose(forward(actor(model), observations), expected, atol=1e-5)


def test_a_model_is_not_silently_scored_in_another_environment(hub, tmp_path):
    PPO("MlpPolicy", HubEnv(hub, action_mode="value"), device="cpu").save(tmp_path / "model")
    reloaded = PPO.load(tmp_path / "model")
    assert any("ran in power mode" in note for note in evaluate(hub, reloaded).notes)
    reloaded.action_space = gym.spaces.Box(0, 1)
    with pytest.raises(HubError, match="it acts in Box"):
        evaluate(hub, reloaded)
