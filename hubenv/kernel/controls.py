"""From an action to costs and bounds on the flows that it controls.

A request is a price on straying from it. That price is above any ordinary cost and below every
default penalty, so a request is met whenever it can be, and otherwise cut back as little as
possible. The price guides the dispatch and is never billed.
"""

import math

from hubenv.base.arrays import Array
from hubenv.kernel.encoding import read_action
from hubenv.kernel.hinges import charge_above, charge_below
from hubenv.kernel.jit import inline, inner
from hubenv.kernel.layout import Record
from hubenv.kernel.limits import enforce_targets
from hubenv.kernel.peaks import free_kw, next_charge
from hubenv.model.blocks import Lever

FLOAT32_ROUNDING = 2.0**-22
URGENCY = 1e-6


@inner
def apply_action(m: Record, state: Array, action: Array) -> None:
    """Let each entry of the action act on its flow."""
    firm = read_action(m, action)
    for c in range(m.controls):
        a, lever = m.action[c], m.lever[c]
        m.requested[c] = math.nan  # Unless set below, the entry leaves its flow to the dispatch.
        if lever == Lever.PEAK:
            _allow_peak(m, c, a, state, firm)
        elif lever == Lever.SET_POINT:
            if not m.delegated[c]:
                _hold(m, m.control_flow[c], _request(m, c, a), _rounding(m, c), firm)
        elif lever == Lever.POOL:
            _share_out(m, c, a, firm)
        elif m.value_mode:
            _value(m, c, m.centre[c] + m.spread[c] * (a + 3 * a**3))
        elif lever == Lever.TOGGLE:
            _toggle(m, c, a, firm)
        elif lever == Lever.ALLOWANCE:
            _cap(m, m.control_flow[c], _request(m, c, a), firm)
        else:
            s = m.owner[c]
            if not m.delegated[c]:
                m.need[s], m.allow[s] = m.easy_need[s], m.easy_allow[s]
            _move_stock(m, s, _request(m, c, a), _rounding(m, c), firm)
    for s in range(m.stocks):
        enforce_targets(m, s)


@inline
def middle(m: Record, c: int) -> float:
    """The kW that an entry of 0 stands for."""
    lever, s = m.lever[c], m.owner[c]
    low, high = float(m.control_low[c]), float(m.control_high[c])
    if lever == Lever.STORE:
        return 0.0
    if lever == Lever.PACE:
        return _even_pace(m, s)
    if lever == Lever.POOL:
        total = 0.0
        for member in range(m.stocks):
            total += _even_pace(m, member) if m.pool[member] == c else 0.0
        return total
    if lever == Lever.ALLOWANCE:
        return float(min(max(m.capacity[s] - m.kept[s], 0.0) / m.gain[s] / m.later_steps[s], high))
    return (low + high) / 2


@inline
def _even_pace(m: Record, s: int) -> float:
    """The same share of the draw's range in each step that is left."""
    low, high, owed = m.low[m.inflow[s]], m.high[m.inflow[s]], m.free_kwh[s] - m.kept[s]
    share = owed / m.later_span[s] if m.later_span[s] > 0 else 0.0
    return float(low + (high - low) * min(max(share, 0.0), 1.0))


@inline
def _request(m: Record, c: int, a: float) -> float:
    """Record and return the kW asked for: linear from -1 to 0, and from 0 to 1."""
    mid = middle(m, c)
    kw: float = mid + a * (m.control_high[c] - mid if a > 0 else mid - m.control_low[c])
    m.requested[c] = kw
    return kw


@inline
def _rounding(m: Record, c: int) -> float:
    """How far float32 may have moved the request from what was meant."""
    return float(FLOAT32_ROUNDING * (abs(m.requested[c]) + middle(m, c)))


@inner
def _hold(m: Record, flow: int, kw: float, rounding: float, firm: bool) -> None:
    charge_below(m, flow, kw, m.request_price * m.hours)
    charge_above(m, flow, kw, m.request_price * m.hours)
    if firm:
        charge_below(m, flow, kw - rounding, m.firm_price * m.hours)
        charge_above(m, flow, kw + rounding, m.firm_price * m.hours)


@inner
def _cap(m: Record, flow: int, kw: float, firm: bool) -> None:
    """A ceiling outranks other requests: a store's charging yields to it.

    A firm one has no play for float32, since a plan's ceilings are rounded up already.
    """
    charge_above(m, flow, kw, m.ceiling_price * m.hours)
    if firm:
        charge_above(m, flow, kw, m.firm_price * m.hours)


