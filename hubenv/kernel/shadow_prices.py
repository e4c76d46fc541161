"""What one more kWh of each carrier would add to the step's bill.

The dispatch moves along one column of the basis' inverse. Where that would push a basic piece
past its bound, dual pivots that move no flow find the basis that takes the first bit of demand.
The move is priced as it would be billed, without the prices that only guide the dispatch.
Each choice keeps an option that holds. Where several do, a search finds the one that it would use.
"""

import math

from hubenv.base.arrays import Array
from hubenv.kernel.bases import start_afresh
from hubenv.kernel.branch import SLACK, go_to, holds, lasts, next_option, return_to_best, take
from hubenv.kernel.jit import inline, inner, thin
from hubenv.kernel.layout import Record, Status
from hubenv.kernel.peaks import free_kw
from hubenv.kernel.pieces import bound_flow, read_flows
from hubenv.kernel.settle import NOISE
from hubenv.kernel.simplex import lean, solve_relaxation
from hubenv.model.blocks import Purpose

MAX_NODES = 1000
OPENING = 1e-6
"""The share of the hub's size that an unused flow is given as its maximum."""


@inner
def open_unused(m: Record) -> bool:
    """Give room to flows whose maximum is 0 only for want of demand. Return whether any was."""
    found = False
    for flow in range(m.flows):
        m.opened[flow] = m.can_grow[flow] != 0 and m.high[flow] == 0
        if m.opened[flow]:
            m.high[flow], found = OPENING * m.size_kw, True
    return found


@inner
def close_unused(m: Record) -> None:
    """Undo `open_unused`."""
    for flow in range(m.flows):
        if m.opened[flow]:
            m.high[flow] = 0.0


@thin
def write_prices(m: Record, state: Array, opened: bool, prices: Array) -> None:
    """For a step that is dispatched and not settled yet. It changes nothing that `settle` reads."""
    for option in range(m.first_option[m.choices]):
        m.held[option] = _is_held(m, option)
    if not opened:
        return_to_best(m)
    m.stale = opened
    for c in range(len(prices)):
        if m.branched or m.stale:
            _reopen_choices(m)
        prices[c] = _price(m, m.carrier_balance[c], state) / m.hours


@inline
def _is_held(m: Record, option: int) -> bool:
    for b in range(m.first_bound[option], m.first_bound[option + 1]):
        flow = m.bound_flow[b]
        low, high = m.bound_low[b] * (1 - 2 * SLACK), m.bound_high[b] * (1 + 2 * SLACK)
        if not (low <= m.best[flow] <= high or _is_immaterial(m, flow)):
            return False
    return True


@inner
def _is_immaterial(m: Record, flow: int) -> bool:
    """Whether it is the indicator of a unit that could as well be on as off."""
    free = m.purpose[flow] == Purpose.INDICATOR.value and m.lower[flow] < m.upper[flow]
    for e in range(m.first_entry[flow], m.first_entry[flow + 1]):
        free &= m.entry_weight[e] == 0
    return bool(free and m.slope[flow] == 0 and m.hinges[flow] == 0)


@thin
def _reopen_choices(m: Record) -> None:
    """Undo a search's options, except each that is the only one of its choice to hold."""
    if m.stale:
        start_afresh(m)
    for choice in range(m.choices):
        first, end, count = m.first_option[choice], m.first_option[choice + 1], 0
        for option in range(first, end):
            count += m.held[option] != 0
        for option in range(first, end if count == 1 and m.stale else first):
            if m.held[option]:
                take(m, option)
        for b in range(m.first_bound[first], m.first_bound[end if count > 1 else first]):
            flow = m.bound_flow[b]
            bound_flow(m, flow, m.lower[flow], m.upper[flow])
    m.branched = m.stale = 0


