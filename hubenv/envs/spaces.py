"""What the single and the vector environment share at their Gymnasium boundary."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space

from hubenv.base.arrays import Array, Flags
from hubenv.base.errors import HubError, suggest
from hubenv.observation.entries import BOUND
from hubenv.observation.interface import Interface


def spaces_of(interface: Interface) -> tuple[Space[Any], Space[Any]]:
    """The observation space and the action space of one environment."""
    return (
        Box(-BOUND, BOUND, (len(interface.observations),), np.float32),
        Box(-1.0, 1.0, (len(interface.actions),), np.float32),
    )


def checked_action(action: Any, shape: tuple[int, ...], interface: Interface) -> Array:
    """The action as a new array of floats, if it has the right shape."""
    try:
        array = np.array(action, np.float64, order="C")
    except (TypeError, ValueError):
        raise HubError(f"an action must be numbers, but is {reprlib.repr(action)}.") from None
    if array.shape != shape:
        names = ", ".join(entry.name for entry in interface.actions)
        raise HubError(
            f"the action must have shape {shape}, with one entry for each of: {names}. "
            f"It has shape {array.shape}. No step was taken."
        )
    return array


def checked_options(options: dict[str, Any] | None, *known: str) -> dict[str, Any]:
    """The options of `reset`. A misspelt one would silently score another episode."""
    if options and not isinstance(options, Mapping):
        raise HubError(
            f"options must be a dictionary, such as {{'episode': episode}}, not {options!r:.60}."
        )
    for key in options or {}:
        if key not in known:
            raise HubError(f"reset has no option '{key}'. {suggest(key, known)}")
    return options or {}


def checked_seed(seed: Any) -> int | None:
    """One seed, as a Python integer."""
    if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
        raise HubError(f"a seed must be a whole number from 0, but is {reprlib.repr(seed)}.")
    return None if seed is None else int(seed)


def checked_mask(mask: list[Any] | None) -> Flags | bool:
    """Which copies to reset. A list of their numbers would silently reset others."""
    if mask is None:
        return True
    if any(np.ndim(each) or each not in (0, 1) for each in mask):
        raise HubError(
            f"reset_mask must be True or False for each environment, but is {reprlib.repr(mask)}."
        )
    return np.array(mask, dtype=bool)
