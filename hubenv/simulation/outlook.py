"""What a planner knows: the state, the past, and the forecasts in their own units.

The forecasts are the observation's, neither scaled nor cut off. Beyond the look-ahead each series
repeats its last day, without the present deviation.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from hubenv.base.arrays import Array, Integers
from hubenv.hub.hub import Hub, history_of
from hubenv.model.episodes import ARRIVAL, Episode, excerpt_of, run_of
from hubenv.model.timeline import DAY_MINUTES, Timeline
from hubenv.observation import entries
from hubenv.observation.interface import Interface
from hubenv.observation.scaling import lookahead_steps, scaling_of
from hubenv.simulation.state import State

OUTLOOK_HOURS = 72.0
PAST_HOURS = 26
"""A continuous hub's outlook starts so long ago, which is before any device's present day."""


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Outlook(State):
    """A state on an episode of forecasts. Arrays have a row for each timed series."""

    ahead: Array
    """The forecasts from the present step to the episode's end."""
    expected: Array
    """The same steps as they were expected a day ahead."""
    known: Integers
    """How many of them are true values, the present one included."""
    limits: Array
    """The lowest and the highest value that each series can have."""
    ends: bool
    """Whether the episode's end is real, and not only that of the outlook."""
    began: np.datetime64 | None
    """When the run began, and its bill. None for a site that runs on."""
    past: Callable[[int], Episode | None]
    """Up to so many steps before the present one, as far as the site's data go back."""
    spans: Callable[[], Array] | None = None
    """The kW that -1, 0 and 1 stand for in each entry of the action, if a simulator gave them."""

    def supposing(self, ahead: Array) -> Episode:
        """The episode with other forecasts. Its past has the present values."""
        episode, ahead = self.episode, np.minimum(np.maximum(ahead, self.limits[0]), self.limits[1])
        rows = ahead[:, np.maximum(np.arange(-self.step, episode.steps - self.step), 0)]
        series = episode.series | dict(zip(episode.series, rows, strict=False))
        return Episode(
            "outlook",
            episode.times,
            series,
            series,
            sessions=episode.sessions,
            excerpt=episode.excerpt,
        )