@inline
def _move_stock(m: Record, s: int, kw: float, rounding: float, firm: bool) -> None:
    """Each direction runs up to what was asked of it, or as far as a target needs."""
    kept, gain, drain = m.kept[s], m.gain[s], m.drain[s]
    needed = (max(m.need[s], m.minimum[s]) - kept) / gain
    _run_up_to(m, m.inflow[s], kw, (m.allow[s] - kept) / gain, needed, rounding, firm)
    if m.outflow[s] >= 0:
        needed = (kept - min(m.allow[s], m.capacity[s])) / drain
        _run_up_to(m, m.outflow[s], -kw, (kept - m.need[s]) / drain, needed, rounding, firm)


@inline
def _run_up_to(
    m: Record, flow: int, kw: float, harmless: float, needed: float, rounding: float, firm: bool
) -> None:
    most = kw + rounding if firm else max(kw, needed)
    m.upper[flow] = max(min(m.upper[flow], most), m.lower[flow])
    if firm:
        _hold(m, flow, kw, rounding, firm)
    else:
        charge_below(m, flow, min(kw, harmless), m.request_price * m.hours)


@inline
def _toggle(m: Record, c: int, a: float, firm: bool) -> None:
    w, flow = m.owner[c], m.control_flow[c]
    if abs(a) <= 1 / 3 and m.start_item[w] < 0:
        # Left to the dispatch, every task would wait for its last chance, and they would clash.
        a, firm = 1.0, False
    if abs(a) > 1 / 3:
        kwh = m.control_high[c] * m.hours
        price = m.firm_price * m.size_kw * m.hours if firm else m.request_price * kwh
        price += m.start_cost[w] + m.stop_cost[w] + m.request_price * 1e-9 * m.size_kw
        m.requested[c] = 1.0 if a > 0 else 0.0
        if a > 0:
            charge_below(m, flow, 1.0, price)
        else:
            charge_above(m, flow, 0.0, price)


@inner
def _allow_peak(m: Record, c: int, a: float, state: Array, firm: bool) -> None:
    """At 0 the dispatch weighs the charge against this one step. Otherwise the agent has."""
    flow, p = m.control_flow[c], m.owner[c]
    if m.delegated[c] or m.peak_rate[p] == 0:
        point, price = next_charge(m, p, state)
        charge_above(m, flow, point, price)
    else:
        m.requested[c] = max(_request(m, c, a), free_kw(m, p, state))
        if a < 1:  # The range of an unlimited supply ends below its maximum.
            _cap(m, flow, m.requested[c], firm)


@inner
def _share_out(m: Record, c: int, a: float, firm: bool) -> None:
    """Ask for a pool's total."""
    total = m.control_flow[c]
    rank_by_urgency(m, c)
    if m.value_mode:
        m.requested[c] = m.centre[c] + m.spread[c] * (a + 3 * a**3)
        m.slope[total] -= m.requested[c] * m.hours
    else:
        _hold(m, total, _request(m, c, a), _rounding(m, c), firm)


@inline
def rank_by_urgency(m: Record, c: int) -> None:
    """A trace of cost puts a pool's stocks with the least to spare first."""
    for s in range(m.stocks):
        if m.pool[s] == c:
            spare = max(m.later_span[s] - m.free_kwh[s] + m.kept[s], 0.0)
            rank = spare / (spare + m.size_kw * m.hours)
            m.slope[m.inflow[s]] += URGENCY * m.request_price * m.hours * rank


@inline
def _value(m: Record, c: int, value: float) -> None:
    """Value mode: credit what the entry's flow stores or serves, or surcharge what it uses up."""
    lever, s, flow = m.lever[c], m.owner[c], m.control_flow[c]
    if lever == Lever.TOGGLE:
        m.slope[flow] -= value * m.control_high[c] * m.hours
    elif lever == Lever.ALLOWANCE:
        value = max(value, 0.0)
        m.slope[flow] += value * m.gain[s]
    else:
        m.slope[flow] -= value * m.gain[s] * m.kwh_per_unit[s]
        if m.outflow[s] >= 0:
            m.slope[m.outflow[s]] += value * m.drain[s] * m.kwh_per_unit[s]
    m.requested[c] = value
