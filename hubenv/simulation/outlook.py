"""What a planner knows: a `State` whose episode holds the forecasts, in their own units.

They are the observation's, neither scaled nor cut off. Beyond the look-ahead each series repeats
the last day that is seen, so an outlook tells nothing that the observation could not.
"""

import dataclasses
import math
import warnings
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from hubenv.base.arrays import Array
from hubenv.base.errors import HubError
from hubenv.devices import EVCharger
from hubenv.hub.hub import Hub
from hubenv.model.episodes import ARRIVAL, Episode, excerpt_of, run_of
from hubenv.model.timeline import DAY_MINUTES, Timeline
from hubenv.observation import entries
from hubenv.observation.entries import BOUND
from hubenv.observation.interface import Interface
from hubenv.observation.scaling import leads_of, lookahead_steps, scaling_of
from hubenv.simulation.state import State, state_at

OUTLOOK_HOURS = 72.0
PAST_HOURS = 26
"""A continuous hub's outlook starts so long ago, which is before any device's present day."""


class Forecasts:
    """The named series of some episodes, as they are seen from any step."""

    def __init__(self, hub: Hub, timeline: Timeline, interface: Interface) -> None:
        self._hub, self._perfect = hub, interface.forecast == "perfect"
        self._leads = np.arange(min(lookahead_steps(hub, interface), timeline.rows) + 1)
        self._sources = entries.expected_at(self._leads, hub.step_minutes)
        named = entries.observed_series(hub, timeline)[: len(hub.timed_series())]
        self._drawn = {name: timeline.series(name) for name in hub.drawn_values}
        self._series = [
            (entries.outlook(s, timeline, e, scaled=False), entries.decay(s, timeline, self._leads))
            for s, e in zip(named, scaling_of(hub).series, strict=False)
        ]

    def outlook(self, state: State, row: int, hours: float) -> State:
        """`row` is that of the state's step in the timeline."""
        run, first = run_of(state.episode)
        ended = state.step == state.episode.steps
        count, ahead = min(len(self._leads), 1 if ended else run.steps - first - state.step), []
        for table, decay in self._series:
            actual, expected, sensitivity, deviation, known = table[:, row : row + count]
            is_known, source = (
                self._perfect | (self._leads[:count] < known[0]),
                self._sources[:count],
            )
            with np.errstate(invalid="ignore"):  # A limit may be infinite.
                error = np.nan_to_num(decay[:count] * deviation[0] * sensitivity[source])
            ahead.append(np.where(is_known, actual, expected[source] + error))
        state = _nearby(self._hub, state, max(round(hours * 60 / self._hub.step_minutes), count))
        known_until = state.step + (count if self._perfect else 1)
        sessions = {n: c[c[:, ARRIVAL] < known_until] for n, c in state.episode.sessions.items()}
        drawn = {name: values[row] for name, values in self._drawn.items()}
        return _with_series(self._hub, state, ahead, drawn, sessions)


def _nearby(hub: Hub, state: State, steps: int) -> State:
    """In a continuous hub, the same state on the part of its run that ends `steps` ahead."""
    if not hub.continuous:
        return state
    run, first = run_of(state.episode)
    now = first + state.step
    start = max(now - math.ceil(PAST_HOURS * 60 / hub.step_minutes), 0)
    end = now if state.step == state.episode.steps else min(now + steps, run.steps)
    return dataclasses.replace(state, episode=excerpt_of(run, start, end), step=now - start)


