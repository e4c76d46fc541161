"""Working out a hub's interface, with offsets and scales from its training split."""

import math

import numpy as np

from hubenv import limits
from hubenv.episodes import Episode
from hubenv.errors import KeyedError
from hubenv.hub import Hub
from hubenv.interface import Entry, EnvOptions, Interface
from hubenv.observations import clock, observed_series, state_sizes
from hubenv.quantities import Array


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
