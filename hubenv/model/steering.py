"""The levels from which a stock can still meet its later limits and its target.

A store's nameplate power is often more than the plant can spare beside the demand, and steering
that relied on it would start too late. So over an episode's last day, steering counts only on
what the hub is expected to spare on a hard day. Expected values are fixed a day ahead, so this
tells a policy nothing about the future.
"""

import numpy as np

from hubenv.model.blocks import Flow, Model, Stock
from hubenv.quantities import Array, Number

HARD_DAY = {"power": 1.25, "availability": 0.5, "irradiance": 0.5, "wind": 0.7}
HARD_DAY |= dict.fromkeys(["limit", "ratio", "temperature"], 1.0)
"""By role, the factor on the expected value of a series."""
OUTLET_SHARE = 0.3
"""A by-product needs somewhere to go, and a hard day is one when little of it is wanted."""
LEAST_SHARE = 0.2
"""Steering always counts on this share of the nameplate, so that a store is never frozen."""


def corridors(model: Model, hard_day: Model) -> list[tuple[Array, Array]]:
    """For each stock, its lowest and its highest safe level after each row."""
    give, take = _spare_kw(hard_day)
    found = []
    for stock in model.stocks:
        need, allow = _corridor(stock, 1.0, 1.0)
        if stock.outflow is not None:
            peers = [each for each in model.stocks if each.carrier == stock.carrier]
            rise = _share(give[stock.carrier], sum(each.inflow.high for each in peers))
            fall = _share(take[stock.carrier], sum(s.outflow.high for s in peers if s.outflow))
            if np.any(rise < 1) or np.any(fall < 1):
                last_day = stock.periods.left * model.timeline.step_hours <= 24
                careful = _corridor(stock, rise, fall)
                need, allow = np.where(last_day, careful, (need, allow))
        found.append((need, allow))
    return found


def _share(spare: Number, nameplate: Number) -> Number:
    short = np.asarray(spare < nameplate) & np.asarray(nameplate > 0)
    return np.where(short, np.maximum(spare / np.where(short, nameplate, 1.0), LEAST_SHARE), 1.0)


def _spare_kw(model: Model) -> tuple[dict[str, Number], dict[str, Number]]:
    """Roughly what each carrier can give to its stores beyond its demand, and take from them."""
    stored = {flow for stock in model.stocks for flow in (stock.inflow, stock.outflow)}
    stored -= {s.inflow for s in model.stocks if np.all(s.inflow.terms[s.carrier] > 0)}
    flows = [flow for flow in model.flows if flow not in stored]
    converters = [flow for flow in flows if len(flow.terms) > 1]
    direct: dict[str, Number] = {name: -model.sheddable.get(name, 0.0) for name in model.balances}
    take: dict[str, Number] = dict.fromkeys(model.balances, 0.0)
    for flow in flows:
        for name, weight in flow.terms.items():
            take[name] = take[name] + _times(-weight, flow.high)
            if len(flow.terms) == 1:
                direct[name] = direct[name] + _times(weight, flow.high)
    give = dict(direct)
    for _ in model.balances:
        give = {
            name: kw + sum(_yield(f, name, give, take) for f in converters if name in f.terms)
            for name, kw in direct.items()
        }
    return give, take


def _yield(flow: Flow, carrier: str, give: dict[str, Number], take: dict[str, Number]) -> Number:
    """What a converter can make, within its inputs and the outlets for its other outputs."""
    most = flow.high
    for name, weight in flow.terms.items():
        if name != carrier:
            room = np.where(weight < 0, np.maximum(give[name], 0.0), OUTLET_SHARE * take[name])
            limit = room / np.where(weight == 0, 1.0, np.abs(weight))
            most = np.minimum(most, np.where(weight == 0, np.inf, limit))
    return _times(flow.terms[carrier], most)


def _times(weight: Number, kw: Number) -> Number:
    """The product where the weight is positive, and otherwise 0, even for an unlimited flow."""
    return np.asarray(np.maximum(weight, 0.0) * np.where(weight > 0, kw, 0.0))


def _corridor(stock: Stock, rise_share: Number, fall_share: Number) -> tuple[Array, Array]:
    def full(values: Number) -> Array:
        return np.full(len(stock.periods.closes), values, dtype=np.float64)

    need, allow = full(stock.target_low), full(stock.target_high)
    minimum, capacity, retention = full(stock.minimum), full(stock.capacity), full(stock.retention)
    rise = full(stock.gain * stock.inflow.high * rise_share)
    fall = full(stock.drain * stock.outflow.high * fall_share if stock.outflow else 0.0)
    fall -= stock.gain * stock.inflow.low
    for rows in stock.periods.backward:
        after = rows + 1
        lowest = (np.maximum(need[after], minimum[after]) - rise[after]) / retention[after]
        highest = (np.minimum(allow[after], capacity[after]) + fall[after]) / retention[after]
        need[rows] = np.minimum(np.maximum(lowest, 0.0), capacity[rows])
        allow[rows] = np.where(highest < capacity[rows], np.maximum(highest, minimum[rows]), np.inf)
    return need, allow