def _with_series(
    hub: Hub, state: State, ahead: list[Array], drawn: dict[str, float], sessions: dict[str, Array]
) -> State:
    """The state on its episode's calendar, with nothing of the true series."""
    episode, series = state.episode, {}
    known = dict(zip(hub.timed_series(), ahead, strict=True))
    known |= {name: np.array([value]) for name, value in drawn.items()}
    for name, (_, role) in hub.series_uses().items():
        values = known[name]
        width = min(len(values), max(episode.steps - state.step, 1))
        period = min(width, DAY_MINUTES // hub.step_minutes)
        lead = np.maximum(np.arange(episode.steps) - state.step, 0)
        lead = np.where(lead < width, lead, width - period + (lead - width) % period)
        series[name] = np.clip(values[lead], role.low, role.high)
    forecast = Episode(
        "outlook", episode.times, series, series, sessions=sessions, excerpt=episode.excerpt
    )
    return dataclasses.replace(state, episode=forecast, _stream=None)


class Calendar:
    """Finds the date and time that an observation's clock shows. It gives away nothing else."""

    def __init__(self, hub: Hub) -> None:
        from scipy.spatial import KDTree  # Slow to import.

        every = {id(e.times): e for split in hub.splits for e in hub.episodes(split)}
        self._timeline = timeline = hub.timeline(list(every.values()))
        self._names = list(hub.timed_series()) if hub.dated else []
        scaling = scaling_of(hub)
        shown = np.column_stack(list(entries.clock(hub, timeline).values()))
        self._width = shown.shape[1]
        shown /= [entry.scale for entry in scaling.clock[: self._width]]
        # Days of different years can show the same clock. The present values tell them apart.
        present = [
            np.clip((timeline.series(name) - entry.offset) / entry.scale, -BOUND, BOUND)
            for name, entry in zip(self._names, scaling.series, strict=False)
        ]
        self._tree = KDTree(np.column_stack([1e6 * shown, *present]))

    def find(self, shown: Array, present: Array) -> tuple[Episode, int]:
        """An episode with this calendar, and the step in it."""
        _, row = self._tree.query([*(1e6 * shown[: self._width]), *present[: len(self._names)]])
        episodes = self._timeline.episodes
        return self._timeline.members[episodes.index[row]], int(
            row - episodes.starts[episodes.index[row]]
        )


def read_outlook(hub: Hub, interface: Interface, observation: ArrayLike) -> State:
    """For a planner that is called with an observation alone."""
    scaling, seen = scaling_of(hub), np.array(observation, dtype=np.float64)
    if seen.shape != (len(interface.observations),) or not np.isfinite(seen).all():
        raise HubError(
            f"this policy takes {len(interface.observations)} finite numbers for each observation. "
            "Make the environment with HubEnv(hub, **policy.env_options)."
        )
    for note in entries.cut_off_notes(interface, seen):
        warnings.warn(f"{note} evaluate and decide give a planner the real value.", stacklevel=2)
    edges = np.cumsum([len(scaling.clock), len(scaling.state), len(scaling.shown)])
    unscaled = np.array(
        [x * e.scale + e.offset for x, e in zip(seen, scaling.present, strict=False)]
    )
    ahead = seen[edges[-1] :].reshape(len(scaling.series), -1 if scaling.series else 1)
    episode, step = hub.remember(Calendar).find(seen[: edges[0]], ahead[:, 0])
    leads, series = leads_of(hub, interface), []
    for entry, row in zip(scaling.series[: len(hub.timed_series())], ahead, strict=False):
        values = np.interp(np.arange(leads[-1] + 1), leads, row) * entry.scale + entry.offset
        series.append(
            np.where(np.abs(values) < 1e-6 * (abs(entry.offset) + entry.scale), 0, values)
        )
    state = state_at(hub, episode, step, unscaled[edges[0] : edges[1]])
    state = _nearby(hub, state, max(round(OUTLOOK_HOURS * 60 / hub.step_minutes), leads[-1] + 1))
    named = dict(zip((entry.name for entry in scaling.present), unscaled.tolist(), strict=True))
    state, sessions = with_parked_cars(hub, state, named)
    drawn = {name: named[name] for name in hub.drawn_values}
    return _with_series(hub, state, series, drawn, sessions)


def with_parked_cars(
    hub: Hub, state: State, shown: Mapping[str, float]
) -> tuple[State, dict[str, Array]]:
    """Sessions for the cars that `needed_kwh` and `hours_left` show, as if they had just come."""
    sessions, served = {}, {}
    for name, device in hub.devices.items():
        if isinstance(device, EVCharger):
            cars = []
            for i in range(len(device.sessions.stations)):
                prefix = f"{name}.{device.prefix(i)}"
                served[f"{prefix}served_kwh"] = 0.0
                if steps := round(shown[f"{prefix}hours_left"] * 60 / hub.step_minutes, 4):
                    cars.append([state.step, state.step + steps, shown[f"{prefix}needed_kwh"], i])
            sessions[name] = np.array(cars, dtype=np.float64).reshape(-1, 4)
    return dataclasses.replace(state, _named={**state, **served}), sessions
