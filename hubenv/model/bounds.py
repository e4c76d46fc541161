"""Finite, modest maxima for flows that the file leaves unlimited or limits only in name.

The kernel's dual simplex starts a profitable flow at its maximum, and the oracle multiplies
binaries by maxima, so both are only as exact as the maxima are near the truth. Each row's bounds
come from that row alone, so an episode has the same bounds in any company.
"""

import numpy as np

from hubenv.base.arrays import Number, anywhere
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
    floors = _floors(model)
    for flow in model.flows:
        flow.unlimited = anywhere(flow.high == np.inf)
    least_loads = sum(floor for flow, floor in floors.items() if flow.unlimited)
    model.size_kw = sum(_stated_size(flow) for flow in model.flows) + least_loads + 1e-9
    for flow in model.flows:
        if flow.unlimited:
            flow.high = np.where(np.isinf(flow.high), STAND_IN * model.size_kw, flow.high)
    reach = {flow: flow.high for flow in model.flows}
    loose = {flow: _Reach(model, flow, dumping_pays) for flow in _loose_flows(model)}
    stale = set(loose)
    for _ in range(len(model.balances) + 1):
        for flow in (each for each in loose if each in stale):
            stale.remove(flow)
            limit = np.maximum(loose[flow].given(reach), floors[flow])
            if anywhere(limit < reach[flow]):
                reach[flow] = np.minimum(reach[flow], limit)
                stale.update(other for other in loose if flow in loose[other].sources)
    for flow in loose:
        if anywhere((reach[flow] == 0) & (flow.high > 0)):
            flow.can_grow = flow.high > 0
        if anywhere(HEADROOM * reach[flow] < flow.high):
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
    high = np.where(np.isinf(flow.high), 0.0, flow.high) if flow.unlimited else flow.high
    return np.asarray(sum(np.abs(each) for each in flow.terms.values()) * high)


def _floors(model: Model) -> dict[Flow, Number]:
    """The most that a bound or an option can demand of each flow."""
    floors = {flow: flow.low for flow in model.flows}
    for choice in model.choices:
        for option in choice.options:
            for flow, (low, _) in option.items():
                floors[flow] = np.maximum(floors[flow], low)
    return floors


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


class _Reach:
    """A flow stops when one input runs out, or when all of its outputs would be surplus."""

    def __init__(self, model: Model, flow: Flow, dumping_pays: bool) -> None:
        rivals = {each for c in model.choices if c.pair and flow in c.pair for each in c.pair}
        self._sides = []
        for balance, weight in flow.terms.items():
            sign = (weight > 0) * 1.0 - (weight < 0)
            opposed = {
                other: share * (share > 0)
                for other in model.flows
                if balance in other.terms and other is not flow and other not in rivals
                if anywhere((share := -sign * other.terms[balance]) > 0)
            }
            is_link = balance in model.links
            feeds, takes = (weight != 0, False) if is_link else (weight < 0, weight > 0)
            self._sides.append((opposed, np.abs(weight) + (weight == 0), feeds, takes))
        self.sources = {other for opposed, *_ in self._sides for other in opposed}
        """The flows whose reach bounds this one's."""
        self._flow, self._dumping_pays = flow, dumping_pays

    def given(self, reach: dict[Flow, Number]) -> Number:
        """The most that the flow can run at, if no other goes beyond its `reach`."""
        fed: Number = np.inf
        useful: Number = -np.inf
        for opposed, size, feeds, takes in self._sides:
            limit = sum(share * reach[other] for other, share in opposed.items()) / size
            if anywhere(feeds):
                fed = np.minimum(fed, limit if feeds is True else np.where(feeds, limit, np.inf))
            if anywhere(takes):
                limit = limit if takes is True else np.where(takes, limit, -np.inf)
                useful = np.maximum(useful, limit)
        endless = useful < 0
        if self._dumping_pays:  # Even so, it gains nothing from a source that is not paid to run.
            endless = endless | (self._flow.cost < 0) | (self._flow.co2 < 0) | (fed < np.inf)
        return np.minimum(fed, np.where(endless, np.inf, useful) if anywhere(endless) else useful)
