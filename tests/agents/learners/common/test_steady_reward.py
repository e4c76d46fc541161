import numpy as np
import pytest
from gymnasium.spaces import Box
from gymnasium.vector import VectorEnv

from hubenv_agents.learners.common.steady_reward import SteadyReward


class Scripted(VectorEnv):
    """Rewards have a spread of 2, until the test names others."""

    action_space = Box(-1, 1, (4, 1))
    rewards, penalties = np.array([-2.56, -2.56, 2.56, 2.56]), np.zeros(4)

    def step(self, actions):
        return None, self.rewards, None, None, {"penalty_cost": self.penalties, "money_scale": 10}


def test_only_the_loss_that_penalties_cause_is_softened():
    env = Scripted()
    steady = SteadyReward(env, episode_steps=3, seed=0)
    # No penalty; all penalty; part penalty; a penalty that idle pays too.
    env.rewards, env.penalties = np.array([-60.0, -60, -8, 1]), np.array([0.0, 600, 60, 600])
    expected = [-30, -3 * np.log(11), -1 - 3 * np.log(2), 0.5]
    assert steady.step(None)[1] == pytest.approx(expected)
