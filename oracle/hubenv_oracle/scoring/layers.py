"""The layers of an environment, from its outermost wrapper to the hub, and copies of them.

Scoring never steps a model's own environment: training may be in the middle of an episode there.
"""

import copy
import inspect
from abc import ABC
from collections.abc import Callable
from itertools import pairwise
from types import CellType, FunctionType
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv, VectorRewardWrapper

from hubenv import HubEnv, HubVectorEnv

_LIBRARIES = ("gymnasium", "hubenv", "hubenv_agents", "mo_gymnasium", "stable_baselines3")
_LEFT_OUT = {
    *("Monitor", "VecMonitor", "RecordEpisodeStatistics", "MORecordEpisodeStatistics"),
    *("RecordVideo", "VecVideoRecorder", "RenderCollection", "HumanRendering"),
    *("OrderEnforcing", "PassiveEnvChecker", "VecCheckNan", "TimeLimit"),
}
"""They log, check or cut episodes short. Scoring writes to no log, and plays whole episodes."""
_UNSEEN = {
    *("HubEnv", "HubVectorEnv", "DummyVecEnv", "SubprocVecEnv", "SB3VecEnv", "SyncVectorEnv"),
    *("ConstraintCost", "LinearReward", "MultiObjective", "NormalizeReward"),
    "VectorConstraintCost",
}
"""They hand observations and actions on as they are."""


def _among(kind: type, names: set[str]) -> bool:
    return kind.__name__ in names and kind.__module__.partition(".")[0] in _LIBRARIES


class Altering(ABC):  # noqa: B024
    """Any layer that may alter observations or actions. A class, so that workers can be asked."""

    @classmethod
    def __subclasshook__(cls, kind: type) -> bool:
        rewards_only = (gym.RewardWrapper, VectorRewardWrapper)
        return not (_among(kind, _LEFT_OUT | _UNSEEN) or _steps_as(kind, *rewards_only))


def _steps_as(kind: Any, *bases: Any) -> bool:
    return any(issubclass(kind, b) and kind.step is b.step and kind.reset is b.reset for b in bases)


def alters(layer: Any) -> bool:
    """Whether a policy could tell that this layer is there."""
    if _among(type(layer), {"VecNormalize"}):
        return bool(layer.norm_obs)
    return issubclass(type(layer), Altering)


def may_remember(layer: Any) -> bool:
    """Whether what it does may depend on the episode's earlier steps."""
    kind = type(layer)
    stepwise = _steps_as(kind, gym.ObservationWrapper, gym.ActionWrapper)
    return alters(layer) and not (stepwise or _among(kind, {"VecNormalize"}))


def layers_of(env: Any) -> list[Any]:
    """Outermost first, and through the first of a batch. It ends early at another process."""
    below = _below(env)
    return [env] if below is None else [env, *layers_of(below)]


def _below(layer: Any) -> Any:
    own = vars(layer)
    if "venv" in own:
        return own["venv"]
    if _is_batch(layer):
        return own["envs"][0]
    if isinstance(layer, HubEnv | HubVectorEnv):
        return None
    held = (own.get("env"), *own.values())
    return next((each for each in held if isinstance(each, gym.Env | VectorEnv)), None)


def _is_batch(layer: Any) -> bool:
    return not isinstance(layer, gym.Env) and isinstance(vars(layer).get("envs"), list)


def copies_of(layers: list[Any]) -> list[Any]:
    """The environments of the batch among these layers, if it is in this process."""
    return next((layer.envs for layer in layers if _is_batch(layer)), [])


def unlike_copies(layers: list[Any]) -> str:
    """In what the wrappers of a batch's copies differ, as far as their attributes show."""
    pairs = pairwise(map(_settings, copies_of(layers)))
    return ", ".join(sorted({name for one, other in pairs for name, _ in one ^ other}))


def _settings(env: Any) -> set[tuple[str, str]]:
    found = set()
    for layer in filter(alters, layers_of(env)):
        kind, given = type(layer).__name__, inspect.signature(type(layer).__init__).parameters
        found.add((kind, ""))
        for name, value in (vars(layer) | vars(layer).get("_saved_kwargs", {})).items():
            # Other sequences are buffers, which differ between copies that are alike.
            setting = name.lstrip("_") in given and isinstance(value, np.ndarray | list | tuple)
            private = name.startswith("_") and name.lstrip("_") not in given
            if setting or (isinstance(value, int | float | str | np.number) and not private):
                found.add((f"{kind}.{name}", str(value)))
    return found


def names_of_altering(layers: list[Any]) -> list[str]:
    """The classes of the layers that a policy could tell are there."""
    return [type(layer).__name__ for layer in layers if alters(layer)]


def copy_around(layer: Any, replace: Callable[[Any], Any], twins: dict[int, Any]) -> Any:
    """A copy of the layers, down to the first for which `replace` gives something to stand in.

    `twins` maps the ids of objects to what stands for them in the copy.
    """
    names = [id(layer)]
    while (stand_in := replace(layer)) is None and _among(type(layer), _LEFT_OUT):
        names.append(id(layer := _below(layer)))
    twin = object.__new__(type(layer)) if stand_in is None else stand_in
    twins |= dict.fromkeys(names, twin)  # First, since a layer below may refer to this one.
    if stand_in is None:
        if _is_batch(layer):
            batch = [copy_around(layer.envs[0], replace, dict(twins)) for _ in layer.envs]
            twins |= dict(zip(map(id, layer.envs), batch, strict=True))
        else:
            copy_around(_below(layer), replace, twins)
        vars(twin).update({name: copied(value, twins) for name, value in vars(layer).items()})
    return twin


def copied(value: Any, twins: dict[int, Any]) -> Any:
    """A deep copy that refers to the twins. What has no copy, such as an open file, is shared."""
    if isinstance(value, FunctionType):
        return _rebound(value, twins)
    try:
        return copy.deepcopy(value, dict(twins))
    except Exception:
        return value


def _rebound(function: FunctionType, twins: dict[int, Any]) -> FunctionType:
    """A function that looks at the training environment must look at the scored one."""

    def cell_for(cell: CellType) -> CellType:
        held = id(cell.cell_contents) if cell != CellType() else None
        return CellType(twins[held]) if held in twins else cell

    scope = function.__globals__
    swapped = {name: twins[id(value)] for name, value in scope.items() if id(value) in twins}
    twin = FunctionType(
        function.__code__,
        scope | swapped if swapped else scope,
        function.__name__,
        tuple(twins.get(id(value), value) for value in function.__defaults__ or ()),
        tuple(map(cell_for, function.__closure__ or ())),
    )
    twin.__kwdefaults__ = function.__kwdefaults__
    return twin
