"""After the dispatch: bill the step, write its result, and move the state on."""

import math

from hubenv.base.arrays import Array
from hubenv.kernel.jit import inline, inner
from hubenv.kernel.lanes import filled, load, total, where
from hubenv.kernel.layout import LANES, Record
from hubenv.kernel.limits import switch_slot
from hubenv.kernel.peaks import move_peak
from hubenv.model.blocks import Lever, Purpose
from hubenv.model.totals import (
    CARBON,
    CO2,
    COST,
    MISSED_KWH,
    OPERATING,
    PENALTY,
    SURPLUS_KWH,
    UNSERVED_KWH,
)

NOISE = 1e-9
"""A level that misses by less than this share of the capacity has not missed."""


@inner
def settle(m: Record, state: Array, result: Array) -> None:
    """Fill `result`, which is zero so far and holds only the totals unless detail is wanted."""
    _bill_flows(m, result)
    for s in range(m.stocks):
        _move_level(m, s, state, result)
    for w in range(m.switches):
        _move_switch(m, w, state, result)
    for p in range(m.peaks):
        _book(m, result, OPERATING, m.peak_item[p], move_peak(m, p, state))
    for r in range(m.ramps):
        state[m.ramp_slot[r]] = m.best[m.ramp_flow[r]]
    _book(m, result, CARBON, m.carbon_item, m.carbon_price * result[CO2])
    result[COST] = result[OPERATING] + result[CARBON] + result[PENALTY]
    if len(result) > m.requested_at:
        _write_detail(m, result)


@inline
def _book(m: Record, result: Array, kind: int, item: int, money: float) -> None:
    result[kind] += money
    if len(result) > m.requested_at and item >= 0:
        result[m.bill_at + item] += money


@inline
def _bill_flows(m: Record, result: Array) -> None:
    operating = penalty = co2 = unserved = surplus = filled(0.0)
    for at in range(0, m.flows, LANES):
        x, purpose = load(m.best, at), load(m.purpose, at)
        money, co2 = load(m.cost, at) * x, co2 + load(m.co2, at) * x
        penalised = purpose > Purpose.INDICATOR.value
        operating = operating + where(penalised, 0.0, money)
        penalty = penalty + where(penalised, money, 0.0)
        unserved = unserved + where(purpose == Purpose.UNSERVED.value, x, 0.0)
        surplus = surplus + where(purpose == Purpose.SURPLUS.value, x, 0.0)
    result[OPERATING], result[PENALTY], result[CO2] = total(operating), total(penalty), total(co2)
    result[UNSERVED_KWH], result[SURPLUS_KWH] = total(unserved) * m.hours, total(surplus) * m.hours
    if len(result) > m.requested_at:
        for flow in range(m.flows):
            if m.item[flow] >= 0:
                result[m.bill_at + m.item[flow]] += m.cost[flow] * m.best[flow]


@inline
def _move_level(m: Record, s: int, state: Array, result: Array) -> None:
    level = m.kept[s] + m.gain[s] * m.best[m.inflow[s]]
    if m.outflow[s] >= 0:
        level -= m.drain[s] * m.best[m.outflow[s]]
    noise = NOISE * m.capacity[s] + 1e-15 * m.kept[s]
    breach = max(m.minimum[s] - level, level - m.capacity[s])
    if breach > noise:
        result[MISSED_KWH] += breach
        price = m.low_price[s] if level < m.minimum[s] else m.breach_price
        _book(m, result, PENALTY, m.missed_item, price * breach)
    else:
        level = max(level, m.minimum[s])
    level = min(level, m.capacity[s])
    if m.banded[s]:
        _miss(m, s, result, max(m.band_low[s] - level, level - m.band_high[s]), noise)
    elif m.due[s]:
        _miss(m, s, result, max(m.need[s] - level, level - m.allow[s]), noise)
    if m.handover_kwh[s] > 0:
        short = m.handover_kwh[s] - state[s] - m.gain[s] * m.best[m.handover_flow[s]]
        _miss(m, s, result, short, NOISE * m.handover_kwh[s])
    if len(result) > m.requested_at:
        result[m.levels_at + s] = level
    state[s] = m.initial[s] if m.due[s] and m.renews[s] else level


@inline
def _miss(m: Record, s: int, result: Array, missed: float, noise: float) -> None:
    if missed > noise:
        result[MISSED_KWH] += missed * m.kwh_per_unit[s]
        _book(m, result, PENALTY, m.missed_item, m.miss_price[s] * missed)


@inline
def _move_switch(m: Record, w: int, state: Array, result: Array) -> None:
    slot, on = switch_slot(m, w), m.best[m.switch_flow[w]]
    locked = max(state[slot + 1] - 1, 0.0)
    if on != state[slot]:
        _book(m, result, OPERATING, m.start_item[w], m.start_cost[w] if on else m.stop_cost[w])
        locked = (m.up_steps[w] if on else m.down_steps[w]) - 1
    renewed = m.switch_closes[w]
    state[slot] = m.initially_on[w] if renewed else on
    state[slot + 1] = m.initially_locked[w] if renewed else locked


@inner
def _write_detail(m: Record, result: Array) -> None:
    for c in range(m.controls):
        applied = m.best[m.control_flow[c]]
        if m.lever[c] <= Lever.PACE and m.outflow[m.owner[c]] >= 0:
            applied -= m.best[m.outflow[m.owner[c]]]
        result[m.applied_at + c] = applied
        result[m.requested_at + c] = applied if math.isnan(m.requested[c]) else m.requested[c]
    for t in range(m.terms):
        result[m.reports_at + m.term_report[t]] += m.term_weight[t] * m.best[m.term_flow[t]]
