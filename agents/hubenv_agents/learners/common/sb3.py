"""Stable-Baselines3's `VecEnv` over the native vector environment."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from stable_baselines3.common.vec_env.base_vec_env import (
    VecEnv,
    VecEnvIndices,
    VecEnvObs,
    VecEnvStepReturn,
)

from hubenv import HubError

_SPACES = ("observation_space", "action_space")


class SB3VecEnv(VecEnv):
    """Lets any Stable-Baselines3 algorithm train on a `HubVectorEnv`, wrapped or not.

    The environment must reset in the step that ends an episode (`AutoresetMode.SAME_STEP`), as
    SB3 expects. Seeds, options and infos are for each copy, as in `DummyVecEnv`; the last step's
    info is also in `last_info`, as arrays. Attributes and methods belong to the whole batch.
    Splitting the info costs more than the step, so without `full_infos` it has only SB3's keys.
    """

    def __init__(self, env: VectorEnv[Any, Any, Any], *, full_infos: bool = True) -> None:
        if not isinstance(env, VectorEnv):
            raise HubError(
                f"SB3VecEnv takes a vector environment from gymnasium.make_vec, not {env}. "
                "Stable-Baselines3 takes a single environment as it is."
            )
        if env.metadata.get("autoreset_mode") != AutoresetMode.SAME_STEP:
            raise HubError(
                "Stable-Baselines3 expects an episode to restart in the step that ends it. Make "
                "the vector environment with autoreset_mode='SameStep' (AutoresetMode.SAME_STEP)."
            )
        self.env, self._full_infos = env, full_infos
        self.last_info: dict[str, Any] = {}
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> VecEnvObs:
        # SB3's seeds count up from the first, as the batch's do.
        options = _for_the_batch(self._options)
        observations, self.last_info = self.env.reset(seed=self._seeds[0], options=options)
        self._reset_seeds()
        self._reset_options()
        return observations if isinstance(observations, dict) else np.asarray(observations)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, self.last_info = self.env.step(self._actions)
        ended = terminated | truncated
        cut = truncated & ~terminated
        if self._full_infos:
            batch = {k: each for k, each in self.last_info.items() if not k.startswith("final_")}
            infos = _for_each_copy(batch | {"TimeLimit.truncated": cut})
        else:
            infos = [{"TimeLimit.truncated": each} for each in cut.tolist()]
        if self._full_infos and "final_info" in self.last_info:
            # Gymnasium's own vector environments have an episode's last info only here.
            for index, final in enumerate(_for_each_copy(self.last_info["final_info"])):
                infos[index] = final | infos[index]
        for index in np.flatnonzero(ended).tolist():
            infos[index]["terminal_observation"] = self.last_info["final_obs"][index]
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.env.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        name = f"single_{attr_name}" if attr_name in _SPACES else attr_name
        return self._repeat(getattr(self._owner(name), name), indices)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        self._require_all(indices)
        setattr(self._owner(attr_name), attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "get_state":
            self._require_all(indices)
        result = getattr(self._owner(method_name), method_name)(*args, **kwargs)
        if method_name in ("get_state", "set_state"):
            return [result[index] for index in self._get_indices(indices)]
        return self._repeat(result, None)

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return self._repeat(False, indices)  # there are no single environments to wrap

    def _owner(self, name: str) -> object:
        env = self.env
        while isinstance(env, VectorWrapper) and not hasattr(env, name):
            env = env.env
        return env

    def _repeat(self, value: Any, indices: VecEnvIndices) -> list[Any]:
        return [value] * len(list(self._get_indices(indices)))

    def _require_all(self, indices: VecEnvIndices) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise HubError("The environments of a batch are one object: leave out `indices`.")


def _for_the_batch(options: list[dict[str, Any]]) -> dict[str, Any] | None:
    """SB3 has options for each copy. The batch takes a list of episodes, and one of states."""
    merged: dict[str, Any] = {}
    for key in {key for each in options for key in each or ()}:
        values: list[Any] = [(each or {}).get(key) for each in options]
        if key in ("episode", "state"):
            merged[key] = values
        elif all(np.array_equal(each, values[0]) for each in values):
            merged[key] = values[0]
        else:
            raise HubError(f"only 'episode' and 'state' can differ between copies, not '{key}'.")
    return merged or None


def _for_each_copy(info: dict[str, Any]) -> list[dict[str, Any]]:
    """Gymnasium's arrays and masks as a dictionary for each copy. Its own wrapper is far slower."""
    columns = {
        key: _for_each_copy(each) if isinstance(each, dict) else np.asarray(each).tolist()
        for key, each in info.items()
        if not key.startswith("_") and len(each)
    }
    infos = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    for key in columns:
        for index in np.flatnonzero(np.logical_not(info.get(f"_{key}", True))).tolist():
            del infos[index][key]
    return infos
