"""Bootstrap intervals that keep their coverage on few seeds and on days that resemble the last."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Interval = tuple[float, float]

CONFIDENCE = 0.95
RESAMPLES = 4999


def mean_interval(
    totals: ArrayLike,
    weights: ArrayLike = 1.0,
    *,
    starts: NDArray[np.datetime64] | None = None,
    seed: int = 0,
) -> Interval | None:
    """A 95% interval for `sum(totals) / sum(weights)`, or None with under two things to resample.

    Entries whose `starts` differ follow each other in time. Weather and prices persist, so n of
    them are resampled in about sqrt(n) unbroken blocks. Others are resampled one by one.
    """
    from scipy import stats  # Slow to import, and solving needs none of it.

    pairs = np.column_stack(np.broadcast_arrays(totals, weights)).astype(np.float64)
    if not np.isfinite(pairs).all():
        return None
    if starts is not None and len(np.unique(starts)) > 1:
        in_order = pairs[np.argsort(starts, kind="stable")]
        blocks = np.array_split(in_order, math.ceil(math.sqrt(len(pairs))))
        pairs = np.array([block.sum(axis=0) for block in blocks])
    above, below = pairs.T
    if np.sum(np.abs(below) > 1e-6 * np.abs(below).sum()) < 2:
        return None
    estimate, count = above.sum() / below.sum(), len(pairs)
    # The ratio's first-order error. Unlike the ratio, it exists in a resample without any weight.
    errors = (above - estimate * below) / below.mean()
    low, high = stats.bootstrap(
        (errors,),
        np.mean,
        n_resamples=RESAMPLES,
        batch=500,
        confidence_level=CONFIDENCE,
        method="percentile",
        random_state=np.random.RandomState(seed),
    ).confidence_interval
    # Percentiles take the sample's spread for the true one, which makes them too narrow for a few
    # values. This is the factor between Student's interval and the one that does the same.
    tail = (1 + CONFIDENCE) / 2
    widening = math.sqrt(count / (count - 1)) * stats.t.ppf(tail, count - 1) / stats.norm.ppf(tail)
    return float(estimate + widening * min(low, 0)), float(estimate + widening * max(high, 0))


def captured_interval(interval: Interval | None, captured: float) -> Interval | None:
    """The part of an interval that a share of the saving can lie in: none beats the optimum."""
    return interval and (interval[0], min(interval[1], max(captured, 1.0)))
