"""What a series is forecast from. Each feature is in the series' own unit, and grows with it.

So a forecaster that was fitted on one level of prices or loads holds on any other. The same code
serves training, on a whole split, and planning, where nothing unpublished is in its arrays.
"""

from dataclasses import dataclass

import numpy as np

from hubenv.base.arrays import Array, Integers

PAST_DAYS = 14
MOST_OTHERS = 8
"""The deviations of at most so many series inform the others' forecasts."""


@dataclass(frozen=True)
class Seen:
    """Some series, by row. NaN is a value that is missing."""

    actual: Array
    expected: Array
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

    def features(self, now: Integers, leads: Integers, known: Integers) -> tuple[Array, Array]:
        """The expected values by series, step and lead, and by feature before those axes.

        `known` is by series and step, and `leads` by step and lead.
        """
        actual, day, series = self.actual, self.day, np.arange(len(self.actual))[:, None, None]
        at = now[:, np.newaxis]
        source = at + (leads - 1) % day + 1
        base = self.expected[:, source]
        size = self.level(now)[..., np.newaxis]

        # The same time of day: when it was last known, and on each of the days before today.
        latest = at + leads - day * np.maximum((leads - known[..., np.newaxis]) // day + 1, 0)
        days = np.stack([actual[:, source - back * day] for back in range(1, PAST_DAYS + 1)], -1)
        week = at + leads - 7 * day
        hour = max(day // 24, 1)
        near = np.clip(
            source[..., np.newaxis] + _spread(2 * hour + 1, 5) - hour,
            at[..., None],
            self.expected.shape[1] - 1,
        )
        near = np.minimum(near, at[..., np.newaxis] + day)
        before = at - _spread(day)
        last_known = actual[series, latest]
        alike = [
            last_known,
            actual[series, latest - day],
            actual[:, week],
            _mean(np.stack([actual[:, week], actual[:, np.maximum(week - 7 * day, 0)]], -1)),
            _mean(days),
            _mean(self.expected[:, near]),
            _mean(self.expected[:, before])[..., np.newaxis],
            self.expected[:, at],
        ]
        found = [*(each - base for each in alike), base]

        # How far it is from what was expected: now, just before, over some hours and over a day.
        for rows in (at, at - 1, at - _spread(3 * hour), before, at - 7 * day):
            expected = self.expected[:, rows]
            off = _mean(np.clip(actual[:, rows] - expected, -size, size))[..., np.newaxis]
            usual = _mean(np.abs(expected))[..., np.newaxis] + 0.1 * size
            found += [off, np.clip(off / usual, -1, 2) * base]
        now_off = actual[:, at] - self.expected[:, at]
        found += [now_off, np.clip(now_off, -0.2 * size, 0.2 * size)]
        others = np.nan_to_num(found[13] / size)[:MOST_OTHERS]
        found += [each * (np.abs(base) + size) for each in others]

        # A published series that moves with it, as day-ahead prices do with real-time ones.
        partner, ratio = self.partners, (self.sizes / self.sizes[self.partners])[:, None, None]
        found += [ratio * last_known[partner] - base, ratio * base[partner] - base]
        for rows in (at, at - _spread(hour), at - _spread(4 * hour), before):
            gap = actual[:, rows] - ratio * actual[partner[:, None, None], rows]
            found.append(_mean(np.clip(gap, -size, size))[..., np.newaxis])
        table = np.empty((len(found), *base.shape))
        for row, each in zip(table, found, strict=True):
            row[...] = each
        table[~np.isfinite(table)] = 0.0
        return base, table


def _spread(steps: int, most: int = 24) -> Integers:
    """At most `most` of the numbers from 0 up to `steps`."""
    return np.arange(min(steps, most)) * (steps - 1) // max(min(steps, most) - 1, 1)


def _mean(values: Array) -> Array:
    """Over the last axis, of the values that are there. NaN if there is none."""
    there = np.isfinite(values)
    count = there.sum(axis=-1)
    return np.asarray(np.where(there, values, 0.0).sum(axis=-1) / np.where(count, count, np.nan))