@inner
def _price(m: Record, balance: int, state: Array) -> float:
    """The money for one more kW. That kW can always go unserved, which is the price to beat."""
    least, price, depth = m.unserved_price * m.hours, math.nan, 0
    for _ in range(MAX_NODES):
        solved, deepest = solve_relaxation(m, math.inf) == Status.SOLVED, depth
        m.stale = not solved
        if solved:
            read_flows(m)
            for flow in range(m.flows + 1):
                m.trend[flow] = 0.0
            bound, broken = -math.inf, _broken_choice(m, depth)
            if broken < 0:
                price = least if math.isnan(price) else price
                bound = lean(m, balance, -1)
                broken = _broken_choice(m, depth)
            if bound < least and broken < 0:
                least, price = bound, _billed(m, state)
            elif bound < least:
                m.branch_choice[depth], m.branched = broken, 1
                for option in range(m.first_option[broken], m.first_option[broken + 1]):
                    m.option_bound[option] = bound if m.held[option] else math.inf
                    m.option_gap[option] = 0.0
                depth += 1
        depth, chosen = next_option(m, depth, least)
        if depth == 0:
            break
        go_to(m, deepest, depth, chosen, not solved)
    return float(price)


@inner
def _broken_choice(m: Record, depth: int) -> int:
    """The first choice that the flows or their trend take out of its held options, or -1."""
    for choice in range(m.choices):
        kept = False
        for level in range(depth):
            kept |= m.branch_choice[level] == choice
        for option in range(m.first_option[choice], m.first_option[choice + 1]):
            kept = kept or (m.held[option] != 0 and holds(m, option) and lasts(m, option))
        if not kept:
            return choice
    return -1


@inner
def _billed(m: Record, state: Array) -> float:
    """How `settle`'s cost rises along the trend. A tier's fee is a jump, and has no slope."""
    money = 0.0
    for flow in range(m.flows):
        money += m.trend[flow] * (m.cost[flow] + m.carbon_price * m.co2[flow])
    for s in range(m.stocks):
        money += _penalties(m, s, state)
    for p in range(m.peaks):
        flow, free = m.peak_flow[p], free_kw(m, p, state)
        if m.first_tier[p] == m.first_tier[p + 1]:
            rise = _growth(m.x[flow] - free, m.trend[flow], NOISE * free)
            money += m.peak_rate[p] / max(m.peak_days[p], 1) * rise
    return money


@inline
def _penalties(m: Record, s: int, state: Array) -> float:
    money, inflow, outflow = 0.0, m.inflow[s], m.outflow[s]
    if m.handover_kwh[s] > 0:
        flow, due = m.handover_flow[s], m.handover_kwh[s]
        short = due - state[s] - m.gain[s] * m.x[flow]
        money += m.miss_price[s] * _growth(short, -m.gain[s] * m.trend[flow], NOISE * due)
    level, rise = m.kept[s] + m.gain[s] * m.x[inflow], m.gain[s] * m.trend[inflow]
    if outflow >= 0:
        level, rise = level - m.drain[s] * m.x[outflow], rise - m.drain[s] * m.trend[outflow]
    if rise == 0:
        return money
    noise = NOISE * m.capacity[s] + 1e-15 * m.kept[s]
    spilt = _growth(level - m.capacity[s], rise, noise)
    money += m.breach_price * spilt + m.low_price[s] * _growth(m.minimum[s] - level, -rise, noise)
    if m.banded[s] or m.due[s]:
        level, rise = min(level, m.capacity[s]), rise - spilt
        low, high = (m.band_low[s], m.band_high[s]) if m.banded[s] else (m.need[s], m.allow[s])
        missed = _growth(low - level, -rise, noise) + _growth(level - high, rise, noise)
        money += m.miss_price[s] * missed
    return float(money)


@inline
def _growth(excess: float, trend: float, noise: float) -> float:
    """How `max(excess, 0)` changes as the excess follows its trend."""
    if excess > noise:
        return trend
    return max(trend, 0.0) if excess >= -noise else 0.0
