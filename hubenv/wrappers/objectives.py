"""Cost, CO2 and violations as separate signals, for multi-objective and safe RL."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box
from gymnasium.vector import VectorEnv, VectorWrapper
from numpy.typing import NDArray

from hubenv.base.errors import HubError, suggest
from hubenv.envs.single import HubEnv
from hubenv.envs.vector import HubVectorEnv
from hubenv.model.totals import TOTALS

VIOLATIONS = ("unserved_kwh", "surplus_kwh", "missed_kwh")
SIGNALS = (*TOTALS, "violation_kwh")


class MultiObjective(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """A vector reward in MO-Gymnasium's convention: minus each of `objectives`, unscaled.

    An objective is any of the totals in `info`, or `violation_kwh`: the sum of `unserved_kwh`,
    `surplus_kwh` and `missed_kwh`.

    The reward is float32, and `info` gains `violation_kwh`. The wrappers do not change the dispatch
    within a step, which still minimises the hub's cost with its `carbon_price` and penalties. To
    let the agent trade a converter's cost against its CO2, give the converter `control = "agent"`.
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        *,
        objectives: Sequence[str] = ("operating_cost", "co2_kg", "violation_kwh"),
    ) -> None:
        # A set would put the reward's entries in another order in each process.
        if isinstance(objectives, str) or not isinstance(objectives, Sequence) or not objectives:
            raise HubError(f"objectives must be a list of names, but is {objectives!r}.")
        gym.utils.RecordConstructorArgs.__init__(self, objectives=objectives)
        gym.Wrapper.__init__(self, _checked(env, self))
        for name in objectives:
            if name not in SIGNALS:
                raise HubError(f"there is no objective '{name}'. {suggest(name, SIGNALS)}")
        self.objectives = tuple(objectives)
        self.reward_dim = len(self.objectives)
        highest = [0.0 if name.endswith("_kwh") else np.inf for name in self.objectives]
        self.reward_space = Box(-np.inf, np.array(highest, dtype=np.float32), dtype=np.float32)
        # MO-Gymnasium's wrappers look for these on the innermost environment.
        vars(env.unwrapped).update(reward_space=self.reward_space, reward_dim=self.reward_dim)

    def step(self, action: Any) -> tuple[Any, NDArray[np.float32], bool, bool, dict[str, Any]]:
        observation, _, terminated, truncated, info = self.env.step(action)
        info = _with_violation(info)
        reward = -np.array([info[name] for name in self.objectives], dtype=np.float32)
        return observation, reward, terminated, truncated, info


class ConstraintCost(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """For constrained RL: the reward leaves out penalties, and `info["cost"]` is a constraint's.

    `constraint` is one of `MultiObjective`'s objectives. The money that `info["cost"]` held moves
    to `info["total_cost"]`.
    """

    def __init__(self, env: gym.Env[Any, Any], *, constraint: str = "violation_kwh") -> None:
        gym.utils.RecordConstructorArgs.__init__(self, constraint=constraint)
        gym.Wrapper.__init__(self, _checked(env, self))
        self.constraint = _known(constraint)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        observation, _, terminated, truncated, info = self.env.step(action)
        info = _constrained(info, self.constraint)
        return observation, _without_penalties(info), terminated, truncated, info


class VectorConstraintCost(VectorWrapper):
    """`ConstraintCost` for a vector environment. `final_info` changes as `info` does."""

    def __init__(self, env: VectorEnv[Any, Any, Any], *, constraint: str = "violation_kwh") -> None:
        if not isinstance(getattr(env, "unwrapped", None), HubVectorEnv):
            raise HubError(
                f"VectorConstraintCost wraps a hub's vector environment, not {env}. Use "
                "ConstraintCost on a single one, or on each of a sync or async vector environment."
            )
        _refuse_constrained(env, self)
        super().__init__(env)
        self.constraint = _known(constraint)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, _, terminated, truncated, info = self.env.step(actions)
        info = self._changed(info)
        if "final_info" in info:
            info["final_info"] = self._changed(info["final_info"])
        return observations, _without_penalties(info), terminated, truncated, info

    def _changed(self, info: dict[str, Any]) -> dict[str, Any]:
        masks = dict.fromkeys(("_violation_kwh", "_total_cost"), info["_cost"])
        return _constrained(info, self.constraint) | masks


def _known(constraint: str) -> str:
    if constraint not in SIGNALS:
        raise HubError(f"there is no constraint '{constraint}'. {suggest(constraint, SIGNALS)}")
    return constraint


def _constrained(info: dict[str, Any], constraint: str) -> dict[str, Any]:
    info = _with_violation(info)
    return info | {"total_cost": info["cost"], "cost": info[constraint]}


def _without_penalties(info: dict[str, Any]) -> Any:
    return -(info["operating_cost"] + info["carbon_cost"])


def _with_violation(info: dict[str, Any]) -> dict[str, Any]:
    # The dispatch's rounding can leave a trace below zero, which is outside the reward's space.
    larger: Any = np.maximum if isinstance(info["cost"], np.ndarray) else max
    kwh = {name: larger(info[name], 0.0) for name in VIOLATIONS}
    return {**info, **kwh, "violation_kwh": sum(kwh.values())}


def _checked(env: gym.Env[Any, Any], wrapper: object) -> gym.Env[Any, Any]:
    if not isinstance(getattr(env, "unwrapped", None), HubEnv):
        raise HubError(
            f"{type(wrapper).__name__} wraps one hub environment, not {env}. A vector environment "
            "has the same signals as arrays in its info, and takes VectorConstraintCost."
        )
    _refuse_constrained(env, wrapper)
    return env


def _refuse_constrained(inner: object, wrapper: object) -> None:
    while isinstance(inner, gym.Wrapper | VectorWrapper):
        if isinstance(inner, ConstraintCost | VectorConstraintCost):
            raise HubError(
                f"{type(wrapper).__name__} cannot go around {type(inner).__name__}, whose "
                "info['cost'] is no longer money. Wrap the hub's environment itself."
            )
        inner = inner.env
