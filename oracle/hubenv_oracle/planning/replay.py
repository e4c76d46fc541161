"""From a plan's set points to the actions that make the environment follow them."""

import warnings
from collections.abc import Iterable

import numpy as np

from hubenv import Episode, Hub, HubEnv, State
from hubenv.base.arrays import Array, Singles
from hubenv.model.blocks import Lever

LEAN = 2.0**-21
"""A few times float32's rounding, as a share of an entry's largest set point."""


def actions_for(
    hub: Hub,
    episode: Episode,
    start: State | None,
    set_points: Array,
    cost: float,
    with_slack: Iterable[Array] = (),
) -> Singles:
    """The actions that follow a plan, whose cost is `cost`.

    Float32 moves each level off the plan's by a hair. Where the plan empties or fills a store, or
    uses up a daily limit, for a minimum load, that load is then out of reach, so the levels lean
    the other way. For the same reason, a ramped unit leans towards its next set point.
    If no lean does, the set points of plans `with_slack` are tried.
    """
    env = HubEnv(hub, episodes=[episode], lookahead_hours=0)
    if not set_points.size:
        return np.zeros((len(set_points), len(env.action_names)), dtype=np.float32)
    env.reset(seed=0, options={"state": start})
    start = env.get_state()
    actions, costs = _follow(env, start, set_points)
    margin = 1e-6 * np.abs(costs).sum()
    stores = env.simulator.levers == Lever.STORE
    allowances = env.simulator.levers == Lever.ALLOWANCE
    hair = LEAN * np.abs(set_points).max(axis=0) * (set_points != 0)
    # A step may have room for one store to lean, and not for all.
    alone = [sign * one for one in np.diag(stores)[stores] for sign in (1, -1) if stores.sum() > 1]
    changes = np.diff(set_points, axis=0, append=set_points[-1:])
    ramps = np.sign(changes) * (env.simulator.levers == Lever.SET_POINT)
    kept = np.zeros_like(hair)
    for way in (ramps, stores, -1 * stores, -1 * allowances, *alone):
        if (hair * way).any() and costs.sum() > cost + margin:
            lean = np.where(way, hair * way, kept)
            other_actions, other_costs = _follow(env, start, set_points, lean, margin)
            if other_costs.sum() < costs.sum() - margin:
                actions, costs, kept = other_actions, other_costs, lean
    pooled = Lever.POOL in env.simulator.levers
    for others in with_slack if costs.sum() > cost + 5 * margin and not pooled else ():
        other = _follow(env, start, others)
        actions, costs = min((actions, costs), other, key=lambda each: each[1].sum())
    if pooled and costs.sum() > cost + 10 * margin:
        # A pool that has shared out otherwise than the plan would strand cars to keep its sums.
        mild = _follow(env, start, set_points, insist=False)
        actions, costs = min((actions, costs), mild, key=lambda each: each[1].sum())
        if costs.sum() > cost + 1e-5 * np.abs(costs).sum():
            warnings.warn(
                f"A pooled action cannot follow the plan of episode {episode.id}: its actions cost "
                f"{costs.sum():,.7g}, and the plan {cost:,.7g}. Remove pooled for an exact replay.",
                stacklevel=4,
            )
    return actions


def _follow(
    env: HubEnv,
    start: State,
    set_points: Array,
    lean: Array | None = None,
    margin: float = 0.0,
    insist: bool = True,
) -> tuple[Singles, Array]:
    """Each step's action and cost.

    Each step gets as much of `lean` as costs under `margin` and upsets no other set point.
    It steps through the episode, because what an entry means can depend on the state.
    """
    env.set_state(start)
    actions, costs = np.zeros(set_points.shape, dtype=np.float32), np.zeros(len(set_points))
    tolerance = 1e-6 * np.abs(set_points).max(axis=0)
    for t, wanted in enumerate(set_points):
        before = env.get_state()
        actions[t], costs[t], met = _step(
            env, before, wanted, tolerance if insist else tolerance + np.inf
        )
        if lean is not None and lean[t].any():
            for share in (1.0, 0.5, 0.25, 0.0):
                action, cost, still_met = _step(env, before, wanted + share * lean[t], tolerance)
                if cost <= costs[t] + margin and still_met >= met:
                    break
            actions[t], costs[t] = action, cost
    return actions, costs


def _step(
    env: HubEnv, before: State, wanted: Array, tolerance: Array
) -> tuple[Singles, float, bool]:
    """Take the mildest action that meets the set points, from the state `before`.

    It returns the action, its cost, and whether the set points were met.
    The environment cuts a request back sooner than pay a penalty. An optimum sometimes pays one
    now to avoid a larger one later, and only such a step gets a firm request.
    """
    from hubenv.simulation.set_points import from_mild_to_firm  # Solving needs no Numba.

    levers = env.simulator.levers
    ceiling = (levers == Lever.ALLOWANCE) | (levers == Lever.PEAK)
    env.set_state(before)
    for action in from_mild_to_firm(env.simulator.action_for(wanted)):
        env.set_state(before)
        info = env.step(action)[-1]
        excess = np.array(list(info["applied"].values())) - wanted
        if met := bool(np.all(np.where(ceiling, excess, np.abs(excess)) <= tolerance)):
            break
    return action, info["cost"], met
