"""A few episodes that stand for a whole split."""

from collections.abc import Sequence

import numpy as np

from hubenv import Episode


def evenly(episodes: Sequence[Episode], count: int) -> list[Episode]:
    """`count` of them at even distances from the first. Some repeat if there are too few."""
    return [episodes[i] for i in np.linspace(0, len(episodes) - 1, count).astype(int)]
