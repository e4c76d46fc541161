"""An observation read back into kW and prices, for policies that plan with the hub's model."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from hubenv.episodes import Episode
from hubenv.errors import HubError
from hubenv.hub import Hub
from hubenv.interface import Interface
from hubenv.observations import BOUND, clock
from hubenv.quantities import Array
from hubenv.scaling import scaling_of
from hubenv.timeline import DAY_MINUTES


@dataclass(frozen=True, eq=False)
class Outlook:
    """All that a policy knows in one step."""

    episode: Episode
    """The episode's calendar, with the series as they are seen from `step`."""
    step: int
    state: Array
    """In the order of the observation's entries, and in their own units."""


class Calendar:
    """Finds the date and time that an observation's clock shows. It gives away nothing else."""

    def __init__(self, hub: Hub) -> None:
        every = {id(e.times): e for split in hub.splits for e in hub.episodes(split)}
        self._timeline = timeline = hub.timeline(list(every.values()))
        self._names = list(hub.series_uses()) if hub.series.dated else []
        scaling = scaling_of(hub)
        shown = np.column_stack(list(clock(hub, timeline).values()))
        shown /= [entry.scale for entry in scaling.clock]
        # Days of different years can show the same clock. The present values tell them apart.
        present = [
            np.clip((timeline.series(name) - entry.offset) / entry.scale, -BOUND, BOUND)
            for name, entry in zip(self._names, scaling.series, strict=False)
        ]
        self._tree = KDTree(np.column_stack([1e6 * shown, *present]))

    def find(self, shown: Array, present: Array) -> tuple[Episode, int]:
        """An episode with this calendar and no series, and the step in it."""
        _, row = self._tree.query([*(1e6 * shown), *present[: len(self._names)]])
        episodes = self._timeline.episodes
        times = self._timeline.members[episodes.index[row]].times
        return Episode("outlook", times, {}, {}), int(row - episodes.starts[episodes.index[row]])


_DATED: ContextVar[tuple[Array, Episode, int] | None] = ContextVar("dated", default=None)


@contextmanager
def dated(observation: ArrayLike, episode: Episode, step: int) -> Iterator[None]:
    """Within this, `observation` is read on the calendar of `episode`, which the hub may lack.

    The nearest day of the hub's own could have other tariffs, windows or hours.
    """
    calendar = Episode("outlook", episode.times, {}, {})
    token = _DATED.set((np.asarray(observation, dtype=np.float64), calendar, step))
    try:
        yield
    finally:
        _DATED.reset(token)


def read_outlook(hub: Hub, interface: Interface, observation: ArrayLike) -> Outlook:
    """Beyond the look-ahead, each series repeats the last day that is seen."""
    scaling, seen = scaling_of(hub), np.asarray(observation, dtype=np.float64)
    if seen.shape != (len(interface.observations),) or not np.isfinite(seen).all():
        raise HubError(
            f"this policy takes {len(interface.observations)} finite numbers for each observation. "
            "Make the environment with HubEnv(hub, **policy.env_options)."
        )
    shown, state, ahead = np.split(seen, np.cumsum([len(scaling.clock), len(scaling.state)]))
    ahead = ahead.reshape(len(scaling.series), -1) if scaling.series else np.empty((0, 1))
    if (told := _DATED.get()) and np.array_equal(told[0], seen):
        _, episode, step = told
    else:
        episode, step = hub.remember(Calendar).find(shown, ahead[:, 0])
    width = min(ahead.shape[1], episode.steps - step)
    period = min(width, DAY_MINUTES // hub.step_minutes)
    lead = np.maximum(np.arange(episode.steps) - step, 0)
    lead = np.where(lead < width, lead, width - period + (lead - width) % period)
    series = {}
    for (name, (_, role)), entry, row in zip(
        hub.series_uses().items(), scaling.series, ahead, strict=False
    ):
        values = row[lead] * entry.scale + entry.offset
        values[np.abs(values) < 1e-6 * (abs(entry.offset) + entry.scale)] = 0.0
        series[name] = np.clip(values, role.low, role.high)
    episode = dataclasses.replace(episode, series=series, expected=series)
    return Outlook(episode, step, state * [entry.scale for entry in scaling.state])