class Forecasts:
    """The named series of some episodes, as they are seen from any step."""

    def __init__(self, hub: Hub, timeline: Timeline, interface: Interface) -> None:
        self._hub, self._perfect, uses = hub, interface.forecast == "perfect", hub.timed_series()
        self.names = list(uses)
        self._drawn = {name: timeline.series(name) for name in hub.drawn_values}
        self._leads = np.arange(min(lookahead_steps(hub, interface), timeline.rows) + 1)
        self._sources = entries.expected_at(self._leads, hub.step_minutes)
        self._tables = np.empty((5, len(uses), timeline.rows))
        self._decay = np.empty((len(uses), len(self._leads)))
        named = zip(
            entries.observed_series(hub, timeline), scaling_of(hub).series, uses, strict=False
        )
        for s, (each, entry, _) in enumerate(named):
            self._tables[:, s] = entries.outlook(each, timeline, entry, scaled=False)
            self._decay[s] = entries.decay(each, timeline, self._leads)
        # A limit may be infinite.
        self._tables[entries.SENSITIVITY : entries.KNOWN] = np.nan_to_num(
            self._tables[entries.SENSITIVITY : entries.KNOWN], posinf=0, neginf=0
        )
        self.limits = np.reshape([(role.low, role.high) for _, role in uses.values()], (-1, 2)).T[
            ..., np.newaxis
        ]
        """The lowest and the highest value that each series can have."""

    def outlook(
        self, state: State, row: int, hours: float, spans: Callable[[], Array] | None = None
    ) -> Outlook:
        """`row` is that of the state's step in the timeline."""
        run, first = run_of(state.episode)
        ended = state.step == state.episode.steps
        count = min(len(self._leads), 1 if ended else run.steps - first - state.step)
        actual, expected, sensitivity, deviation, known = self._tables[:, :, row : row + count]
        known = np.minimum(
            np.inf if self._perfect else known[:, :1], np.full((len(actual), 1), count)
        )
        is_known, source = self._leads[:count] < known, self._sources[:count]
        expected = expected[:, source]
        plain = np.where(is_known, actual, expected)
        error = ~is_known * self._decay[:, :count] * deviation[:, :1] * sensitivity[:, source]
        part = self.nearby(state, hours, count)
        until = part.step + (count if self._perfect else 1)
        cars = {
            name: each[each[:, ARRIVAL] < until] for name, each in part.episode.sessions.items()
        }
        leads = self.repeated(count, part)
        ahead = plain[:, leads]
        ahead[:, :count] += error[:, : len(leads)]
        past = partial(past_of, self._hub, run, first + state.step)
        drawn = {name: values[row] for name, values in self._drawn.items()}
        return self.made(
            state,
            part,
            ahead,
            expected[:, leads],
            known[:, 0].astype(np.int64),
            cars,
            drawn,
            past,
            spans,
        )

    def nearby(self, state: State, hours: float, at_least: int) -> State:
        """In a continuous hub, the same state on the part of its run that ends `hours` ahead."""
        hub = self._hub
        if not hub.continuous:
            return state
        run, first = run_of(state.episode)
        now, steps = first + state.step, max(round(hours * 60 / hub.step_minutes), at_least)
        start = max(now - math.ceil(PAST_HOURS * 60 / hub.step_minutes), 0)
        end = now if state.step == state.episode.steps else min(now + steps, run.steps)
        return State(excerpt_of(run, start, end), now - start, state._named, state._hub)

    def repeated(self, count: int, part: State) -> Integers:
        """For each step that is left, its own lead or one among the last day of `count`."""
        period = min(count, DAY_MINUTES // self._hub.step_minutes)
        leads = np.arange(max(part.episode.steps - part.step, 1))
        leads[count:] = count - period + (leads[count:] - count) % period
        return leads

    def made(
        self,
        state: State,
        part: State,
        ahead: Array,
        expected: Array,
        known: Integers,
        cars: dict[str, Array],
        drawn: Mapping[str, float],
        past: Callable[[int], Episode | None],
        spans: Callable[[], Array] | None,
    ) -> Outlook:
        """The outlook on the calendar of `part`, with nothing of its true series."""
        run, episode = run_of(state.episode)[0], part.episode
        ahead = np.minimum(np.maximum(ahead, self.limits[0]), self.limits[1])
        rows = ahead[:, np.maximum(np.arange(-part.step, episode.steps - part.step), 0)]
        series = dict(zip(self.names, rows, strict=True))
        series |= {name: np.full(episode.steps, drawn[name]) for name in self._drawn}
        return Outlook(
            Episode(
                "outlook", episode.times, series, series, sessions=cars, excerpt=episode.excerpt
            ),
            part.step,
            part._named,
            part._hub,
            ahead=ahead,
            expected=expected,
            known=known,
            limits=self.limits,
            ends=not run.open_ended and bool(episode.times[-1] == run.times[-1]),
            began=None if run.open_ended else run.times[0],
            past=past,
            spans=spans,
        )


def past_of(hub: Hub, run: Episode, now: int, steps: int) -> Episode | None:
    """Before its first step a run has the site's data, which may hold gaps as NaN."""
    own = excerpt_of(run, max(now - steps, 0), now) if now else None
    site = history_of(hub)
    if now >= steps or site is None:
        return own
    start = int(np.searchsorted(site.times, run.times[0]))
    if not 0 < start < site.steps or site.times[start] != run.times[0] or start + now > site.steps:
        return own
    whole = excerpt_of(site, max(start + now - steps, 0), start + now)
    if own is None:
        return whole

    def joined(earlier: dict[str, Array], later: dict[str, Array]) -> dict[str, Array]:
        return {
            name: np.concatenate([values[:-now], later[name]]) for name, values in earlier.items()
        }

    return dataclasses.replace(
        whole,
        series=joined(whole.series, own.series),
        expected=joined(whole.expected, own.expected),
    )
