"""Writing an observation from the tables that `hubenv.observation` prepares."""

import numpy as np

from hubenv.base.arrays import Array, Singles
from hubenv.kernel.jit import inner
from hubenv.observation.entries import ACTUAL, BOUND, DEVIATION, EXPECTED, KNOWN, SENSITIVITY

LIMIT = np.float32(BOUND)


@inner
def observe(
    clock: Singles,
    outlook: Singles,
    decay: Singles,
    state_scale: Array,
    row: int,
    steps: int,
    state: Array,
    out: Singles,
) -> None:
    """The clock, the state, then each series now and ahead. `steps` are still to be taken."""
    at = clock.shape[1]
    for i in range(at):
        out[i] = clock[row, i]
    if steps == 0:
        out[0] = 0.0
    for i in range(len(state)):
        out[at + i] = min(state[i] / state_scale[i], BOUND)
    at += len(state)
    width = decay.shape[1]
    seen = min(width, steps)
    for s in range(len(outlook)):
        known = min(int(outlook[s, KNOWN, row]), seen)
        deviation = outlook[s, DEVIATION, row]
        # Slices let the loops count from zero, which the compiler can vectorise.
        actual, target = outlook[s, ACTUAL, row:], out[at + s * width :]
        expected, sensitivity = outlook[s, EXPECTED, row:], outlook[s, SENSITIVITY, row:]
        for k in range(seen):
            forecast = expected[k] + decay[s, k] * deviation * sensitivity[k]
            target[k] = actual[k] if k < known else min(max(forecast, -LIMIT), LIMIT)
        beyond = target[seen:]
        for k in range(width - seen):
            beyond[k] = 0.0
