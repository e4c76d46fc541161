"""The most that energy can cost in a hub, which is the scale of its penalties."""

import math

import numpy as np

from hubenv.base.arrays import Number
from hubenv.model.blocks import Lever, Model, Purpose

LEAST_YIELD = 0.02
"""An output below this share of the input is a by-product, not a way to get its carrier."""


def highest_price(model: Model, carbon_price: float, *, with_starts: bool = True) -> float:
    """The most that one kWh can cost by any route, rounded up to 1, 2 or 5 times a power of ten."""
    hours = model.timeline.step_hours
    own = {flow: largest(flow.cost + carbon_price * flow.co2) / hours for flow in model.flows}
    for peak in model.peaks:
        own[peak.flow] += largest(peak.rate) * peak.steepest / hours
    powers = [flow for flow in model.flows if flow.purpose == Purpose.POWER and flow.terms]
    starts = _highest_start_cost(model) if with_starts else {}
    for flow in powers:
        own[flow] += starts.get(flow.device, 0.0)

    # Each carrier remembers the carriers on its route, so that no route goes round a loop.
    routes = {name: (0.0, frozenset([name])) for name in model.balances}
    for _ in model.balances:
        for flow in powers:
            inputs = [name for name, weight in flow.terms.items() if np.any(weight < 0)]
            paid = own[flow] + sum(routes[name][0] * largest(flow.terms[name]) for name in inputs)
            passed = frozenset[str]().union(*(routes[name][1] for name in inputs))
            for name, weight in flow.terms.items():
                if name not in passed and np.any(weight > 0):
                    poorest = np.min(weight, where=np.asarray(weight) > 0, initial=np.inf)
                    price = paid / max(float(poorest), LEAST_YIELD)
                    if price > routes[name][0]:
                        routes[name] = (price, passed | {name})
    highest = max([*(own[flow] for flow in powers), *(price for price, _ in routes.values())])
    round_trip = [largest(s.drain / s.gain) for s in model.stocks if s.outflow is not None]
    return round_up(highest * min(max(round_trip, default=1.0), 1 / LEAST_YIELD))


def _highest_start_cost(model: Model) -> dict[str, float]:
    """Each unit's cost of a start and a stop, spread over one step at a tenth of its size."""
    costs = {}
    demand = largest(sum(model.sheddable.values())) or np.inf
    for control in model.controls:
        if control.lever == Lever.TOGGLE and (size := min(largest(control.top), demand)) > 0:
            switch = next(each for each in model.switches if each is control.owner)
            kwh = 0.1 * size * model.timeline.step_hours
            costs[control.flow.device] = largest(switch.start_cost + switch.stop_cost) / kwh
    return costs


def largest(values: Number) -> float:
    """The greatest size of any of the values."""
    return float(np.max(np.abs(values)))


def round_up(price: float) -> float:
    """Up to 1, 2 or 5 times a power of ten, so that small changes to a hub leave it alone."""
    if price <= 0:
        return 1.0
    power = math.floor(math.log10(price))
    return next(
        step for m in (1, 2, 5, 10) if (step := float(f"{m}e{power}")) >= price * (1 - 1e-9)
    )
