"""What a policy relies on: the names, order and scaling of its observations and actions."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from hubenv import limits
from hubenv.episodes import Episode
from hubenv.errors import KeyedError
from hubenv.hub import Hub
from hubenv.observations import clock, observed_series, state_sizes
from hubenv.params import Amount, Params
from hubenv.quantities import Array

ActionMode = Literal["power", "value"]
Forecast = Literal["past", "perfect"]


class Entry(Params):
    """One entry of an observation or an action.

    An observation shows `(value - offset) / scale`. In value mode, an action `a` means a worth
    of `offset + scale * (a + 3 a^3)` per kWh.
    """

    name: str
    offset: float = 0.0
    scale: float = 1.0


class EnvOptions(Params):
    """The options of an environment that change what a policy sees or does."""

    action_mode: ActionMode = "power"
    lookahead_hours: Amount = 24.0
    forecast: Forecast = "past"

    @model_validator(mode="after")
    def _cannot_leak(self) -> Self:
        if self.lookahead_hours > 24 and self.forecast != "perfect":
            raise KeyedError("lookahead_hours", 'can exceed 24 only with forecast="perfect".')
        return self


class Interface(EnvOptions):
    """Everything about an environment that must stay the same for a policy to work in it."""

    step_minutes: int
    actions: tuple[Entry, ...]
    observations: tuple[Entry, ...]

    @property
    def env_options(self) -> dict[str, object]:
        """The arguments that make an environment with this interface."""
        return {key: getattr(self, key) for key in EnvOptions.model_fields}

    def difference(self, other: "Interface") -> str | None:
        """The first way in which a policy made for this interface does not fit `other`."""
        for key in ("step_minutes", *EnvOptions.model_fields):
            if (mine := getattr(self, key)) != (theirs := getattr(other, key)):
                return f"the policy has {key} = {mine}, but the environment has {theirs}"
        pairs = [
            ("action", self.actions, other.actions),
            ("observation", self.observations, other.observations),
        ]
        found = [_name_difference(*pair) for pair in pairs]
        found += [_scale_difference(*pair) for pair in pairs]
        return next((each for each in found if each), None)


def _name_difference(what: str, mine: tuple[Entry, ...], theirs: tuple[Entry, ...]) -> str | None:
    my_names, their_names = [each.name for each in mine], [each.name for each in theirs]
    found = []
    for owner, lacker, names, others in (
        ("policy", "hub", my_names, set(their_names)),
        ("hub", "policy", their_names, set(my_names)),
    ):
        if extra := [f"'{name}'" for name in names if name not in others]:
            listed = ", ".join(extra[:3]) + (f" and {len(extra) - 3} more" if extra[3:] else "")
            found.append(f"the {owner} has the {what} {listed}, which the {lacker} lacks")
    if not found and my_names != their_names:
        return f"the hub has the policy's {what}s in another order"
    return "; ".join(found) or None


def _scale_difference(what: str, mine: tuple[Entry, ...], theirs: tuple[Entry, ...]) -> str | None:
    for a, b in zip(mine, theirs, strict=False):
        if max(abs(a.offset - b.offset), abs(a.scale - b.scale)) > 1e-6 * abs(a.scale):
            return (
                f"the {what} '{a.name}' has offset {a.offset:.7g} and scale {a.scale:.7g} in the "
                f"policy, but {b.offset:.7g} and {b.scale:.7g} in the hub, whose devices or "
                "training data differ"
            )
    return None


def training_episodes(hub: Hub) -> list[Episode]:
    """What scaling may rest on. A table of nothing but test days has only its first episode."""
    first = hub.splits[0]
    return hub.episodes(first)[: None if first == "train" else 1]


class Scaling:
    """The offsets and scales that follow from a hub's training split."""

    def __init__(self, hub: Hub) -> None:
        model = hub.model(training_episodes(hub))
        self.clock = [
            Entry(name=name, scale=hub.episode_steps if name == "steps_left" else 1.0)
            for name in clock(hub, model.timeline)
        ]
        self.state = [Entry(name=n, scale=size or 1.0) for n, size in state_sizes(model).items()]
        self.series = [_standard(s.name, s.actual) for s in observed_series(hub, model.timeline)]
        self.actions = [Entry(name=control.name) for control in model.controls]
        self.bill = [flow.item for flow in model.flows if np.any(flow.cost)]
        self.bill = list(dict.fromkeys(self.bill))


def _standard(name: str, values: Array) -> Entry:
    values = values[np.isfinite(values)]
    mean, spread = (float(values.mean()), float(values.std())) if len(values) else (0.0, 0.0)
    return Entry(name=name, offset=mean, scale=max(spread, 0.01 * abs(mean)) or 1.0)


def scaling_of(hub: Hub) -> Scaling:
    """The hub's scaling, worked out once."""
    return hub.remember(Scaling)


def lookahead_steps(hub: Hub, options: EnvOptions) -> int:
    """How many steps beyond the present one are observed."""
    wanted = math.floor(options.lookahead_hours * 60 / hub.step_minutes + 1e-9)
    return min(wanted, hub.episode_steps - 1)


def interface_of(hub: Hub, **env_options: object) -> Interface:
    """The interface of `HubEnv(hub, **env_options)`, without making the environment."""
    options, scaling = EnvOptions(**env_options), scaling_of(hub)
    width = lookahead_steps(hub, options) + 1
    count = len(scaling.clock) + len(scaling.state) + len(scaling.series) * width
    what, mend = "entries of an observation", "Look less far ahead."
    limits.at_most(limits.OBSERVATIONS, count, what, mend, key="lookahead_hours")
    ahead = [
        Entry(name=f"{entry.name}+{k}" if k else entry.name, offset=entry.offset, scale=entry.scale)
        for entry in scaling.series
        for k in range(width)
    ]
    if clash := {e.name for e in scaling.series} & {e.name for e in scaling.clock + scaling.state}:
        raise KeyedError(f"series.{clash.pop()}", "is also the name of an observation. Rename it.")
    actions = scaling.actions
    if options.action_mode == "value":
        from hubenv.worth import Worth  # It needs the kernel, which is slow to import.

        actions = hub.remember(Worth).entries
    return Interface(
        **options.model_dump(),
        step_minutes=hub.step_minutes,
        actions=tuple(actions) or (Entry(name="none"),),
        observations=(*scaling.clock, *scaling.state, *ahead),
    )
