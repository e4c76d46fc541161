"""From a plan's set points to the actions that make the environment follow them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hubenv import Episode, Hub
from hubenv.kernel.layout import COST, FIRM, FIRM_ZERO, Integers
from hubenv.model.blocks import Lever
from hubenv.quantities import Array
from hubenv.scaling import interface_of
from hubenv.simulator import Simulator

NOT_ZERO = 2.0**-30
"""The middle of a range whose exact 0 leaves the decision to the environment."""
LEAN = 2.0**-21
"""A few times float32's rounding, as a share of an entry's largest set point."""


def actions_for(hub: Hub, episode: Episode, set_points: Array, cost: float) -> NDArray[np.float32]:
    """The actions that follow a plan, whose cost is `cost`.

    Float32 moves each level off the plan's by a hair. Where the plan empties or fills a store, or
    uses up a daily limit, for a minimum load, that load is then out of reach, so the levels lean
    the other way.
    """
    simulator = Simulator(hub, [episode], interface_of(hub, lookahead_hours=0))
    if not len(simulator.tables.levers):
        return np.zeros((episode.steps, len(simulator.interface.actions)), dtype=np.float32)
    actions, costs = _follow(simulator, set_points)
    margin = 1e-6 * np.abs(costs).sum()
    stores = np.equal(simulator.tables.levers, Lever.STORE)
    allowances = np.equal(simulator.tables.levers, Lever.ALLOWANCE)
    hair = LEAN * np.abs(set_points).max(axis=0) * (set_points != 0)
    for lean in (hair * stores, -hair * stores, -hair * allowances):
        if lean.any() and costs.sum() > cost + margin:
            other_actions, other_costs = _follow(simulator, set_points, lean, margin)
            if other_costs.sum() < costs.sum() - margin:
                actions, costs = other_actions, other_costs
    return actions


def _follow(
    simulator: Simulator, set_points: Array, lean: Array | None = None, margin: float = 0.0
) -> tuple[NDArray[np.float32], Array]:
    """Each step's action and cost.

    `lean` is added in the steps where it costs under `margin` and upsets no other set point.
    It steps through the episode, because what an entry means can depend on the state.
    """
    simulator.reset()
    actions, costs = np.zeros(set_points.shape, dtype=np.float32), np.zeros(len(set_points))
    tolerance = 1e-6 * np.abs(set_points).max(axis=0)
    for t, wanted in enumerate(set_points):
        before = simulator.cursors.copy(), simulator.states.copy()
        actions[t], costs[t], met = _step(simulator, before, wanted, tolerance)
        if lean is not None:
            _, leaning_cost, still_met = _step(simulator, before, wanted + lean[t], tolerance)
            harmless = leaning_cost <= costs[t] + margin and still_met >= met
            chosen = wanted + harmless * lean[t]
            actions[t], costs[t], _ = _step(simulator, before, chosen, tolerance)
    return actions, costs


def _step(
    simulator: Simulator, before: tuple[Integers, Array], wanted: Array, tolerance: Array
) -> tuple[NDArray[np.float32], float, bool]:
    """Take the mildest action that meets the set points, from these cursors and states.

    It returns the action, its cost, and whether the set points were met.
    The environment cuts a request back sooner than pay a penalty. An optimum sometimes pays one
    now to avoid a larger one later, and only such a step gets a firm request.
    """
    levers = np.array(simulator.tables.levers)
    ceiling = (levers == Lever.ALLOWANCE) | (levers == Lever.PEAK)
    applied_at = simulator.tables.packed.parts["applied"][1]
    simulator.cursors[:], simulator.states[:] = before
    for exact in _from_mild_to_firm(encode(wanted, simulator.action_spans(), levers)):
        simulator.cursors[:], simulator.states[:] = before
        action = exact.astype(np.float32)
        result = simulator.step(action[None].astype(np.float64))[1][0]
        excess = result[applied_at] - wanted
        met = bool(np.all(np.where(ceiling, excess, np.abs(excess)) <= tolerance))
        if met:
            break
    return action, float(result[COST]), met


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
