"""What more or less of a carrier costs a hub, measured with its own dispatch.

Saved policies rely on these prices staying the same. So they are differences between optimal
costs, which are unique, and not dual values, which depend on how a solver breaks ties.
"""

import dataclasses
from collections.abc import Mapping

import numpy as np

from hubenv.base.arrays import Array, Number
from hubenv.hub.hub import Hub
from hubenv.kernel.pack import pack
from hubenv.model.blocks import Flow, Model
from hubenv.model.totals import COST
from hubenv.observation.interface import Interface
from hubenv.observation.summary import PIECES
from hubenv.simulation.rows import idle_rows

LEAST_MOVE = 0.01
"""A row in which less than this share of the power can be moved says nothing about the price."""


def marginal_prices(model: Model, hub: Hub, probes_kw: Mapping[str, float]) -> dict[str, Array]:
    """By carrier, the mean price per kWh of taking up to its kW in each row, and of giving it.

    Each row stands alone: stores rest, shiftable loads take their minimum, and units are free.
    """
    by_row = prices_by_row(model, hub, probes_kw, hub.prices.highest)
    return {carrier: prices[~np.isnan(prices)] for carrier, prices in by_row.items()}


def prices_by_row(
    model: Model, hub: Hub, probes_kw: Mapping[str, float], highest: float
) -> dict[str, Array]:
    """The same up to `highest`, for taking and for giving. NaN where too little can be moved."""
    if not probes_kw:
        return {}
    hours, prices = model.timeline.step_hours, {}
    base, _ = _costs(model, hub, next(iter(probes_kw)), 0.0, highest)  # The same on any carrier.
    for carrier, kw in probes_kw.items():
        found = []
        for taken in (kw, -kw):
            cost, moved = _costs(model, hub, carrier, taken, highest)
            kwh = np.where(moved > LEAST_MOVE * kw, hours * moved, np.nan)
            found.append(np.sign(taken) * (cost - base) / kwh)
        prices[carrier] = np.clip(found, -highest, highest)
    return prices


def least_draw(model: Model, hub: Hub, supply: Flow) -> Array:
    """The kW of a supply that each row, standing alone, needs to serve its demand."""
    costly = dataclasses.replace(supply, cost=4 * hub.prices.highest * model.timeline.step_hours)
    return _dispatch_rows(model, hub, costly)[1]


def usual_draw(model: Model, hub: Hub, supply: Flow) -> Array:
    """The kW of a supply that each row, standing alone, takes."""
    return _dispatch_rows(model, hub, model.flows[supply.index])[1]


def offers(model: Model, hub: Hub, carrier: str, taken_kw: float, highest: float) -> Array:
    """By row, the kW and the cost of each of `PIECES` equal parts of what can be taken or given."""
    full, most = _costs(model, hub, carrier, taken_kw, highest)
    costs = [
        _costs(model, hub, carrier, taken_kw, highest, most * k / PIECES)[0] for k in range(PIECES)
    ]
    kw = np.where(most > LEAST_MOVE * abs(taken_kw), most / PIECES, 0.0)[:, np.newaxis]
    limit = highest * model.timeline.step_hours * kw
    money = np.clip(np.diff(np.column_stack([*costs, full])), -limit, limit)
    return np.stack(np.broadcast_arrays(kw, money), axis=-1)


def saving_when_on(model: Model, hub: Hub, on: Flow, most: Number) -> Array:
    """What each row, standing alone, saves if a unit is on, up to `most` either way."""
    costs = []
    for price in (most, -most):  # Not a bound, since an outage may keep the unit off.
        probe = dataclasses.replace(model.flows[on.index], cost=model.flows[on.index].cost + price)
        cost, is_on = _dispatch_rows(model, hub, probe)
        costs.append(cost - price * is_on + most * (is_on != np.less(price, 0)))
    return np.asarray(costs[0] - costs[1])


def _costs(
    model: Model, hub: Hub, carrier: str, taken_kw: float, highest: float, kw: Array | None = None
) -> tuple[Array, Array]:
    """Each row's cost with a probe that moves power at up to `highest`, and what it moved.

    `kw` limits the probe row by row.
    """
    reward = 1.01 * highest * model.timeline.step_hours
    terms: dict[str, Number] = {carrier: -1.0 if taken_kw > 0 else 1.0}
    probe = Flow(
        len(model.flows), "", terms, 0.0, abs(taken_kw) if kw is None else kw, cost=-reward
    )
    costs, moved = _dispatch_rows(model, hub, probe)
    return costs + reward * moved, moved


def _dispatch_rows(model: Model, hub: Hub, probe: Flow) -> tuple[Array, Array]:
    """Each row's cost, and the value of `probe`, which is a new flow or replaces one."""
    rows = model.timeline.rows
    resting = {
        flow
        for stock in model.stocks
        if not stock.caps_a_supply
        for flow in (stock.inflow, stock.outflow)
    }
    flows = [dataclasses.replace(f, high=f.low) if f in resting else f for f in model.flows]
    flows[probe.index : probe.index + 1] = [probe]
    alone = Model(model.timeline, flows, model.choices, reports={"probe": {probe: 1.0}})
    alone.size_kw = np.inf  # A hub that earns without limit is refused when it is stepped.
    nothing = Interface(step_minutes=model.timeline.step_minutes, actions=(), observations=())
    packed = pack(alone, [], hub.prices, nothing, [])
    place = packed.parts["flows"][1]
    results = idle_rows(hub, alone, packed, 0, np.zeros((rows, 0)), place.stop)
    return results[:, COST], results[:, place.start]
