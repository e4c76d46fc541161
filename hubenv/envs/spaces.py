"""What the single and the vector environment share at their Gymnasium boundary."""

import reprlib
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space

from hubenv.base.arrays import Array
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
        array = np.array(action, dtype=np.float64, order="C")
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
    for key in options or {}:
        if key not in known:
            raise HubError(f"reset has no option '{key}'. {suggest(key, known)}")
    return options or {}
