from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3 import TD3
from stable_baselines3.common.noise import NormalActionNoise, VectorizedActionNoise

from hubenv_agents.learners.common.actor_critic import ActorCritic
from hubenv_agents.learners.common.sb3 import SB3VecEnv
from hubenv_agents.learners.common.sb3_learner import dense_layers
from hubenv_agents.learners.td3.settings import TD3Settings
from hubenv_agents.policies.network import Layer


class TD3Learner(ActorCritic[TD3Settings, TD3]):
    def build(self, **common: Any) -> TD3:
        model = TD3(
            "MlpPolicy",
            SB3VecEnv(self.features, full_infos=False),
            target_policy_noise=self.settings.target_noise,
            action_noise=_BatchNoise(self.features.action_space.shape or (), self.settings),
            **self.replay_options(),
            **common,
        )
        return self.steadied(model, model.actor.mu[-2])

    def actor(self) -> tuple[Layer, ...]:
        return dense_layers(self.model.actor.mu, "relu", "tanh")


class _BatchNoise(VectorizedActionNoise):
    """Normal noise of another size in each environment, and in one draw for them all."""

    def __init__(self, shape: tuple[int, ...], settings: TD3Settings) -> None:
        sizes = np.geomspace(settings.least_noise, settings.most_noise, shape[0])
        self._draw = NormalActionNoise(np.zeros(shape), np.broadcast_to(sizes[:, None], shape))
        super().__init__(self._draw, 1)

    def __call__(self) -> NDArray[np.float32]:
        return self._draw()

    def reset(self, indices: Any = None) -> None:
        """The noise has no memory."""
