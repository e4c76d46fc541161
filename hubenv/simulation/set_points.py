"""From set points in kW to the power-mode actions that ask for them, and back."""

from collections.abc import Iterator

import numpy as np

from hubenv.base.arrays import Array, Integers, Singles
from hubenv.kernel.encoding import NOT_ZERO, as_firm, decode
from hubenv.model.blocks import Lever


def encode(wanted: Array, spans: Array, levers: Integers) -> Singles:
    """The action that asks for these set points, given what -1, 0 and 1 stand for."""
    low, middle, high = spans.T
    reach = np.where(wanted > middle, high - middle, middle - low)
    exact = np.clip(np.divide(wanted - middle, reach, where=reach > 0, out=0 * reach), -1, 1)
    exact = np.where(levers == Lever.TOGGLE, 2 * wanted - 1, exact)
    # Asking for a hair too much is cut back for free; a hair too little can leave demand unserved.
    more = np.where((levers <= Lever.PACE) & (exact < 0) & (low < 0), -1, 1).astype(np.float32)
    action = exact.astype(np.float32)
    action = np.where((action - exact) * more < 0, np.nextafter(action, more), action)
    ranged = np.isin(levers, [Lever.SET_POINT, Lever.PEAK])
    return np.where(ranged & (np.abs(action) < NOT_ZERO), NOT_ZERO, action).astype(np.float32)


def from_mild_to_firm(action: Singles) -> Iterator[Singles]:
    """The same set points as they are, without delegating any, and as a firm request."""
    yield action
    yield np.where(action == 0, NOT_ZERO, action).astype(np.float32)
    yield as_firm(action.astype(np.float64)).astype(np.float32)


def plain_form(action: Singles, action_mode: str) -> tuple[Array, bool]:
    """The ordinary action that this one stands for, and whether it is a firm request."""
    plain = np.empty(len(action))
    return plain, bool(decode(action.astype(np.float64), plain, action_mode == "power"))
