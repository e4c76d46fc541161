"""The offsets and scales of a hub's observations, from its training split."""

import math
from collections.abc import Sequence

import numpy as np

from hubenv.base.arrays import Array, Integers
from hubenv.base.limits import ROWS
from hubenv.hub.hub import Hub
from hubenv.model.episodes import Episode, excerpt_of
from hubenv.model.timeline import DAY_MINUTES
from hubenv.model.variables import state_variables
from hubenv.observation.entries import clock, observed_series
from hubenv.observation.interface import Entry, EnvOptions

NEAR_STEPS = 12
"""A continuous hub shows each of so many steps ahead, and beyond them one step an hour."""


def training_episodes(hub: Hub) -> list[Episode]:
    """What scaling may rest on. A table of nothing but test days has only its first day."""
    first = hub.splits[0]
    episodes = hub.episodes(first)[: None if first == "train" else 1]
    if hub.continuous and first != "train":
        return [excerpt_of(episodes[0], 0, DAY_MINUTES // hub.step_minutes)]
    return episodes


class Scaling:
    """The offsets and scales that follow from a hub's training split, or that it keeps."""

    def __init__(self, hub: Hub) -> None:
        model = hub.model(training_episodes(hub))
        self.clock = [
            Entry(name=name, scale=hub.episode_steps if name == "steps_left" else 1.0)
            for name in clock(hub, model.timeline)
        ]
        self.clock += [_ranged(name, hub.series.about(name).uniform) for name in hub.drawn_values]
        """Like the clock, the drawn values follow from the step's data alone."""
        self.state = [
            Entry(name=v.name, offset=v.offset, scale=v.size or 1.0) for v in state_variables(model)
        ]
        self.shown = [Entry(name=each.name, scale=each.scale) for each in model.shown]
        self.state_names = tuple(entry.name for entry in self.state)
        self.peaks = [name for peak in model.peaks for name in (peak.name, *peak.earlier_names)]
        """The part of the state that a new month clears."""
        self.series = [_standard(s.name, s.actual) for s in observed_series(hub, model.timeline)]
        self.actions = [Entry(name=control.name) for control in model.controls]
        self.levers = [control.lever for control in model.controls]
        self.bill = [flow.item for flow in model.flows if np.any(flow.cost)]
        self.bill = list(dict.fromkeys(self.bill))
        if hub.scaling_from is not None:
            parent = scaling_of(hub.scaling_from)
            self.clock = scaled_as(parent.clock, self.clock)
            self.state = scaled_as(parent.state, self.state)
            self.shown = scaled_as(parent.shown, self.shown)
            self.series = scaled_as(parent.series, self.series)

    @property
    def present(self) -> list[Entry]:
        """The entries that come before the series."""
        return self.clock + self.state + self.shown


def scaled_as(kept: Sequence[Entry], entries: Sequence[Entry]) -> list[Entry]:
    """`entries`, each replaced by the one of its name in `kept`, if there is one."""
    by_name = {entry.name: entry for entry in kept}
    return [by_name.get(entry.name, entry) for entry in entries]


def _ranged(name: str, limits: tuple[float, float] | None) -> Entry:
    """From -1 to 1."""
    low, high = limits or (0.0, 0.0)
    return Entry(name=name, offset=(low + high) / 2, scale=(high - low) / 2 or abs(high) or 1.0)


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
    return min(wanted, ROWS if hub.continuous else hub.episode_steps - 1)


def leads_of(hub: Hub, options: EnvOptions) -> Integers:
    """How many steps ahead each entry of a series lies. The first is the present."""
    leads = np.arange(lookahead_steps(hub, options) + 1)
    stride = max(60 // hub.step_minutes, 1) if hub.continuous else 1
    return np.flatnonzero((leads <= NEAR_STEPS) | (leads % stride == 0) | (leads == leads[-1]))
