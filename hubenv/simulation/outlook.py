"""What a planner knows: a `State` whose episode holds the forecasts, in their own units.

They are the observation's, neither scaled nor cut off. Beyond the look-ahead each series repeats
the last day that is seen, so an outlook tells nothing that the observation could not.
"""

import dataclasses
import warnings

import numpy as np
from numpy.typing import ArrayLike

from hubenv.base.arrays import Array
from hubenv.base.errors import HubError
from hubenv.hub.hub import Hub
from hubenv.model.episodes import Episode
from hubenv.model.timeline import DAY_MINUTES, Timeline
from hubenv.observation import entries
from hubenv.observation.entries import BOUND
from hubenv.observation.interface import Interface
from hubenv.observation.scaling import lookahead_steps, scaling_of
from hubenv.simulation.state import State, state_at


class Forecasts:
    """The named series of some episodes, as they are seen from any step."""

    def __init__(self, hub: Hub, timeline: Timeline, interface: Interface) -> None:
        self._hub, self._perfect = hub, interface.forecast == "perfect"
        self._width = lookahead_steps(hub, interface) + 1
        named = entries.observed_series(hub, timeline)[: len(hub.series_uses())]
        self._series = [
            (entries.outlook(s, timeline, e, scaled=False), entries.decay(s, timeline, self._width))
            for s, e in zip(named, scaling_of(hub).series, strict=False)
        ]

    def outlook(self, state: State, row: int) -> State:
        """`row` is that of the state's step in the timeline."""
        count, ahead = min(self._width, max(state.episode.steps - state.step, 1)), []
        for table, decay in self._series:
            actual, expected, sensitivity, deviation, known = table[:, row : row + count]
            is_known = self._perfect | (np.arange(count) < known[0])
            with np.errstate(invalid="ignore"):  # A limit may be infinite.
                error = np.nan_to_num(decay[:count] * deviation[0] * sensitivity)
            ahead.append(np.where(is_known, actual, expected + error))
        return _with_series(self._hub, state, ahead)


def _with_series(hub: Hub, state: State, ahead: list[Array]) -> State:
    """The state on its episode's calendar, with nothing of the true series."""
    episode, series = state.episode, {}
    for (name, (_, role)), values in zip(hub.series_uses().items(), ahead, strict=True):
        width = min(len(values), max(episode.steps - state.step, 1))
        period = min(width, DAY_MINUTES // hub.step_minutes)
        lead = np.maximum(np.arange(episode.steps) - state.step, 0)
        lead = np.where(lead < width, lead, width - period + (lead - width) % period)
        series[name] = np.clip(values[lead], role.low, role.high)
    forecast = Episode("outlook", episode.times, series, series)
    return dataclasses.replace(state, episode=forecast, _stream=None)


class Calendar:
    """Finds the date and time that an observation's clock shows. It gives away nothing else."""

    def __init__(self, hub: Hub) -> None:
        from scipy.spatial import KDTree  # Slow to import.

        every = {id(e.times): e for split in hub.splits for e in hub.episodes(split)}
        self._timeline = timeline = hub.timeline(list(every.values()))
        self._names = list(hub.series_uses()) if hub.series.dated else []
        scaling = scaling_of(hub)
        shown = np.column_stack(list(entries.clock(hub, timeline).values()))
        shown /= [entry.scale for entry in scaling.clock]
        # Days of different years can show the same clock. The present values tell them apart.
        present = [
            np.clip((timeline.series(name) - entry.offset) / entry.scale, -BOUND, BOUND)
            for name, entry in zip(self._names, scaling.series, strict=False)
        ]
        self._tree = KDTree(np.column_stack([1e6 * shown, *present]))

    def find(self, shown: Array, present: Array) -> tuple[Episode, int]:
        """An episode with this calendar, and the step in it."""
        _, row = self._tree.query([*(1e6 * shown), *present[: len(self._names)]])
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
    shown, state, ahead = np.split(seen, np.cumsum([len(scaling.clock), len(scaling.state)]))
    ahead = ahead.reshape(len(scaling.series), -1) if scaling.series else np.empty((0, 1))
    episode, step = hub.remember(Calendar).find(shown, ahead[:, 0])
    series = []
    for entry, row in zip(scaling.series[: len(hub.series_uses())], ahead, strict=False):
        series.append(values := row * entry.scale + entry.offset)
        values[np.abs(values) < 1e-6 * (abs(entry.offset) + entry.scale)] = 0.0
    state *= [entry.scale for entry in scaling.state]
    return _with_series(hub, state_at(hub, episode, step, state), series)
