"""A horizon's stages: single steps nearby, and blocks of steps further ahead."""

from functools import lru_cache

import numpy as np

from hubenv.base.arrays import Array, Flags, Integers, Number

MOST_SINGLE = 100
"""A horizon of at most so many steps has no blocks."""
NEAR_STEPS, NEAR_HOURS, HOURLY_UNTIL, FAR_HOURS = 12, 2, 72, 6


def stages_of(
    minutes: Integers, now: int, step_minutes: int, single: int, futures: int
) -> "Stages":
    """For a horizon from the row `now`, whose steps are at these minutes of the day."""
    return _stages(
        minutes.astype(np.int64, copy=False).tobytes(), now, step_minutes, single, futures
    )


@lru_cache(maxsize=512)
def _stages(minutes: bytes, now: int, step_minutes: int, single: int, futures: int) -> "Stages":
    return Stages(now + edges_of(np.frombuffer(minutes, np.int64), step_minutes, single), futures)


def edges_of(minutes: Integers, step_minutes: int, single: int) -> Integers:
    """The first step of each stage, then the end, for steps at these minutes of the day.

    At least `single` steps stand alone. Blocks end on the clock's hours, so that they mostly stay
    the same from one step to the next, and so that tariffs and days do not change inside them.
    """
    ahead = np.arange(len(minutes) + 1)
    if len(minutes) <= MOST_SINGLE:
        return ahead
    block = np.where(ahead[:-1] * step_minutes < 60 * HOURLY_UNTIL, 60, 60 * FAR_HOURS)
    single = max(single, NEAR_STEPS, 60 * NEAR_HOURS // step_minutes * (step_minutes > 5))
    starts = (ahead[:-1] < single) | (minutes % block < step_minutes)
    return np.flatnonzero(np.append(starts, True))


class Stages:
    """Turns the numbers of a model of `futures` episodes into arrays by future and stage."""

    def __init__(self, edges: Integers, futures: int) -> None:
        """`edges` are rows of each episode."""
        self.shape = (futures, len(edges) - 1)
        self.starts, self._rows = edges[:-1], slice(int(edges[0]), int(edges[-1]))
        self._cuts = self.starts - edges[0]
        self.steps = np.diff(edges).astype(np.float64)
        self.single = int(np.argmax(np.append(self.steps, 2) > 1))
        """How many stages are single steps, before the first block."""
        self._blocks = self.single < self.shape[1]

    def rows(self, values: Array | Flags | Integers) -> Array:
        """By future and step."""
        return np.asarray(values.reshape(self.shape[0], -1)[:, self._rows])

    def reduce(self, how: np.ufunc, values: Number | Flags | Integers) -> Number:
        """The highest or the like of each stage. A constant stays as it is."""
        if not isinstance(values, np.ndarray) or not values.ndim:
            return float(values)
        rows = self.rows(values)
        return how.reduceat(rows, self._cuts, axis=1) if self._blocks else rows

    def total(self, values: Number) -> Number:
        """The sum over each stage's steps."""
        found = self.reduce(np.add, values)
        return found * self.steps if self._blocks and isinstance(found, float) else found

    def mean(self, values: Number) -> Number:
        """The mean over each stage's steps."""
        found = self.reduce(np.add, values)
        return found / self.steps if self._blocks and not isinstance(found, float) else found

    def product(self, values: Number) -> Number:
        """The product over each stage's steps."""
        found = self.reduce(np.multiply, values)
        return found**self.steps if self._blocks and isinstance(found, float) else found

    def near(self, values: Number) -> Number:
        """The single steps of what another of these methods gave."""
        return values if isinstance(values, float) else values[..., : self.single]
