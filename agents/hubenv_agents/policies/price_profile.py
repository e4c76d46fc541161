"""Where the present price stands among those ahead: what a plain network is slow to work out.

Saved policies rely on these definitions, so they never change.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, PositiveInt

from hubenv import Hub
from hubenv.model.quantities import PRICE, quantities_of
from hubenv.observation.interface import Interface
from hubenv.observation.scaling import leads_of, scaling_of

RANK_HOURS = (0, 1, 2, 3, 5, 7)
LEAD_HOURS = (1, 2, 3, 5, 8, 12, 17, 23)
LEAST_SPREAD = 0.05
NEAR = 4


class PriceProfile(BaseModel):
    """Features of one price series, which are appended to the observation.

    With `z` the prices that remain in the episode, less the present one, over their spread:
    the `ranks`-th lowest and highest `z`; up to each of `leads`, the lowest and highest `z` and the
    roots of how many are below and above 0; the next few `z`; their mean; the spread's logarithm;
    the mean price; and the inverse of the number of steps that are seen.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    first: NonNegativeInt
    """The observation's entry for the present price."""
    width: PositiveInt
    episode_steps: PositiveInt | None = None
    """The scale of `steps_left`. A continuous hub has none, and all its prices remain."""
    ranks: tuple[NonNegativeInt, ...] = Field(min_length=1)
    leads: tuple[NonNegativeInt, ...] = Field(min_length=1)

    @property
    def size(self) -> int:
        """The number of features."""
        return 2 * len(self.ranks) + 4 * len(self.leads) + min(NEAR, self.width - 1) + 4

    def fits(self, observations: int) -> bool:
        """Whether every index is in range."""
        return self.first + self.width <= observations and max(self.ranks + self.leads) < self.width

    @cached_property
    def _indices(self) -> tuple[NDArray[np.intp], ...]:
        return np.arange(self.width), np.array(self.ranks), np.array(self.leads)

    def extend(self, seen: NDArray[Any]) -> NDArray[Any]:
        """A batch of observations with the features after them, in the same precision."""
        steps, ranks, leads = self._indices
        prices = seen[:, self.first : self.first + self.width]
        count = np.full_like(seen[:, :1], self.width)
        if self.episode_steps:
            count = np.minimum(np.maximum(np.rint(seen[:, :1] * self.episode_steps), 1), count)
        remains = steps < count
        rises = (prices - prices[:, :1]) * remains
        mean = rises.sum(axis=1, keepdims=True) / count
        variance = np.square((rises - mean) * remains).sum(axis=1, keepdims=True) / count
        spread = np.sqrt(variance) + LEAST_SPREAD
        z = rises / spread
        lowest, highest = np.minimum.accumulate(z, axis=1), np.maximum.accumulate(z, axis=1)
        features = (
            np.sort(np.where(remains, z, highest[:, -1:]))[:, ranks],
            np.sort(np.where(remains, z, lowest[:, -1:]))[:, -1 - ranks],
            lowest[:, leads],
            highest[:, leads],
            np.sqrt((z < 0).cumsum(axis=1, dtype=z.dtype)[:, leads]),
            np.sqrt((z > 0).cumsum(axis=1, dtype=z.dtype)[:, leads]),
            z[:, 1 : 1 + NEAR],
            mean / spread,
            np.log(spread),
            mean + prices[:, :1],
            1 / count,
        )
        return np.concatenate([seen, *features], axis=1)


def profile_for(hub: Hub, interface: Interface) -> PriceProfile | None:
    """That of the hub's first price that varies, if it has one."""
    if not (columns := main_price_columns(hub, interface)):
        return None

    def in_entries(hours: tuple[int, ...]) -> tuple[int, ...]:
        steps = [h * 60 // hub.step_minutes for h in hours]
        places = np.searchsorted(leads_of(hub, interface), steps).tolist()
        return tuple(sorted({min(place, len(columns) - 1) for place in places}))

    return PriceProfile(
        first=columns[0],
        width=len(columns),
        episode_steps=None if hub.continuous else round(interface.observations[0].scale),
        ranks=in_entries(RANK_HOURS),
        leads=in_entries(LEAD_HOURS),
    )


def main_price_columns(hub: Hub, interface: Interface) -> list[int]:
    """The observation's entries for the first price that varies, now and ahead."""
    scaling = scaling_of(hub)
    observed, first = [entry.name for entry in scaling.series], len(scaling.present)
    for name, device in hub.devices.items():
        for key, source, role in quantities_of(device):
            shown = source if isinstance(source, str) else f"{name}.{key}"
            if role is PRICE and shown in observed:
                width = len(leads_of(hub, interface))
                first += width * observed.index(shown)
                return list(range(first, first + width))
    return []
