"""Curve mode: the action is the slope of the cost to go, and the dispatch trades against it.

A stock's entries are marginal values for equal slices of the levels that this step can reach.
"""

import math

from hubenv.base.arrays import Array
from hubenv.kernel.controls import rank_by_urgency
from hubenv.kernel.hinges import charge_above
from hubenv.kernel.jit import inline, inner
from hubenv.kernel.layout import Record
from hubenv.kernel.limits import enforce_targets
from hubenv.kernel.peaks import charge_beyond
from hubenv.model.blocks import Lever
from hubenv.observation.summary import CURVE_GAIN, CURVE_RATE


@inner
def apply_curves(m: Record, state: Array, action: Array) -> None:
    """Let each control's entries act on its flows."""
    at = 0
    for c in range(m.controls):
        lever, flow = m.lever[c], m.control_flow[c]
        count = 1 if lever in (Lever.TOGGLE.value, Lever.PEAK.value) else m.slices
        m.action[c], m.delegated[c] = min(max(action[at], -1.0), 1.0), 0.0
        if lever == Lever.PEAK:
            expected_kw = (m.action[c] + 1) / 2 * m.control_high[c]
            expected_kw = _decoded(m, c, action[at]) if m.indexed else expected_kw
            point, price = charge_beyond(m, m.owner[c], state, expected_kw)
            charge_above(m, flow, point, price)
            m.requested[c], m.curve[0] = min(point, m.high[flow]), price
        else:
            _read_curve(m, c, action[at:], count)
            _apply_curve(m, c, count)
        m.edge_price[c] = m.curve[0]
        at += count
    for s in range(m.stocks):
        enforce_targets(m, s)


@inline
def _decoded(m: Record, c: int, a: float) -> float:
    grown = math.exp(CURVE_RATE * min(max(a, -1.0), 1.0))
    return float(m.centre[c] + m.spread[c] * CURVE_GAIN * (grown - 1 / grown) / 2)


@inline
def _read_curve(m: Record, c: int, entries: Array, count: int) -> None:
    """The marginal values, sorted so that they fall."""
    for k in range(count):
        value = _decoded(m, c, entries[k])
        value = min(value, 0.0) if m.lever[c] == Lever.ALLOWANCE else value
        # A value above the price of a miss would have demand shed to fill a store.
        value = min(max(value, -m.ceiling_price), m.ceiling_price)
        for place in range(k):  # An insertion without a hard-to-predict branch.
            m.curve[place], value = max(m.curve[place], value), min(m.curve[place], value)
        m.curve[k] = value


@inline
def _apply_curve(m: Record, c: int, count: int) -> None:
    lever, flow, s = m.lever[c], m.control_flow[c], m.owner[c]
    m.requested[c] = (m.curve[(count - 1) // 2] + m.curve[count // 2]) / 2
    if lever == Lever.TOGGLE:
        m.slope[flow] -= m.curve[0] * m.control_high[c] * m.hours
    elif lever in (Lever.POOL.value, Lever.SET_POINT.value):
        rank_by_urgency(m, c)
        m.curve_start[c], m.curve_span[c] = m.lower[flow], m.upper[flow] - m.lower[flow]
        _credit(m, flow, m.lower[flow], m.curve_span[c] / count, m.hours)
    else:
        fall = m.gain[s] * m.low[flow]
        if m.outflow[s] >= 0:
            fall -= m.drain[s] * m.high[m.outflow[s]]
        limits = max(m.minimum[s], m.need[s]), min(m.capacity[s], m.allow[s])
        low, high = reach(m.kept[s] + fall, m.kept[s] + m.gain[s] * m.high[flow], *limits)
        m.curve_start[c], m.curve_span[c] = low - m.kept[s], high - low
        low, width, kwh = low - m.kept[s], (high - low) / count, m.kwh_per_unit[s]
        _credit(m, flow, low / m.gain[s], width / m.gain[s], m.gain[s] * kwh)
        if m.outflow[s] >= 0:
            _credit(m, m.outflow[s], -low / m.drain[s], -width / m.drain[s], -m.drain[s] * kwh)


@inner
def write_places(m: Record, out: Array) -> None:
    """How far along each curve the dispatch stopped, from 0 to 1. NaN where it had no choice."""
    for c in range(m.controls):
        lever, flow, s = m.lever[c], m.control_flow[c], m.owner[c]
        moved, size = m.best[flow], m.high[flow]
        if lever <= Lever.ALLOWANCE:
            moved, size = moved * m.gain[s], size * m.gain[s]
            moved -= m.drain[s] * m.best[m.outflow[s]] if m.outflow[s] >= 0 else 0.0
        curved = m.slices > 0 and lever not in (Lever.TOGGLE.value, Lever.PEAK.value)
        out[c] = math.nan
        if curved and m.curve_span[c] > 1e-6 * size:
            out[c] = min(max((moved - m.curve_start[c]) / m.curve_span[c], 0.0), 1.0)


@inline
def reach(lowest: float, highest: float, floor: float, ceiling: float) -> tuple[float, float]:
    """The levels that a curve spans: those within a stock's power that keep its limits."""
    low = min(max(floor, lowest), highest)
    return low, min(max(ceiling, low), highest)


@inner
def _credit(m: Record, flow: int, start: float, width: float, kwh: float) -> None:
    """Credit `kwh` for each kW at the curve's values, whose slices go on from `start` in kW.

    For an outflow both `width` and `kwh` are negative.
    """
    base = m.curve[0 if kwh > 0 else m.slices - 1]
    m.slope[flow] -= base * kwh
    for turn in range(1, m.slices):
        k = turn if kwh > 0 else m.slices - turn  # Hinges that come in order need no sorting.
        point, price = start + k * width, (m.curve[k - 1] - m.curve[k]) * abs(kwh)
        if point <= m.lower[flow]:
            m.slope[flow] += price
        elif price > 0:
            charge_above(m, flow, point, price)
