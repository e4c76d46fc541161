"""Episodes laid end to end, one row per step, so that a model is declared for all at once."""

import copy
import dataclasses
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hubenv.base.arrays import Array, Flags, Integers, Number
from hubenv.base.errors import HubError
from hubenv.model.episodes import ARRIVAL, DEPARTURE, Episode
from hubenv.model.timetables import Timetable

DAY_MINUTES = 1440

Times = NDArray[np.datetime64]


class Periods:
    """A division of the rows into runs (episodes, days, months), given by each run's last row."""

    def __init__(self, closes: Flags) -> None:
        self.closes = closes
        self.opens = np.concatenate([closes[-1:], closes[:-1]])
        self.index = np.cumsum(self.opens) - 1
        self.starts = np.flatnonzero(self.opens)
        self.left = np.flatnonzero(closes)[self.index] - np.arange(len(closes))
        """How many rows follow each row in its period."""

    @cached_property
    def backward(self) -> list[Integers]:
        """The rows one step from their period's end, then those two steps from it, and so on."""
        order = np.argsort(self.left, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.left))[:-1])[1:]

    def remaining(self, values: Number) -> Array:
        """The sum of `values` from each row to the end of its period."""
        sums = np.full(len(self.closes), values, dtype=np.float64)
        for rows in self.backward:
            sums[rows] += sums[rows + 1]
        return sums

    def reduce(self, how: np.ufunc, values: Number) -> Array:
        """For each row, the sum, maximum or the like of `values` over its whole period."""
        full = np.full(len(self.closes), values, dtype=np.float64)
        return np.asarray(how.reduceat(full, self.starts)[self.index])


class Days(Periods):
    """The days of some episodes, where `date_of` says to which day a step's start belongs."""

    def __init__(self, timeline: "Timeline", date_of: Callable[[Times], Times]) -> None:
        times, episodes = timeline.times, timeline.episodes
        dates = date_of(times)
        following = np.concatenate([dates[1:], dates[:1]])
        closes = dates != following
        # When summer time ends, the clock can go back over the start of a day.
        for row in np.flatnonzero((following < dates) & ~episodes.closes):
            closes[row : row + 1 + closes[row + 1 :].argmax() + 1] = False
        super().__init__(closes | episodes.closes)
        step = np.timedelta64(timeline.step_minutes, "m")
        cut = episodes.opens & (date_of(times - step) == dates)
        cut |= episodes.closes & (date_of(times + step) == dates)
        self.partial = self.reduce(np.maximum, cut.astype(np.float64)) > 0
        """The rows of days that begin before their episode or end after it."""


def check_episodes(episodes: Sequence[object]) -> None:
    """Refuse anything but one or more episodes."""
    if not episodes or not all(isinstance(each, Episode) for each in episodes):
        raise HubError("an episode must be one of hub.episodes(split), or a copy made from one.")


