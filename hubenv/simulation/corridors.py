"""Terminal constraints: the levels from which a stock can still meet its later limits and target.

A store's nameplate power is often more than the plant can spare beside the demand, and charging
that relied on it would start too late. So over an episode's last day, these levels count on what
the hub can spare. That is not known ahead, so there are two estimates. A set point is overruled
only if even an easy day would not do. A store that is left to the environment, by a set point of
zero or by value mode, is kept safe for a hard day. Both days follow from expected values, which
are fixed a day ahead, so they tell a policy nothing about the future. A building's band is
due in every step, so it always counts on what the hub can spare, as far as a day ahead.
"""

import numpy as np

from hubenv.base.arrays import Number
from hubenv.kernel.corridor import work_back
from hubenv.kernel.pack import Corridor
from hubenv.model.blocks import Flow, Model, Stock
from hubenv.model.spare import spare_kw
from hubenv.model.timeline import DAY_MINUTES

OUTLET_SHARE = 0.3
"""A by-product needs somewhere to go, and a hard day is one when little of it is wanted."""
LEAST_SHARE = 0.2
"""A hard day spares at least this share of what an easy one does, so no store is frozen."""
COLD_DAY = 0.75
"""A building counts on this share of the spare power, in case the weather is worse."""


def corridors(model: Model, easy_day: Model, hard_day: Model) -> list[tuple[Corridor, Corridor]]:
    """For each stock, the levels that an easy day and that a hard day can recover from."""
    found = []
    hard_give, hard_take = spare_kw(hard_day, _stored(hard_day.stocks), OUTLET_SHARE)
    for stock, its_twin in zip(model.stocks, easy_day.stocks, strict=True):
        if stock.band:
            sharing = sum(1 for s in model.stocks if s.band and s.carrier == stock.carrier)
            cold = {name: COLD_DAY * kw / sharing for name, kw in hard_give.items()}
            mild = spare_kw(easy_day, _stored([its_twin]), np.inf)[0]
            found.append(
                (_comfort(model, stock, its_twin, mild), _comfort(model, stock, its_twin, cold))
            )
            continue
        easy = hard = nameplate = _corridor(stock, 1.0, 1.0)
        if stock.outflow is not None and not stock.handover:
            carrier = stock.carrier
            give, take = spare_kw(easy_day, _stored([its_twin]), np.inf)
            rise = _share(give[carrier], stock.inflow.high)
            fall = _share(take[carrier], stock.outflow.high)
            easy = _on_the_last_day(model, stock, nameplate, rise, fall)
            # What cars and buildings will take is not known ahead.
            peers = [s for s in model.stocks if s.carrier == carrier and not (s.handover or s.band)]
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
    takers = [s for s in stocks if not s.caps_a_supply]
    return {flow for s in takers for flow in (s.inflow, s.outflow) if flow is not None}


def _corridor(stock: Stock, rise_share: Number, fall_share: Number) -> Corridor:
    closes = stock.periods.closes
    rise = stock.gain * stock.inflow.high * rise_share
    fall = stock.drain * stock.outflow.high * fall_share if stock.outflow else 0.0
    fall = fall - stock.gain * stock.inflow.low
    need, allow = (
        np.full(len(closes), t, np.float64) for t in (stock.target_low, stock.target_high)
    )
    numbers = (stock.minimum, stock.capacity, stock.retention, rise, fall)
    work_back(closes, np.array([np.full(len(closes), n, np.float64) for n in numbers]), need, allow)
    return Corridor(need, allow)


def _comfort(model: Model, stock: Stock, twin: Stock, spare: dict[str, Number]) -> Corridor:
    """The band, narrowed where it could otherwise not be kept later in the `twin`'s weather."""
    assert twin.outflow is not None
    rise, fall = (
        twin.gain * np.clip(spare[next(iter(flow.terms))], 0.0, flow.high)
        for flow in (twin.inflow, twin.outflow)
    )
    closes, (low, high) = stock.periods.closes, stock.comfort()
    levels = np.array([low, high])
    for _ in range(DAY_MINUTES // model.timeline.step_minutes):
        need, allow = (
            np.roll(np.array([levels[0] - rise, levels[1] + fall]) - twin.drift, -1, 1)
            / twin.retention
        )
        need = np.where(closes, low, np.clip(need, low, high))
        before, levels = (
            levels,
            np.array([need, np.where(closes, high, np.clip(allow, need, high))]),
        )
        if np.array_equal(before, levels):
            break
    return Corridor(*levels)
