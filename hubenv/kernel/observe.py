"""Writing an observation from the tables that `hubenv.observation` prepares."""

from typing import NamedTuple

import numpy as np

from hubenv.base.arrays import Array, Integers, Singles
from hubenv.base.limits import SLICES
from hubenv.kernel.curves import reach
from hubenv.kernel.jit import entry, inline, inner
from hubenv.kernel.lanes import prefetch_all
from hubenv.observation.entries import ACTUAL, BOUND, DEVIATION, EXPECTED, KNOWN, SENSITIVITY
from hubenv.observation.summary import (
    CELLS,
    CURVE,
    FALL,
    HIGH,
    KEPT,
    LOW,
    OFFSET,
    RISE,
    SCALE,
    SLOT,
)

LIMIT = np.float32(BOUND)


class Views(NamedTuple):
    """What observations are made from. The kernel takes it as a plain tuple, which is quicker."""

    clock: Singles
    """By row: the clock, then the value and the weight of each entry that a device shows."""
    outlook: Singles
    """By series, the five rows of `entries.outlook`."""
    decay: Singles
    """By series, for each entry of the look-ahead."""
    scales: Array
    """The offset and scale of each variable of the state, then the variable of each shown entry."""
    far: Integers
    """For the last entries of the look-ahead: their lead, and that of the expected value used."""
    view_rows: Integers
    """In a continuous hub, each step's row in these tables, which run on past each run's end."""
    shared: Singles
    """By step, the entries of a summary that are no control's. Empty if there is no summary."""
    own: Singles
    """By step and control, the table of its entries."""
    ahead: Singles
    """By row, every series' entries as `tabulate` wrote them. Empty if that would be too large."""


Plain = tuple[Singles, Singles, Singles, Array, Integers, Integers, Singles, Singles, Singles]


@inline
def observe(views: Plain, row: int, steps: int, state: Array, out: Singles) -> None:
    """The clock, the state, then each series now and ahead. `steps` are still to be taken."""
    clock, outlook, decay, scales, far, view_rows, shared, own, ahead = views
    if len(shared):
        following = row + (steps == 0)
        goes_on = following < len(view_rows) and view_rows[following] == view_rows[row] + 1
        _summarise(shared, own, following if steps or goes_on else -1, state, out)
    seen = decay.shape[1]
    if len(view_rows):
        row = view_rows[row] + (steps == 0)
    else:
        seen = min(seen, steps)
    at = _observe_present(clock[row], scales, state, out)
    if seen == 0:
        out[0] = 0.0
    if seen and len(ahead):
        source, target = ahead[row], out[at:]
        for k in range(len(source)):
            target[k] = source[k]
    else:
        _look_ahead(outlook, decay, far, row, seen, out[at:])


@inline
def prefetch_view(views: Plain, row: int) -> None:
    """Start to fetch what will be observed after the step in a row."""
    clock, view_rows, ahead = views[0], views[5], views[8]
    row = min((view_rows[row] if len(view_rows) else row) + 1, len(clock) - 1)
    if len(ahead):
        prefetch_all(clock[row])
        prefetch_all(ahead[row])


@entry
def tabulate(outlook: Singles, decay: Singles, far: Integers, seen: Integers, out: Singles) -> None:
    """The series' entries in each row, of which `seen` lie within its episode."""
    for row in range(len(seen)):
        _look_ahead(outlook, decay, far, row, seen[row], out[row])


@inner
def _look_ahead(
    outlook: Singles, decay: Singles, far: Integers, row: int, seen: int, out: Singles
) -> None:
    width = decay.shape[1]
    near = width - far.shape[1]
    for s in range(len(outlook)):
        known, deviation = int(outlook[s, KNOWN, row]), outlook[s, DEVIATION, row]
        # Slices let the loops count from zero, which the compiler can vectorise.
        actual, target = outlook[s, ACTUAL, row:], out[s * width :]
        expected, sensitivity = outlook[s, EXPECTED, row:], outlook[s, SENSITIVITY, row:]
        for k in range(min(seen, near)):
            forecast = expected[k] + decay[s, k] * deviation * sensitivity[k]
            target[k] = actual[k] if k < known else min(max(forecast, -LIMIT), LIMIT)
        for k in range(near, seen):
            lead, source = far[0, k - near], far[1, k - near]
            forecast = expected[source] + decay[s, k] * deviation * sensitivity[source]
            target[k] = actual[lead] if lead < known else min(max(forecast, -LIMIT), LIMIT)
        beyond = target[seen:]
        for k in range(width - seen):
            beyond[k] = 0.0


@inline
def _observe_present(clock: Singles, scales: Array, state: Array, out: Singles) -> int:
    """Write all that comes before the series, and return how much that is."""
    shown = len(scales) - len(state)
    at = len(clock) - 2 * shown
    for i in range(at):
        out[i] = clock[i]
    for i in range(len(state)):
        out[at + i] = min(max((state[i] - scales[i, 0]) / scales[i, 1], -BOUND), BOUND)
    for j in range(shown):
        i = len(state) + j
        value = clock[at + 2 * j] + clock[at + 2 * j + 1] * state[int(scales[i, 0])]
        out[at + i] = min(max(value, 0.0), BOUND)
    return at + len(scales)


@inner
def _summarise(shared: Singles, own: Singles, row: int, state: Array, out: Singles) -> None:
    """Write the last entries. They are 0 for a `row` of -1, which is after an episode's end."""
    fixed = own.shape[2] - CURVE - CELLS
    each = SLICES + 3 + fixed
    out = out[len(out) - shared.shape[1] - own.shape[1] * each :]
    if row < 0:
        for k in range(len(out)):
            out[k] = 0.0
        return
    for k in range(shared.shape[1]):
        out[k] = shared[row, k]
    for c in range(own.shape[1]):
        table, target = own[row, c], out[shared.shape[1] + c * each :]
        level = state[int(table[SLOT])] if table[SLOT] >= 0 else 0.0
        kept, span = level * table[KEPT], max(table[HIGH] - table[LOW], 1e-30)
        low, high = reach(kept + table[FALL], kept + table[RISE], table[LOW], table[HIGH])
        low = min(max((low - table[LOW]) / span, 0.0), 1.0)
        high = min(max((high - table[LOW]) / span, 0.0), 1.0)
        for k in range(SLICES):
            x = min(max((low + (high - low) * (k + 0.5) / SLICES) * CELLS - 0.5, 0.0), CELLS - 1.0)
            j = min(int(x), CELLS - 2)
            target[k] = table[CURVE + j] + (x - j) * (table[CURVE + j + 1] - table[CURVE + j])
        target[SLICES] = min(max((level - table[OFFSET]) / table[SCALE], -4.0), 4.0)
        target[SLICES + 1], target[SLICES + 2] = 2 * low - 1, 2 * high - 1
        constant, rest = table[CURVE + CELLS :], target[SLICES + 3 :]
        for k in range(fixed):
            rest[k] = constant[k]