class Timeline:
    """The clock and the series of some episodes, row by row."""

    def __init__(
        self,
        episodes: Sequence[Episode],
        step_minutes: int,
        episode_steps: int,
        continuous: bool = False,
        checked: Periods | None = None,
    ) -> None:
        """`checked` are the episodes' periods from an earlier timeline of the same lengths."""
        check_episodes(episodes)
        self.continuous = continuous
        self.members = list(episodes)
        self.step_minutes = step_minutes
        self.episode_steps = episode_steps
        self.step_hours = step_minutes / 60
        self.times = np.concatenate([each.times for each in episodes]).astype("datetime64[m]")
        self.rows = len(self.times)
        self._series: dict[str, Array] = {}
        self.episodes = checked or self._periods()

    def _periods(self) -> Periods:
        episodes, step_minutes = self.members, self.step_minutes
        closes = np.zeros(self.rows, dtype=bool)
        closes[np.cumsum([each.steps for each in episodes]) - 1] = True
        gaps = np.diff(self.times.astype(np.int64))[~closes[:-1]]
        if np.sum(gaps != step_minutes) > (len(gaps) + 1) // 2:  # A few are changes of the clock.
            raise HubError(
                f"the episode has steps of {np.median(gaps):g} minutes, but the hub has "
                f"{step_minutes}. Use this hub's own episodes."
            )
        return Periods(closes)

    @cached_property
    def open_ended(self) -> Flags:
        """The rows of episodes without an end target."""
        return np.take([each.open_ended for each in self.members], self.episodes.index)

    @cached_property
    def excerpts(self) -> Flags:
        """The rows of episodes that are some steps of a longer one."""
        return np.take([each.excerpt for each in self.members], self.episodes.index)

    @cached_property
    def days(self) -> Days:
        """The calendar days of each episode."""
        return Days(self, lambda times: times.astype("datetime64[D]"))

    @cached_property
    def months(self) -> Periods:
        """The calendar months of each episode."""
        stamps = self.times.astype("datetime64[M]")
        return Periods(self.episodes.closes | (stamps != np.roll(stamps, -1)))

    @cached_property
    def minute(self) -> Integers:
        """Minutes since local midnight."""
        return self.times.astype(np.int64) % DAY_MINUTES

    @cached_property
    def clock_shift(self) -> Array:
        """The hours that a change of the clocks skips before each row. Negative if it repeats."""
        minutes = np.diff(self.times.astype(np.int64), prepend=0) - self.step_minutes
        # Where summer time skips midnight, an episode starts at 01:00.
        late = np.where(self.minute <= 60, self.minute, 0)
        return np.asarray(np.where(self.episodes.opens, late, minutes) / 60)

    def series(self, name: str) -> Array:
        """The true values of a named series."""
        if name not in self._series:
            for each in self.members:
                if name not in each.series:
                    raise HubError(f"episode {each.id} has no series '{name}': is it this hub's?")
            self._series[name] = np.concatenate([each.series[name] for each in self.members])
        return self._series[name]

    def expected(self, name: str) -> Array:
        """What a named series was expected to be, a day ahead."""
        return np.concatenate([each.expected[name] for each in self.members])

    def sessions(self, name: str) -> tuple[Array, Integers]:
        """A charger's sessions with their times in rows, and the episode of each."""
        tables = [each.sessions.get(name, np.empty((0, 4))) for each in self.members]
        episodes = np.repeat(np.arange(len(tables)), [len(each) for each in tables])
        cars = np.concatenate(tables)
        cars[:, [ARRIVAL, DEPARTURE]] += self.episodes.starts[episodes, np.newaxis]
        return cars, episodes

    def supposing(self, series: dict[str, Array]) -> "Timeline":
        """The same rows as seen from afar: with other values for some series, and no cars."""
        other = copy.copy(self)
        other._series = {**self._series, **series}
        other.members = [
            dataclasses.replace(e, sessions={}) if e.sessions else e for e in self.members
        ]
        return other

    def values(self, source: float | tuple[float, ...] | str | Timetable) -> Number:
        """A quantity's value in each row."""
        if isinstance(source, str):
            return self.series(source)
        if isinstance(source, tuple):
            return self._listed(source)
        if isinstance(source, Timetable):
            return source.at(self.times, self.step_minutes)
        return source

    def _listed(self, values: tuple[float, ...]) -> Array:
        """Lists follow the local clock: an hour that summer time repeats has its value twice."""
        if len(values) * self.step_minutes == DAY_MINUTES:
            position = self.minute // self.step_minutes
        elif self.continuous:
            raise HubError(
                f"has {len(values)} values, but a day has {DAY_MINUTES // self.step_minutes} steps."
                " In a continuous hub a list is one day. Use a timetable or a series for more."
            )
        elif len(values) == self.episode_steps:
            starts = self.times[self.episodes.starts]
            if len(values) * self.step_minutes % DAY_MINUTES == 0:
                starts = starts.astype("datetime64[D]")  # Some zones' summer time skips midnight.
            since_start = self.times - starts[self.episodes.index]
            position = since_start.astype(np.int64) // self.step_minutes % len(values)
        else:
            raise HubError(
                f"has {len(values)} values, but an episode has {self.episode_steps} steps. "
                "Give one value per step of an episode or of a day, or change episode_steps."
            )
        return np.asarray(np.take(values, position))

    def place(self, row: int) -> str:
        """A row in words, for messages."""
        episode = self.episodes.index[row]
        step = row - self.episodes.starts[episode]
        if self.continuous:
            return str(self.times[row]).replace("T", " ")
        return (
            f"step {step + 1} ({str(self.times[row])[-5:]}) of episode {self.members[episode].id}"
        )
