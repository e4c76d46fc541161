"""A series at its own step, and its resampling onto the hub's."""

from typing import TypeAlias

import numpy as np
import pandas as pd

from hubenv.base.arrays import Array

Track: TypeAlias = "pd.Series[float]"
"""Mean values over equal intervals, indexed by their UTC starts, with NaN where missing."""
Span = tuple[pd.Timestamp, pd.Timestamp]

HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)


def step_of(track: Track) -> pd.Timedelta:
    """The length of a track's intervals."""
    step: pd.Timedelta = track.index[1] - track.index[0]
    return step


def span_of(track: Track) -> Span:
    """From the start of its first interval to the end of its last."""
    return track.index[0], track.index[-1] + step_of(track)


def resampled(track: Track, starts: pd.DatetimeIndex, step: pd.Timedelta) -> Array:
    """The time-weighted mean over each step, which conserves energy. NaN if any part is missing."""
    own, length = step_of(track).total_seconds(), step.total_seconds()
    edges = (starts[0] - track.index[0]).total_seconds() + length * np.arange(len(starts) + 1)
    inner = own * np.arange(np.ceil(edges[0] / own), edges[-1] / own)
    cuts = np.union1d(edges, inner)
    source = (cuts[:-1] // own).astype(np.int64)
    inside = (source >= 0) & (source < len(track))
    values = np.where(inside, track.to_numpy()[np.where(inside, source, 0)], np.nan)
    pieces = values * (np.diff(cuts) / length)
    return np.asarray(np.add.reduceat(pieces, np.searchsorted(cuts, edges[:-1])))
