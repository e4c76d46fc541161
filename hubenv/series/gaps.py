"""Missing values: finding them, and filling them from the past alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hubenv.series.tracks import DAY, HOUR, Track, step_of


@dataclass(frozen=True)
class Gap:
    """A run of missing values."""

    start: pd.Timestamp
    length: pd.Timedelta


def gaps_in(track: Track) -> list[Gap]:
    """Every run of missing values."""
    step, changes = step_of(track), np.diff(track.isna().to_numpy(np.int8), prepend=0, append=0)
    firsts, ends = np.flatnonzero(changes > 0), np.flatnonzero(changes < 0)
    return [Gap(track.index[int(a)], step * int(b - a)) for a, b in zip(firsts, ends, strict=True)]


def filled(track: Track, gaps: list[Gap], longest: pd.Timedelta) -> Track:
    """A gap of up to an hour keeps the last value, and a longer one repeats the day before.

    Interpolating would let a filled value tell an agent about the value after the gap.
    """
    values, step = track.to_numpy(copy=True), step_of(track)
    for gap in gaps:
        first, count = (gap.start - track.index[0]) // step, gap.length // step
        back = 1 if gap.length <= HOUR else max(DAY // step, 1)
        if gap.length <= longest and first >= back:
            values[first : first + count] = np.resize(values[first - back : first], count)
    return pd.Series(values, track.index)
