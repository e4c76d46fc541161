"""Demand charges. A peak's state is the highest value so far, then any earlier days' highest."""

import math

from hubenv.base.arrays import Array
from hubenv.kernel.jit import inline, inner
from hubenv.kernel.layout import Record

JUMP_SHARE = 0.5


@inline
def free_kw(m: Record, p: int, state: Array) -> float:
    """Up to here the flow adds nothing to what is charged."""
    slot = m.peak_slot[p]
    return float(max(state[slot], state[slot + m.peak_days[p]]))


@inline
def _others(m: Record, p: int, state: Array) -> float:
    """The sum of the earlier days' peaks that count beside today's."""
    total = 0.0
    for k in range(1, m.peak_days[p]):
        total += state[m.peak_slot[p] + k]
    return total


@inline
def _tier(m: Record, p: int, state: Array, kw: float) -> int:
    """The tier that holds if today's peak is `kw`."""
    mean = (_others(m, p, state) + kw) / max(m.peak_days[p], 1)
    tier = m.first_tier[p]
    while tier < m.first_tier[p + 1] - 1 and mean > m.tier_kw[tier] + m.peak_play[p]:
        tier += 1
    return int(tier)


@inner
def next_charge(m: Record, p: int, state: Array) -> tuple[float, float]:
    """Above which kW the flow costs more, and how much for each kW.

    A tier's jump is spread over the next tier's width, so that no load is shed to dodge it.
    """
    free, days = free_kw(m, p, state), max(m.peak_days[p], 1)
    if m.first_tier[p] == m.first_tier[p + 1]:
        return free, m.peak_rate[p] / days
    tier = _tier(m, p, state, free)
    if tier == m.first_tier[p + 1] - 1:
        return math.inf, 0.0
    slope = (m.tier_fee[tier + 1] - m.tier_fee[tier]) / (m.tier_kw[tier + 1] - m.tier_kw[tier])
    return max(m.tier_kw[tier] * days - _others(m, p, state), free), m.peak_rate[p] * slope / days


@inner
def move_peak(m: Record, p: int, state: Array) -> float:
    """Take in this step's flow, and return the rise in the charge."""
    slot, days, free = m.peak_slot[p], m.peak_days[p], free_kw(m, p, state)
    kw = m.best[m.peak_flow[p]] * (m.peak_rate[p] > 0)
    rise = max(kw - free, 0.0) / max(days, 1)
    if rise > 0 and m.first_tier[p] < m.first_tier[p + 1]:
        rise = m.tier_fee[_tier(m, p, state, kw)] - m.tier_fee[_tier(m, p, state, free)]
    state[slot] = max(state[slot], kw)
    if m.peak_closes[p]:
        for k in range(days + 1):
            state[slot + k] = 0.0
    elif days and m.day_closes:
        today, state[slot] = state[slot], 0.0
        for k in range(slot + 1, slot + days + 1):
            state[k], today = max(state[k], today), min(state[k], today)
    return float(m.peak_rate[p] * rise)


@inner
def charge_beyond(m: Record, p: int, state: Array, expected_kw: float) -> tuple[float, float]:
    """`next_charge` for a month whose peak will reach `expected_kw` anyway.

    That frees its whole tier. The jump to the next is spread over a share of the threshold.
    """
    free, days = free_kw(m, p, state), max(m.peak_days[p], 1)
    if m.first_tier[p] == m.first_tier[p + 1]:
        return max(free, expected_kw), m.peak_rate[p] / days
    tier, last = _tier(m, p, state, free), m.first_tier[p + 1] - 1
    while tier < last and expected_kw > m.tier_kw[tier]:
        tier += 1
    if tier == last:
        return math.inf, 0.0
    kw, jump = m.tier_kw[tier], m.peak_rate[p] * (m.tier_fee[tier + 1] - m.tier_fee[tier])
    price = min(jump / (JUMP_SHARE * kw + 1e-300), m.ceiling_price * m.hours)
    return max(min(kw, kw * days - _others(m, p, state)), free), price
