"""Reading numbers that a caller may have given in any form."""

import numpy as np
from numpy.typing import ArrayLike

from hubenv.base.arrays import Array


def as_numbers(values: ArrayLike) -> Array:
    """An array of floats, or else a lone NaN, which fails any check for a list or a table."""
    try:
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        return np.array(np.nan)
