"""A few episodes that stand for a whole split."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

import numpy as np

from hubenv import Episode, Hub
from hubenv.model.episodes import excerpt_of


def evenly(episodes: Sequence[Episode], count: int) -> list[Episode]:
    """`count` of them at even distances from the first. Some repeat if there are too few."""
    return [episodes[i] for i in np.linspace(0, len(episodes) - 1, count).astype(int)]


def pieces(hub: Hub, split: str, period: Literal["week", "month"] = "week") -> list[Episode]:
    """The split's episodes, or a continuous hub's runs cut into calendar weeks or months.

    Each piece starts from the hub's initial state and has the end target, so a policy gains
    nothing by emptying a store in it.
    """
    if not hub.continuous:
        return hub.episodes(split)
    found = []
    for run in hub.episodes(split):
        # NumPy's weeks start on a Thursday.
        shift, unit = (3, "W") if period == "week" else (0, "M")
        stamps = (run.times + np.timedelta64(shift, "D")).astype(f"datetime64[{unit}]")
        _, firsts = np.unique(stamps, return_index=True)
        found += [excerpt_of(run, *rows) for rows in pairwise([*firsts.tolist(), run.steps])]
    return found


def usual_steps(hub: Hub, episodes: Sequence[Episode]) -> int:
    """The length of one of these `pieces`."""
    if not hub.continuous:
        return hub.episode_steps
    return sum(each.steps for each in episodes) // len(episodes)
