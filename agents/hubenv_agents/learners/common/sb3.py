"""Stable-Baselines3's `VecEnv` over the native vector environment."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from stable_baselines3.common.vec_env.base_vec_env import (
    VecEnv,
    VecEnvIndices,
    VecEnvObs,
    VecEnvStepReturn,
)

from hubenv import HubError


class SB3VecEnv(VecEnv):
    """Lets any Stable-Baselines3 algorithm train on a `HubVectorEnv`, wrapped or not.

    The environment must reset in the step that ends an episode (`AutoresetMode.SAME_STEP`), as
    SB3 expects. Infos hold only what SB3 reads at an episode's end; the arrays of the last step
    are in `last_info`. Attributes and methods belong to the whole batch.
    """

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        if env.metadata.get("autoreset_mode") != AutoresetMode.SAME_STEP:
            raise HubError(
                "Stable-Baselines3 expects an episode to restart in the step that ends it. Make "
                "the vector environment with autoreset_mode=AutoresetMode.SAME_STEP."
            )
        self.env = env
        self.last_info: dict[str, Any] = {}
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> VecEnvObs:
        # SB3 keeps a seed and options per environment; the batch has one generator.
        options = self._options[0] or None
        if any(self._options) and all("episode" in each for each in self._options):
            options = {"episode": [each["episode"] for each in self._options]}
        observations, self.last_info = self.env.reset(seed=self._seeds[0], options=options)
        self._reset_seeds()
        self._reset_options()
        return np.asarray(observations)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, self.last_info = self.env.step(self._actions)
        ended = terminated | truncated
        # Running environments share one empty dict, which spares a loop over them. SB3's own
        # wrappers write only into the infos of environments that ended.
        infos: list[dict[str, Any]] = [{}] * self.num_envs
        for index in np.flatnonzero(ended).tolist():
            infos[index] = {
                "terminal_observation": self.last_info["final_obs"][index],
                "TimeLimit.truncated": not terminated[index],
            }
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.env.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return self._repeat(getattr(self._owner(attr_name), attr_name), indices)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        self._require_all(indices)
        setattr(self._owner(attr_name), attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        self._require_all(indices)
        return self._repeat(getattr(self._owner(method_name), method_name)(*args, **kwargs), None)

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return self._repeat(False, indices)  # there are no single environments to wrap

    def _owner(self, name: str) -> object:
        return self.env if hasattr(self.env, name) else self.env.unwrapped

    def _repeat(self, value: Any, indices: VecEnvIndices) -> list[Any]:
        return [value] * len(list(self._get_indices(indices)))

    def _require_all(self, indices: VecEnvIndices) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise HubError("The environments of a batch are one object: leave out `indices`.")
