"""Observations as a dictionary, with the look-ahead as a matrix for sequence models."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box, Dict, Space
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from hubenv.base.errors import HubError
from hubenv.envs.base import EnvBase
from hubenv.observation.scaling import leads_of, scaling_of

Parts = dict[str, NDArray[Any]]


class _Layout:
    """Where each entry of a hub's flat observation goes."""

    def _lay_out(self, core: object, flat: Space[Any]) -> Dict:
        if not isinstance(core, EnvBase):
            raise HubError(
                f"{type(self).__name__} wraps a hub's environment, not {core}. In a sync or async "
                "vector environment, give make_vec wrappers=[DictObservations]."
            )
        names = np.array(core.observation_names)
        if not isinstance(flat, Box) or flat.shape != names.shape:
            raise HubError(
                f"{type(self).__name__} needs the hub's own {len(names)} entries, not {flat}. Put "
                "it inside the wrappers that reshape observations."
            )
        scaling, leads = scaling_of(core.hub), leads_of(core.hub, core.interface)
        ends = len(scaling.clock), len(scaling.present)
        clock, state, series, summary = np.split(
            np.arange(len(names)), [*ends, ends[1] + len(scaling.series) * len(leads)]
        )
        by_lead = series.reshape(-1, len(leads)).T
        places = {"state": state, "present": np.append(clock, by_lead[0]), "lookahead": by_lead[1:]}
        places["summary"] = summary
        # Stable-Baselines3 cannot batch an array without entries.
        self._places = {part: each for part, each in places.items() if each.size}
        self.names = self._split(names)
        self.lead_hours = leads[1:] * core.hub.step_minutes / 60
        low, high, dtype = self._split(flat.low), self._split(flat.high), flat.low.dtype.type
        return Dict({part: Box(low[part], high[part], dtype=dtype) for part in self._places})

    def _split(self, flat: NDArray[Any]) -> Parts:
        return {part: np.take(flat, each, axis=-1) for part, each in self._places.items()}


class DictObservations(
    _Layout, gym.ObservationWrapper[Any, Any, Any], gym.utils.RecordConstructorArgs
):
    """The entries of the flat observation, each once and scaled alike, in these parts.

    | part | shape | entries |
    | --- | --- | --- |
    | `state` | (n,) | states of charge, switches, peaks and parked cars |
    | `present` | (m,) | the clock, the episode's drawn values, and each series now |
    | `lookahead` | (leads, series) | a row for each later step, the nearest first |
    | `summary` | (k,) | the entries that the option `summary` adds |

    A part without entries is left out. `names` has each entry's name, in the same shapes, and
    `lead_hours` says how far ahead each row lies.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        if isinstance(env, VectorEnv):
            raise HubError("DictObservations wraps one environment. Use VectorDictObservations.")
        gym.ObservationWrapper.__init__(self, env)
        self.observation_space = self._lay_out(env.unwrapped, env.observation_space)

    def observation(self, observation: NDArray[Any]) -> Parts:
        return self._split(observation)


class VectorDictObservations(_Layout, VectorWrapper):
    """`DictObservations` for a vector environment, in any of its autoreset modes."""

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        if not isinstance(env, VectorEnv):
            raise HubError(
                "VectorDictObservations wraps a vector environment. Use DictObservations."
            )
        VectorWrapper.__init__(self, env)
        self.single_observation_space = self._lay_out(env.unwrapped, env.single_observation_space)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observations, info = self.env.reset(seed=seed, options=options)
        return self._split(observations), info

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        if "final_obs" in info:
            # As in Gymnasium's own vector environments: a dictionary for each copy that ended.
            finals = np.full(self.num_envs, None, dtype=object)
            for i in np.flatnonzero(info["_final_obs"]).tolist():
                finals[i] = self._split(info["final_obs"][i])
            info = {**info, "final_obs": finals}
        return self._split(observations), rewards, terminated, truncated, info
