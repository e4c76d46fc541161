"""The state of a hub as a value, which environments, the oracle and planners hand to each other."""

import math
import reprlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from hubenv.base.arrays import Array
from hubenv.base.errors import HubError, suggest
from hubenv.hub.fingerprint import fingerprint_of
from hubenv.hub.hub import Hub
from hubenv.model.blocks import Model
from hubenv.model.episodes import Episode, Window
from hubenv.model.variables import contradiction, state_variables
from hubenv.observation.scaling import scaling_of

ROUNDING = 1e-6
"""A given value may be out of range by this share of its size, as after a trip through float32."""


@dataclass(frozen=True, eq=False, repr=False)
class State(Mapping[str, float]):
    """A hub at the start of a step: every state of charge, switch and peak by name, in its unit.

    `set_state` continues from it exactly, later episodes' draws included. Wrappers do not see that,
    and `reset(options={"state": state})` continues the episode but keeps its own later draws. A
    state from another hub, an unknown name or a value out of range raises `HubError` and changes
    nothing. A task always starts its episode afresh.

    A pickle or a deep copy of an environment also goes on as the original would, and neither
    affects the other. A deep copy shares the hub and the compiled episodes, and holds under 30 kB
    of its own for a single environment. A pickle holds everything, so send a worker a function that
    makes the environment where you can.
    """

    episode: Episode
    step: int
    """How many steps of the episode have been taken."""
    _named: dict[str, float]
    _hub: tuple[str, str]
    """The hub's name and fingerprint."""
    _stream: int | None = field(default=None)
    """Where the environment was in its stream of episodes."""

    def __getitem__(self, name: str) -> float:
        return self._named[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._named)

    def __len__(self) -> int:
        return len(self._named)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, State)
            and (self._hub[1], self.step, self._named) == (other._hub[1], other.step, other._named)
            and self.episode.same_as(other.episode)
        )

    def __hash__(self) -> int:
        return hash((self.episode.id, self.step, frozenset(self.items())))

    def __repr__(self) -> str:
        return f"State({self.episode.id!r}, step={self.step}, {self._named})"


def state_at(hub: Hub, episode: Episode, step: int, row: Array, stream: int | None = None) -> State:
    """The state whose variables are `row`, in the order of the observation."""
    named = dict(zip(scaling_of(hub).state_names, row.tolist(), strict=True))
    return State(episode, step, named, (hub.name, hub.remember(fingerprint_of)), stream)


def own_state(hub: Hub, state: object) -> State:
    """Refuse anything but a state of this hub."""
    if not isinstance(state, State):
        raise HubError(
            f"a state is what get_state() returns, not {reprlib.repr(state)}. To start from some "
            "values by name, use reset(options={'state': values})."
        )
    name, fingerprint = state._hub
    if fingerprint != hub.remember(fingerprint_of):
        raise HubError(
            f"the state is from another hub, '{name}', whose devices, prices or data differ from "
            f"those of this one, '{hub.name}'. To start from its values, give dict(state)."
        )
    if state.step not in range(state.episode.steps + 1):  # The kernel checks no index.
        raise HubError(f"episode {state.episode.id} has no step {state.step!r}.")
    return state


def checked_state(hub: Hub, window: Window) -> Array:
    """The state in which a window begins, in the kernel's order."""
    if tuple(window.initial) != scaling_of(hub).state_names:
        raise HubError(f"the window {window.id} is from another hub, which has other devices.")
    return np.array(list(window.initial.values()))


def start_of(hub: Hub, episode: Episode, model: Model, row: int, given: Any) -> State:
    """The start of an episode, which is `row` of `model`, with the values `given`."""
    if not isinstance(given, Mapping):
        raise HubError(f"a state must be a dictionary by name, not {reprlib.repr(given)}.")
    variables = state_variables(model, np.array([row]))
    values = {each.name: float(each.initial[0]) for each in variables}
    values |= episode.initial if isinstance(episode, Window) else {}
    for name in given.keys() - values.keys():
        raise HubError(f"the state has '{name}', which the hub does not. {suggest(name, values)}")
    for each in variables:
        if each.name in given and not np.array_equal(given[each.name], values[each.name]):
            limits = float(each.low[0]), float(each.high[0])
            values[each.name] = checked_value(each.name, given[each.name], *limits, each.whole)
    if problem := contradiction(model, values):
        raise HubError(problem)
    return state_at(hub, episode, 0, np.array(list(values.values())))


def checked_value(name: str, given: Any, low: float, high: float, whole: bool) -> float:
    """One variable of a state that a user gives."""
    if not isinstance(given, Real | np.bool_) or math.isnan(given):
        raise HubError(f"state['{name}'] must be a number, but is {reprlib.repr(given)}.")
    nearest = min(max(value := float(given), low), high)
    nearest = round(nearest) if whole else nearest
    if abs(value - nearest) > ROUNDING * max(abs(low), abs(high)):
        rule = f"{'a whole number ' * whole}from {low:g} to {high:g}" if low < high else f"{low:g}"
        raise HubError(f"state['{name}'] is out of range: it must be {rule}, but is {value:g}.")
    return float(nearest)
