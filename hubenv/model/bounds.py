"""Finite, modest maxima for flows that the file leaves unlimited or limits only in name.

The kernel's dual simplex starts a profitable flow at its maximum, and the oracle multiplies
binaries by maxima, so both are only as exact as the maxima are near the truth. Each row's bounds
come from that row alone, so an episode has the same bounds in any company.
"""

import numpy as np

from hubenv.base.arrays import Number
from hubenv.model.blocks import Flow, Lever, Model, Peak, Stock

STAND_IN = 1e4
"""The maximum of a flow that nothing bounds, in multiples of the hub's size."""
RUNAWAY = 1e3
"""A priced flow above this many times the hub's size is taken to grow without end."""
HEADROOM = 4.0
"""Derived maxima stay this far above what can be reached, so that none of them binds."""
CEILING_RANGE = 30.0
"""The widest range of a demand charge's ceiling, in hub sizes. Float32 cannot divide a stand-in."""


def bound_flows(model: Model, dumping_pays: bool) -> None:
    """Replace each loose maximum by what the other flows on its carriers can give or take."""
    model.size_kw = sum(_stated_size(flow) for flow in model.flows) + _least_loads(model) + 1e-9
    for flow in model.flows:
        flow.unlimited = bool(np.any(np.isinf(flow.high)))
        if flow.unlimited:
            flow.high = np.where(np.isinf(flow.high), STAND_IN * model.size_kw, flow.high)
    reach = {flow: flow.high for flow in model.flows}
    floors = _floors(model)
    loose = _loose_flows(model)
    for _ in range(len(model.balances) + 1):
        moved = False
        for flow in loose:
            limit = np.maximum(_reachable(model, flow, reach, dumping_pays), floors[flow])
            moved = moved or bool(np.any(limit < reach[flow]))
            reach[flow] = np.minimum(reach[flow], limit)
        if not moved:
            break
    for flow in loose:
        if np.any((reach[flow] == 0) & (flow.high > 0)):
            flow.can_grow = flow.high > 0
        if np.any(HEADROOM * reach[flow] < flow.high):
            flow.high = np.minimum(flow.high, HEADROOM * reach[flow])
    for control in model.controls:
        if control.lever == Lever.PEAK and np.any(control.top > CEILING_RANGE * model.size_kw):
            control.high = np.minimum(control.top, CEILING_RANGE * model.size_kw)
        if isinstance(peak := control.owner, Peak) and peak.tiers:  # Above it, all costs the same.
            control.high = np.minimum(control.top, 1.01 * max(peak.daily, 1) * peak.tiers[-1][0])
        elif isinstance(stock := control.owner, Stock) and stock.band and stock.outflow:
            control.low = -stock.outflow.high


def runaway_message(flow: Flow) -> str:
    """What to tell a user whose hub can earn without end."""
    return (
        f"devices.{flow.device}: the hub can earn without limit through this device, because "
        "energy can be bought for less than it sells for or than it costs to waste. "
        "Give the device a maximum power."
    )


def _stated_size(flow: Flow) -> Number:
    weight = sum(np.abs(each) for each in flow.terms.values())
    return np.asarray(weight * np.where(np.isinf(flow.high), 0.0, flow.high))


def _floors(model: Model) -> dict[Flow, Number]:
    """The most that a bound or an option can demand of each flow."""
    floors = {flow: flow.low for flow in model.flows}
    for choice in model.choices:
        for option in choice.options:
            for flow, (low, _) in option.items():
                floors[flow] = np.maximum(floors[flow], low)
    return floors


def _least_loads(model: Model) -> Number:
    return sum(floor for flow, floor in _floors(model).items() if np.any(np.isinf(flow.high)))


def _loose_flows(model: Model) -> list[Flow]:
    # Terminal constraints look ahead at the maxima of stores and flexible loads. Were those
    # derived from other flows, they would see the future of the series.
    targeted = {
        flow
        for stock in model.stocks
        if not stock.band and (stock.outflow or stock.handover or np.any(stock.target_low))
        for flow in (stock.inflow, stock.outflow)
    }
    # A ramp can force a unit to make what nothing takes.
    ramped = {ramp.flow.device for ramp in model.ramps}
    return [
        flow
        for flow in model.flows
        if flow.terms and flow not in targeted and flow.low is not flow.high
        if flow.device not in ramped
    ]


def _reachable(model: Model, flow: Flow, reach: dict[Flow, Number], dumping_pays: bool) -> Number:
    """A flow stops when one input runs out, or when all of its outputs would be surplus."""
    rivals = {each for c in model.choices if c.pair and flow in c.pair for each in c.pair}
    fed: Number = np.inf
    useful: Number = -np.inf
    for balance, weight in flow.terms.items():
        opposed = sum(
            np.maximum(-np.sign(weight) * other.terms[balance], 0.0) * reach[other]
            for other in model.flows
            if balance in other.terms and other is not flow and other not in rivals
        )
        limit = opposed / np.where(weight == 0, 1.0, np.abs(weight))
        if balance in model.links:
            fed = np.minimum(fed, np.where(weight != 0, limit, np.inf))
        else:
            fed = np.minimum(fed, np.where(weight < 0, limit, np.inf))
            useful = np.maximum(useful, np.where(weight > 0, limit, -np.inf))
    # Even if dumping is cheap, nothing is gained by dumping from a source that is not paid to run.
    earns = (flow.cost < 0) | (flow.co2 < 0) | (fed < np.inf)
    return np.minimum(fed, np.where((useful < 0) | (dumping_pays & earns), np.inf, useful))
