"""Rewards that a critic can fit by least squares, on any hub."""

from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper

_SOFT_PENALTY = 3.0
_NORMAL_SPAN = 2.56  # From the first to the ninth decile of a standard normal distribution.


class SteadyReward(VectorWrapper):
    """Scales shaped rewards to a spread of one under random actions, and softens large penalties.

    Exploring can leave demand unserved, at thousands of times a usual step's stake. One such step
    in a replay buffer outweighs all others. So the part `p` of a loss that is due to penalties
    counts as `3 log(1 + p / 3)`: in full while it is small, and always more when it is larger.
    Checkpoints are still chosen by their true cost.
    """

    def __init__(self, env: VectorEnv[Any, Any, Any], *, episode_steps: int, seed: int) -> None:
        super().__init__(env)
        rng, shape = np.random.default_rng(seed), env.action_space.shape
        env.reset(seed=seed)
        rewards = [env.step(rng.uniform(-1, 1, shape))[1] for _ in range(episode_steps)]
        low, high = np.quantile(rewards, [0.1, 0.9])
        # Where most steps have nothing at stake, the few that do are not magnified without limit.
        self._spread = max(float(high - low) / _NORMAL_SPAN, 0.05)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        rewards = rewards / self._spread
        money = info["money_scale"] * self._spread
        penalty = np.maximum(np.minimum(info["penalty_cost"] / money, -rewards), 0.0)
        rewards += penalty - _SOFT_PENALTY * np.log1p(penalty / _SOFT_PENALTY)
        return observations, rewards, terminated, truncated, info
