"""The two special encodings of an action. Nothing else tells them from an ordinary one.

- An entry of exactly 0 delegates its decision to the environment.
- A power-mode action times 2^-90 is a firm request, which is met even at a penalty, as an optimum
  that sees ahead sometimes needs. It writes 0 as 2^-126.
"""

import numpy as np

from hubenv.base.arrays import Array
from hubenv.kernel.jit import inline
from hubenv.kernel.layout import Record

FIRM = 2.0**-90
FIRM_ZERO = 2.0**-126
NOT_ZERO = 2.0**-30
"""The middle of an entry's range, asked for without delegating."""


def decode(action: Array, plain: Array, power_mode: bool) -> bool:
    """Write the ordinary entries that an action stands for, and return whether it is firm."""
    firm = power_mode
    for a in action:
        firm &= FIRM_ZERO <= abs(a) <= FIRM
    for c in range(len(action)):
        a = min(max(action[c], -1.0), 1.0)
        plain[c] = (0.0 if abs(a) == FIRM_ZERO else a / FIRM) if firm else a
    return firm


_decode = inline(decode)


@inline
def read_action(m: Record, action: Array) -> bool:
    """Fill `m.action` and `m.delegated`, and return whether the request is firm."""
    firm = _decode(action, m.action, m.value_mode == 0)
    for c in range(m.controls):
        m.delegated[c] = m.action[c] == 0
    return bool(firm or m.always_firm)


def as_firm(plain: Array) -> Array:
    """The firm request for the same set points."""
    return np.where(np.abs(plain * FIRM) > FIRM_ZERO, plain * FIRM, FIRM_ZERO)
