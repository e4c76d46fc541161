"""What TD3 has beyond the other off-policy agents."""

import numpy as np

from hubenv import load
from hubenv_agents import TD3Settings
from hubenv_agents.learners.common.torch_state import Generators
from hubenv_agents.learners.registry import REGISTRY


def test_each_environment_explores_with_its_own_size_of_noise():
    settings = TD3Settings(steps=1000, envs=3, least_noise=0.1, most_noise=1.6)
    with Generators(0).in_use():
        noise = REGISTRY["td3"].build(load("district"), settings, 0).model.action_noise
        draws = np.array([noise() for _ in range(4000)])
    assert draws.shape == (4000, 3, 3)
    np.testing.assert_allclose(draws.std(axis=0), [[0.1] * 3, [0.4] * 3, [1.6] * 3], rtol=0.05)
