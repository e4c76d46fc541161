"""What a series is forecast from. Each feature is in the series' own unit, and grows with it.

So a forecaster that was fitted on one level of prices or loads holds on any other. The same code
serves training, on a whole split, and planning, where nothing unpublished is in its arrays.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hubenv.base.arrays import Array, Integers
from hubenv.model.timeline import DAY_MINUTES

PAST_DAYS = 30
MOST_OTHERS = 8
"""The deviations of at most so many series inform the others' forecasts."""
DAYS_BACK = np.arange(1, 29)
PROFILES = np.array(
    [
        DAYS_BACK == 1,
        DAYS_BACK == 7,
        DAYS_BACK % 7 == 0,
        DAYS_BACK <= 14,
        DAYS_BACK > 0,
    ],
    dtype=np.float64,
).T
"""By day back, whether it counts in each mean of the same time of day."""


class Table(NamedTuple):
    """By series, step and lead."""

    base: Array
    """The expected value."""
    usual: Array
    """The series' usual size at that time of day, with which its errors grow."""
    features: Array
    """By feature before those axes."""


@dataclass(frozen=True)
class Seen:
    """Some series, by row. NaN is a value that is missing."""

    actual: Array
    expected: Array
    minutes: Integers
    """Each step's local time, in minutes since 1970."""
    day: int
    """Steps in a day."""
    sizes: Array
    """Each series' mean size in training."""
    partners: Integers
    """For each series, a published one that moves with it, or itself."""

    def level(self, now: Integers) -> Array:
        """By series and step: the series' recent size."""
        rows = now[:, np.newaxis] - _spread(self.day)
        recent = _mean(np.abs(self.actual[:, rows]) + np.abs(self.expected[:, rows])) / 2
        return recent + 0.1 * self.sizes[:, np.newaxis]

    def features(self, now: Integers, leads: Integers, known: Integers) -> Table:
        """`known` is by series and step, and `leads` by step and lead."""
        actual, day, series = self.actual, self.day, np.arange(len(self.actual))[:, None, None]
        at, hour = now[:, np.newaxis], max(day // 24, 1)
        source = at + (leads - 1) % day + 1
        base, size = self.expected[:, source], self.level(now)[..., np.newaxis]

        # The same time of day: when it was last known, and on earlier days.
        latest = at + leads - day * np.maximum((leads - known[..., np.newaxis]) // day + 1, 0)
        last_known, before = actual[series, latest], at - _spread(day, 12)
        near = np.clip(source[..., None] + _spread(2 * hour + 1, 5) - hour, at[..., None], None)
        near = np.minimum(near, np.minimum(at[..., None] + day, self.expected.shape[1] - 1))
        profiles = self._profiles(at + leads, at)
        usual = _mean(np.abs(np.stack([base, profiles[-1]], -1))) + 0.05 * size
        alike = [
            last_known,
            actual[series, latest - day],
            *profiles[1:],
            _mean(self.expected[:, near]),
            _mean(self.expected[:, before])[..., np.newaxis],
            self.expected[:, at],
        ]
        found = [*(each - base for each in alike), base]

        # How far it is from what was expected: now, just before, over some hours and over a day.
        offs = []
        for rows in (at, at - 1, at - _spread(3 * hour, 6), before, at - 7 * day):
            expected = self.expected[:, rows]
            off = _mean(np.clip(actual[:, rows] - expected, -size, size))[..., np.newaxis]
            then = _mean(np.abs(expected))[..., np.newaxis] + 0.1 * size
            found += [off, np.clip(off / then, -1, 2) * base]
            offs.append(off)
        now_off = actual[:, at] - self.expected[:, at]
        found += [now_off, np.clip(now_off, -0.2 * size, 0.2 * size)]
        # The same for the other profiles, so that any blend of them can be tied to the present.
        for rows in (at, before):
            gaps = np.clip(actual[:, rows] - self._profiles(rows, at), -size, size)
            found += [*_mean(gaps)[..., np.newaxis]]
        # The median of three leaves out a meter's spike.
        last = actual[:, at - np.arange(3)] - self.expected[:, at - np.arange(3)]
        found.append(np.sort(last)[..., 1:2])

        # Other series, now and as they are published: a dear day is often a hot or a cold one.
        ahead = last_known - self.expected[series, np.minimum(latest, at + day)]
        for others in (offs[0], offs[3], ahead):
            shares = np.tanh(np.nan_to_num(2 * others / size))[:MOST_OTHERS]
            found += [each * usual for each in shares]

        # A published series that moves with it, as day-ahead prices do with real-time ones.
        partner, ratio = self.partners, (self.sizes / self.sizes[self.partners])[:, None, None]
        found += [ratio * last_known[partner] - base, ratio * base[partner] - base]
        for rows in (at, at - _spread(hour), at - _spread(4 * hour), before):
            gap = actual[:, rows] - ratio * actual[partner[:, None, None], rows]
            found.append(_mean(np.clip(gap, -size, size))[..., np.newaxis])

        # The calendar. How much of a deviation lasts depends on the time of day too.
        due = self.minutes[at] + leads * (DAY_MINUTES // day)
        angle = 2 * np.pi / DAY_MINUTES * (due % DAY_MINUTES)
        waves = [np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)]
        for each in (usual, offs[0], offs[3], base - alike[-2]):
            found += [each * wave for wave in waves]
        for minutes in (due, self.minutes[at], due - DAY_MINUTES):
            weekend = ((minutes // DAY_MINUTES + 3) % 7 >= 5) * usual
            found += [weekend, weekend * waves[0], weekend * waves[1]]
        found.append(usual)

        table = np.empty((len(found), *base.shape))
        for row, each in zip(table, found, strict=True):
            row[...] = each
        table[~np.isfinite(table)] = 0.0
        return Table(base, usual, table)

    def _profiles(self, rows: Integers, now: Integers) -> Array:
        """By profile, series, step and row: the mean at that time on some days up to `now`."""
        earlier = rows[..., np.newaxis] - self.day * DAYS_BACK
        values = self.actual[:, earlier]
        there = np.isfinite(values) & (earlier <= now[..., np.newaxis])
        shape, flat = (PROFILES.shape[1], *values.shape[:-1]), (-1, len(DAYS_BACK))
        sums, counts = (v.reshape(flat) @ PROFILES for v in (np.where(there, values, 0.0), there))
        return np.asarray((sums / np.where(counts, counts, np.nan)).T.reshape(shape))


def _spread(steps: int, most: int = 24) -> Integers:
    """At most `most` of the numbers from 0 up to `steps`."""
    return np.arange(min(steps, most)) * (steps - 1) // max(min(steps, most) - 1, 1)


def _mean(values: Array) -> Array:
    """Over the last axis, of the values that are there. NaN if there is none."""
    there = np.isfinite(values)
    count = there.sum(axis=-1)
    return np.asarray(np.where(there, values, 0.0).sum(axis=-1) / np.where(count, count, np.nan))
