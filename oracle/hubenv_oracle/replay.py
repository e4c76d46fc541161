"""From a plan's set points to the actions that make the environment follow them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hubenv import Episode, Hub
from hubenv.kernel.layout import FIRM, FIRM_ZERO
from hubenv.model.blocks import Lever
from hubenv.quantities import Array
from hubenv.scaling import interface_of
from hubenv.simulator import Simulator

NOT_ZERO = 2.0**-30
"""The middle of a range whose exact 0 leaves the decision to the environment."""


def actions_for(hub: Hub, episode: Episode, set_points: Array) -> NDArray[np.float32]:
    """Step through the episode, because what an entry means can depend on the state.

    The environment cuts a request back sooner than pay a penalty. An optimum sometimes pays one
    now to avoid a larger one later, and only such a step gets a firm request.
    """
    simulator = Simulator(hub, [episode], interface_of(hub, lookahead_hours=0))
    simulator.reset()
    actions = np.zeros((episode.steps, len(simulator.interface.actions)), dtype=np.float32)
    levers = np.array(simulator.tables.levers)
    if not len(levers):
        return actions
    ceiling = np.isin(levers, [Lever.ALLOWANCE, Lever.PEAK])
    tolerance = 1e-6 * np.abs(set_points).max(axis=0)
    applied_at = simulator.tables.packed.parts["applied"][1]
    for t, wanted in enumerate(set_points):
        before = simulator.cursors.copy(), simulator.states.copy()
        for action in _from_mild_to_firm(encode(wanted, simulator.action_spans(), levers)):
            simulator.cursors[:], simulator.states[:] = before
            actions[t] = action
            result = simulator.step(actions[t : t + 1].astype(np.float64))[1]
            excess = result[0, applied_at] - wanted
            if np.all(np.where(ceiling, excess, np.abs(excess)) <= tolerance):
                break
    return actions


def _from_mild_to_firm(action: NDArray[np.float32]) -> Iterator[Array]:
    plain = action.astype(np.float64)
    yield plain
    yield np.where(plain == 0, NOT_ZERO, plain)
    yield np.where(np.abs(plain * FIRM) > FIRM_ZERO, plain * FIRM, FIRM_ZERO)


def encode(wanted: Array, spans: Array, levers: NDArray[np.int64]) -> NDArray[np.float32]:
    """The action that asks for these set points, given what -1, 0 and 1 stand for."""
    low, middle, high = spans.T
    reach = np.where(wanted > middle, high - middle, middle - low)
    exact = np.clip(np.divide(wanted - middle, reach, where=reach > 0, out=0 * reach), -1, 1)
    exact = np.where(levers == Lever.TOGGLE, 2 * wanted - 1, exact)
    # Asking for a hair too much is cut back for free; a hair too little can leave demand unserved.
    more = np.where((levers == Lever.STORE) & (exact < 0), -1, 1).astype(np.float32)
    action = exact.astype(np.float32)
    action = np.where((action - exact) * more < 0, np.nextafter(action, more), action)
    ranged = np.isin(levers, [Lever.SET_POINT, Lever.PEAK])
    return np.where(ranged & (np.abs(action) < NOT_ZERO), NOT_ZERO, action).astype(np.float32)
