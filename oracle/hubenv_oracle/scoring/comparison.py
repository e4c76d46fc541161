"""Whether one policy costs less than another, or was only luckier with its episodes."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import Literal

import numpy as np

from hubenv import HubError
from hubenv_oracle.scoring.intervals import Interval, mean_interval
from hubenv_oracle.scoring.score import NOTHING, Score


@dataclass(frozen=True)
class Comparison:
    """Two policies on the same episodes."""

    difference: float
    """The first's cost less the second's, `per` episode or week: negative if it is better."""
    interval: Interval | None
    """A 95% bootstrap interval for `difference`. None for a single episode."""
    within_noise: bool | None
    """Whether the interval holds zero. None for a single episode, unless the costs are equal."""
    per: Literal["episode", "week"] = field(default="episode", kw_only=True)
    """Runs are compared week by week, and a week then stands for an episode above."""


def compare(score_a: Score, score_b: Score, *, seed: int = 0) -> Comparison:
    """Compare two results of `evaluate`, episode by episode, or week by week along runs.

    Dated episodes are resampled in blocks. The noise is that of the episodes alone: another
    training seed gives another policy. `seed` is that of the resampling.

    All intervals are seeded percentile intervals from `scipy.stats.bootstrap`, widened by Student's
    factor because plain ones are too narrow for a few values. Dated episodes resemble their
    neighbours, so n of them are resampled in about √n unbroken blocks. Drawn episodes are resampled
    one by one. An interval for `captured` ends at 100%.

    A continuous hub's runs are cut into weeks, and left-over days join a run's last week. The weeks
    then stand for episodes, so a year is resampled in 8 blocks. Mind what that means:

    - Stored energy and peaks carry over, so a week's cost less the optimum's is not that week's
      regret, and can be negative. Within a block that cancels; at its edges it adds noise.
    - Under two weeks there is no interval. Under ten it rests on two or three blocks, and a note
      says so.

    The result has these attributes.

    - `difference`: The first policy's cost less the second's, as a mean per episode or week.
    - `per`: `episode`, or on a continuous hub `week`.
    - `interval`: Its 95% interval. `None` for one episode.
    - `within_noise`: Whether the interval holds zero, or the costs differ only by rounding.
      Otherwise `None` for one episode.
    """
    for score in (score_a, score_b):
        if not isinstance(score, Score):
            raise HubError(f"compare takes two results of evaluate, not a {type(score).__name__}.")
    if not isinstance(seed, Integral) or not 0 <= seed < 2**32:
        raise HubError(f"seed must be a whole number from 0 to {2**32 - 1}, not {seed!r}.")
    a, b = score_a.episodes, score_b.episodes
    rounding = NOTHING * float(a["idle"].abs().mean() + a["cost"].abs().mean())
    if not a.index.equals(b.index) or np.shape(score_a._weeks) != np.shape(score_b._weeks):
        raise HubError(
            "the scores are for different episodes, so they cannot be paired. Evaluate both "
            "policies on the same episodes, in the same order."
        )
    if not np.allclose(a["idle"], b["idle"], rtol=0, atol=rounding):
        raise HubError(
            "idle costs differ between the scores, so they are for different hubs or data. "
            "Evaluate both policies on the same hub."
        )
    per: Literal["episode", "week"] = "episode"
    starts, lengths = score_a._starts, np.ones(len(a))
    if score_a._weeks is not None and score_b._weeks is not None:
        per, a, b = "week", score_a._weeks, score_b._weeks
        starts, lengths = a["start"].to_numpy(), a["weeks"].to_numpy()
        rounding *= len(score_a.episodes) / lengths.sum()
    differences = a["cost"].to_numpy() - b["cost"].to_numpy()
    difference = float(differences.sum() / lengths.sum())
    interval = mean_interval(differences, lengths, starts=starts, seed=seed)
    if abs(difference) <= rounding:
        return Comparison(difference, interval, True, per=per)
    within_noise = None if interval is None else interval[0] <= 0 <= interval[1]
    return Comparison(difference, interval, within_noise, per=per)
