"""From set points in kW to the power-mode actions that ask for them, and back."""

from collections.abc import Iterator

import numpy as np

from hubenv.base.arrays import Array, Integers, Singles
from hubenv.kernel.encoding import NOT_ZERO, as_firm, decode
from hubenv.model.blocks import Lever


def encode(wanted: Array, spans: Array, levers: Integers) -> Singles:
    """The action that asks for these set points, given what -1, 0 and 1 stand for."""
    action = np.empty(len(wanted), dtype=np.float32)
    for c, (kw, (low, middle, high), lever) in enumerate(
        zip(wanted.tolist(), spans.tolist(), levers.tolist(), strict=True)
    ):
        reach = high - middle if kw > middle else middle - low
        exact = min(max((kw - middle) / reach, -1.0), 1.0) if reach > 0 else 0.0
        action[c] = exact = 2 * kw - 1 if lever == Lever.TOGGLE else exact
        # A hair too much is cut back for free; a hair too little can leave demand unserved.
        more = -1 if lever <= Lever.PACE and exact < 0 and low < 0 else 1
        if (float(action[c]) - exact) * more < 0:
            action[c] = np.nextafter(action[c], np.float32(more))
        if lever in (Lever.SET_POINT, Lever.PEAK) and abs(action[c]) < NOT_ZERO:
            action[c] = NOT_ZERO
    return action


def from_mild_to_firm(action: Singles) -> Iterator[Singles]:
    """The same set points as they are, without delegating any, and as a firm request."""
    yield action
    yield np.where(action == 0, NOT_ZERO, action).astype(np.float32)
    yield as_firm(action.astype(np.float64)).astype(np.float32)


def plain_form(action: Singles, action_mode: str) -> tuple[Array, bool]:
    """The ordinary action that this one stands for, and whether it is a firm request."""
    plain = np.empty(len(action))
    return plain, bool(decode(action.astype(np.float64), plain, action_mode == "power"))
