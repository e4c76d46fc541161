"""The types of arrays, and a test of them."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Number = float | Array
"""One value for all steps, or one for each."""


def anywhere(values: Number | Flags | np.bool_) -> bool:
    """`np.any`, which takes several times as long on one value or a day's."""
    return bool(np.count_nonzero(values) if isinstance(values, np.ndarray) else values)
