"""Quantities that follow from a series: a spot price with fees, an efficiency by temperature."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Values = float | NDArray[np.float64]


@dataclass(frozen=True)
class Formula:
    """`series * times + plus`, or the curve through `points` at a `temperature`."""

    parts: tuple[tuple[str, Any], ...]
    """The quantities that it is made of, by key."""
    points: tuple[tuple[float, float], ...] = ()

    def as_written(self, write: Callable[[Any], Any]) -> dict[str, Any]:
        """The table of a hub file."""
        table = {key: write(source) for key, source in self.parts}
        return table | {"points": [list(each) for each in self.points]} if self.points else table

    def at(self, part: Callable[[str], Values]) -> Values:
        """Its values, given those of its parts. A curve is flat beyond its ends."""
        if self.points:
            degrees, values = zip(*self.points, strict=True)
            return np.asarray(np.interp(part("temperature"), degrees, values))
        given = {key: part(key) for key, _ in self.parts}
        return given["series"] * given.get("times", 1.0) + given.get("plus", 0.0)
