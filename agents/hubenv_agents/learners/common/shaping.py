"""Reward shaping for training: the same best policy, with far less noise to find it in."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorWrapper
from numpy.typing import NDArray

from hubenv import HubError, HubVectorEnv


class ShapedReward(VectorWrapper):
    """Rewards a step by what it saved, counting stored energy as money.

        shaped = (reward + idle cost of the step + value after - value before) / money_scale

    The idle cost removes the part of the bill that no action moves. The value of what is stored
    is a potential (Ng, Harada and Russell, 1999): charging is credited at once, not hours later.
    An episode's last state is given the value of its first, so the credits cancel and the shaped
    rewards sum to `(idle cost - cost) / money_scale`. With a discount of 1, policies therefore
    rank exactly as they do by cost. `info` keeps the true costs, and gains `money_scale`.

    In an `indexed` environment the value follows the mean price of the day ahead, and the money
    scale its spread: that at an episode's start, or in a continuous hub at each step. A calm day
    then teaches as much as a wild one.

    A truncated window's last state keeps its own value, since the learner bootstraps from it: a
    step earns the same whether or not a window ends with it. The potential is not discounted even
    where the learner discounts, or holding energy would be charged an interest that no site pays.
    """

    def __init__(self, env: HubVectorEnv) -> None:
        if env.metadata["autoreset_mode"] != AutoresetMode.SAME_STEP:
            raise HubError("ShapedReward needs autoreset_mode=AutoresetMode.SAME_STEP.")
        super().__init__(env)
        self._simulator = env.simulator
        self._first_value = np.zeros(env.num_envs)
        self._value = np.zeros(env.num_envs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        result = self.env.reset(seed=seed, options=options)
        self._first_value = self._value = np.array(self._simulator.stored_value())
        return result

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        simulator = self._simulator
        idle_cost, money, rows = simulator.idle_costs(), simulator.money_scales(), simulator.rows
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        ended = terminated | truncated
        value = np.array(simulator.stored_value())  # where ended, already the next episode's
        after = np.where(ended, self._first_value, value)
        if (cut := truncated & ~terminated).any():
            after[cut] = simulator.stored_value_after(rows[cut], info["final_obs"][cut])
        credit = after - self._value
        self._first_value = np.where(ended, value, self._first_value)
        self._value = value
        shaped = (rewards + idle_cost + credit) / money
        return observations, shaped, terminated, truncated, {**info, "money_scale": money}

    def position(self) -> dict[str, NDArray[Any]]:
        """Where every copy is in its episode, and in its stream of episodes."""
        values = {"first_worth": self._first_value.copy(), "worth": self._value.copy()}
        return self._simulator.checkpoint() | values

    def go_to(self, position: dict[str, NDArray[Any]]) -> None:
        """Put an environment that was made alike, and reset, where `position` was taken."""
        self._simulator.restore(position)
        self._first_value, self._value = position["first_worth"], position["worth"]
