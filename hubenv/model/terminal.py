"""Terminal constraints: the levels from which a stock can still meet its later limits and target.

A store's nameplate power is often more than the plant can spare beside the demand, and charging
that relied on it would start too late. So over an episode's last day, these levels count on what
the hub can spare. That is not known ahead, so there are two estimates. A set point is overruled
only if even an easy day would not do. A store that is left to the environment, by a set point of
zero or by value mode, is kept safe for a hard day. Both days follow from expected values, which
are fixed a day ahead, so they tell a policy nothing about the future.
"""

from typing import NamedTuple

import numpy as np

from hubenv.base.arrays import Array, Number
from hubenv.model.blocks import Flow, Model, Stock

HARD_DAY = {"power": 1.25, "availability": 0.5, "irradiance": 0.5, "wind": 0.7}
EASY_DAY = {"power": 0.25, "availability": 2.0, "irradiance": 2.0, "wind": 1.4, "limit": 2.0}
"""By role, the factor on the expected value of a series."""
OUTLET_SHARE = 0.3
"""A by-product needs somewhere to go, and a hard day is one when little of it is wanted."""
LEAST_SHARE = 0.2
"""A hard day spares at least this share of what an easy one does, so no store is frozen."""


class Corridor(NamedTuple):
    """A stock's lowest and highest level after each row."""

    need: Array
    allow: Array


def corridors(model: Model, easy_day: Model, hard_day: Model) -> list[tuple[Corridor, Corridor]]:
    """For each stock, the levels that an easy day and that a hard day can recover from."""
    found = []
    hard_give, hard_take = spare_kw(hard_day, _stored(hard_day.stocks), OUTLET_SHARE)
    for stock, its_twin in zip(model.stocks, easy_day.stocks, strict=True):
        easy = hard = nameplate = _corridor(stock, 1.0, 1.0)
        if stock.outflow is not None:
            carrier = stock.carrier
            give, take = spare_kw(easy_day, _stored([its_twin]), np.inf)
            rise = _share(give[carrier], stock.inflow.high)
            fall = _share(take[carrier], stock.outflow.high)
            easy = _on_the_last_day(model, stock, nameplate, rise, fall)
            peers = [each for each in model.stocks if each.carrier == carrier]
            inflows = sum(each.inflow.high for each in peers)
            outflows = sum(each.outflow.high for each in peers if each.outflow)
            rise = np.clip(_share(hard_give[carrier], inflows), LEAST_SHARE * rise, rise)
            fall = np.clip(_share(hard_take[carrier], outflows), LEAST_SHARE * fall, fall)
            hard = _on_the_last_day(model, stock, nameplate, rise, fall)
        found.append((easy, hard))
    return found


def _on_the_last_day(
    model: Model, stock: Stock, nameplate: Corridor, rise: Number, fall: Number
) -> Corridor:
    if np.all(rise == 1) and np.all(fall == 1):
        return nameplate
    last_day = stock.periods.left * model.timeline.step_hours <= 24
    return Corridor(*np.where(last_day, _corridor(stock, rise, fall), nameplate))


def _share(spare: Number, nameplate: Number) -> Number:
    short = np.asarray(spare < nameplate) & np.asarray(nameplate > 0)
    return np.where(short, np.maximum(spare, 0.0) / np.where(short, nameplate, 1.0), 1.0)


def _stored(stocks: list[Stock]) -> set[Flow]:
    """The flows into and out of these stocks. A capped supply's draw is not one of them."""
    takers = [s for s in stocks if not np.all(s.inflow.terms[s.carrier] > 0)]
    return {flow for s in takers for flow in (s.inflow, s.outflow) if flow is not None}


def spare_kw(
    model: Model, left_out: set[Flow], outlet_share: float
) -> tuple[dict[str, Number], dict[str, Number]]:
    """Roughly what each carrier can give beyond its demand, and take, without some flows."""
    flows = [flow for flow in model.flows if flow not in left_out]
    converters = [flow for flow in flows if len(flow.terms) > 1]
    direct: dict[str, Number] = {name: -model.sheddable.get(name, 0.0) for name in model.balances}
    take: dict[str, Number] = dict.fromkeys(model.balances, 0.0)
    for flow in flows:
        for name, weight in flow.terms.items():
            take[name] = take[name] + _times(-weight, flow.high)
            if len(flow.terms) == 1:
                direct[name] = direct[name] + _times(weight, flow.high)
    outlets = {n: np.inf if outlet_share > 1 else outlet_share * kw for n, kw in take.items()}
    give = dict(direct)
    for _ in model.balances:
        give = {
            name: kw + sum(_yield(f, name, give, outlets) for f in converters if name in f.terms)
            for name, kw in direct.items()
        }
    return give, take


def _yield(flow: Flow, carrier: str, give: dict[str, Number], take: dict[str, Number]) -> Number:
    """What a converter can make, within its inputs and the outlets for its other outputs."""
    most = flow.high
    for name, weight in flow.terms.items():
        if name != carrier:
            room = np.where(weight < 0, np.maximum(give[name], 0.0), take[name])
            limit = room / np.where(weight == 0, 1.0, np.abs(weight))
            most = np.minimum(most, np.where(weight == 0, np.inf, limit))
    return _times(flow.terms[carrier], most)


def _times(weight: Number, kw: Number) -> Number:
    """The product where the weight is positive, and otherwise 0, even for an unlimited flow."""
    return np.asarray(np.maximum(weight, 0.0) * np.where(weight > 0, kw, 0.0))


def _corridor(stock: Stock, rise_share: Number, fall_share: Number) -> Corridor:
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
    return Corridor(need, allow)
