import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from hubenv import HubEnv, HubError
from hubenv.wrappers import DictObservations, VectorConstraintCost, VectorDictObservations
from hubenv_agents import SB3VecEnv
from hubenv_oracle import evaluate


def test_a_model_trains_on_dictionaries_and_is_scored_as_it_was_trained():
    native = gym.make_vec(
        "hubenv/Village-v0", 4, autoreset_mode="SameStep", max_episode_steps=10, lookahead_hours=3
    )
    envs = SB3VecEnv(VectorDictObservations(VectorConstraintCost(native)))
    envs = VecNormalize(VecMonitor(envs), norm_obs=False)
    model = PPO("MultiInputPolicy", envs, n_steps=16, n_epochs=1, seed=0).learn(64)
    assert [episode["l"] for episode in model.ep_info_buffer] == [10] * 4

    def act(seen):
        return model.predict(seen, deterministic=True)[0]

    by_hand = evaluate("village", act, episodes=2, wrap=DictObservations, lookahead_hours=3)
    assert evaluate("village", model, episodes=2).cost == pytest.approx(by_hand.cost)
    assert by_hand.cost != by_hand.idle


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_an_episodes_last_step_has_its_info(mode):
    same_step = {"autoreset_mode": "SameStep"}
    keys = {"vector_kwargs": same_step} if mode == "sync" else same_step
    envs = SB3VecEnv(gym.make_vec("hubenv/Village-v0", 2, mode, max_episode_steps=2, **keys))
    envs.reset()
    for step in range(3):
        _, rewards, ended, infos = envs.step(np.zeros((2, *envs.action_space.shape), np.float32))
        assert ended.tolist() == [step == 1] * 2
        assert [-info["cost"] for info in infos] == pytest.approx(rewards)


def test_a_single_environment_is_refused():
    with pytest.raises(HubError, match="make_vec"):
        SB3VecEnv(HubEnv("village"))
