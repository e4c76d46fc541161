"""What the reader hands back."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubenv.base.errors import HubError
from hubenv.reading.options import Kind
from hubenv.reading.units import Unit


class MissingColumnError(HubError):
    """The file has no column of the name that was asked for."""


@dataclass(frozen=True, eq=False)
class Reading:
    """One column of a file, and how it was understood."""

    values: "pd.Series[float]"
    """On a regular UTC index of interval starts, in the kind's own unit, NaN where missing."""
    step: pd.Timedelta
    column: str
    zone: str | None
    """The zone in words. None if nothing names one: the index is then the file's own clock."""
    clock: dt.tzinfo | None
    """The local clock of the file's times. None if unknown, or if only `offsets` describe it."""
    offsets: "pd.Series[pd.Timedelta] | None"
    """Each interval's UTC offset, if the file's offsets vary and no zone is named."""
    kind: Kind | None
    unit: str | None
    """As found in the file or given."""
    currency: str | None
    typical: bool
    """Whether its dates belong to no real year."""
    notes: tuple[str, ...]
    """Each inference that a user should see."""
    conversion: Unit | None = None
    """The way from `unit` to the kind's own, which a forecast of this column may take over."""
    spread: NDArray[np.bool_] | None = None
    """The intervals that hold an even share of a meter's rise over a long hole."""
    weekdays: bool = False
    """Whether a typical series lies on a year in which its weekdays are right."""
    sampled_hours: float | None = None
    """How long after an interval's start its irradiance was taken, if it is not a mean."""
