"""The recursion behind terminal constraints, which is too slow in NumPy for a run of years."""

import math

from hubenv.base.arrays import Array, Flags
from hubenv.kernel.jit import entry


@entry
def work_back(closes: Flags, stock: Array, need: Array, allow: Array) -> None:
    """From the targets in each period's last row to the levels that can still reach them."""
    minimum, capacity, retention, rise, fall = stock[0], stock[1], stock[2], stock[3], stock[4]
    for row in range(len(closes) - 2, -1, -1):
        if not closes[row]:
            after = row + 1
            lowest = (max(need[after], minimum[after]) - rise[after]) / retention[after]
            highest = (min(allow[after], capacity[after]) + fall[after]) / retention[after]
            need[row] = min(max(lowest, 0.0), capacity[row])
            allow[row] = max(highest, minimum[row]) if highest < capacity[row] else math.inf
