"""The entries that the option `summary` appends: the look-ahead, condensed and free of scale.

First come each series' means over blocks of hours. Then each control has the same entries, with
prices written as its own curve-mode actions are. Saved policies rely on these definitions, so they
never change.
"""

import numpy as np

from hubenv.base.arrays import Array, Integers, Number
from hubenv.base.limits import SLICES
from hubenv.model.timeline import DAY_MINUTES

CURVE_GAIN, CURVE_RATE = 1 / 3, 5.0
SERIES_HOURS = (0, 0.25, 0.5, 1, 2, 3, 5, 7, 11, 15, 24)
CONTROL_HOURS = (0, 1, 2, 4, 8, 16, 24)
"""Where the blocks of the look-ahead end."""
PIECES = 3
"""The power that a control can take, or give, is priced in so many equal parts."""
CELLS, LEVELS = 32, 8
"""A price taker's curve is tabled for so many equal parts of the levels, and shown for so many."""
SLOT, KEPT, FALL, RISE, LOW, HIGH, OFFSET, SCALE, CURVE = range(9)
"""A control's table: its state variable, what gives its reach, its scaling, and its curve."""

_WAYS = ("take", "give")
MOVING = (*(f"value_{k + 1}" for k in range(SLICES)), "level", "lowest", "highest")
"""A control's entries that depend on the state: first the curve, over this step's reach."""
FIXED = (
    *(f"value_at_level_{k + 1}" for k in range(LEVELS)),
    *(f"ratio_{k + 1}" for k in range(6)),
    *("time_left", "urgency", "price_level", "published"),
    *(f"{way}_price_{k + 1}" for way in _WAYS for k in range(PIECES)),
    *(f"{way}_{what}" for what in ("power", "surprise") for way in _WAYS),
    *(f"{way}_price_to_{hours}h" for way in _WAYS for hours in CONTROL_HOURS[1:]),
)


def as_entry(scales: Number) -> Array:
    """The curve-mode entry for a value that lies so many scales above its offset."""
    return np.asarray(np.clip(np.arcsinh(np.divide(scales, CURVE_GAIN)) / CURVE_RATE, -1, 1))


def day_ahead(leads: Integers, step_minutes: int) -> Integers:
    """The leads that are summarised."""
    return leads[leads * step_minutes <= DAY_MINUTES]


def blocks_of(leads: Integers, step_minutes: int, hours: tuple[float, ...]) -> Integers:
    """For each lead, the first of `hours` that it does not pass."""
    return np.searchsorted(np.multiply(hours, 60), leads * step_minutes)


def summary_names(
    series: list[str], controls: list[str], leads: Integers, step_minutes: int
) -> list[str]:
    """The entries, in their order."""
    blocks = np.unique(blocks_of(day_ahead(leads, step_minutes), step_minutes, SERIES_HOURS))
    own = [*(f"to_{SERIES_HOURS[b]}h" for b in blocks), "surprise"]
    names = ["price_level", "price_spread", *(f"{name}.{each}" for name in series for each in own)]
    names += [f"{name}.{each}" for name in controls for each in (*MOVING, *FIXED)]
    return [f"summary:{name}" for name in names]
