"""The slopes of a stock that rests on a limit or a target, or whose entry is exactly 0.

That is a kink, and a common one. Its slopes are those of the side on which the stock moves: a full
store that is asked to charge takes up any room that it is given. `slopes` describes `moves`.
"""

import numpy as np

from hubenv.base.arrays import Array
from hubenv.kernel.branch import holds, lasts
from hubenv.kernel.hinges import first_slope
from hubenv.kernel.jit import inline, inner
from hubenv.kernel.layout import Record
from hubenv.kernel.simplex import lean
from hubenv.model.blocks import Lever


@inner
def leave_rest(m: Record, variables: int, moves: Array) -> None:
    """Add to `moves` how the flows of the resting stocks start."""
    for c in range(m.controls):
        pooled, owned = m.lever[c] == Lever.POOL, m.lever[c] <= Lever.ALLOWANCE
        first = np.int64(m.owner[c]) * owned
        for s in range(first, m.stocks if pooled else first + owned):
            idle = m.x[m.inflow[s]] == 0 and (m.outflow[s] < 0 or m.x[m.outflow[s]] == 0)
            if not (idle and (owned or m.pool[s] == c)):
                continue
            if m.lever[c] == Lever.STORE and not m.value_mode and m.action[c] == 0:
                _start_on_request(m, c, s, variables + c, moves)
            elif not _start_filling(m, c, s, moves) and m.outflow[s] >= 0:
                _start_draining(m, c, s, moves)


@inline
def _start_on_request(m: Record, c: int, s: int, column: int, moves: Array) -> None:
    """Charging, or failing that, discharging."""
    reward, inflow = m.request_price * m.hours, int(np.int64(m.inflow[s]))
    has_room = m.kept[s] < min(m.capacity[s], m.allow[s])
    charges = has_room and _start(m, inflow, reward, column, m.control_high[c], moves)
    if not charges and m.outflow[s] >= 0 and m.kept[s] > max(m.minimum[s], m.need[s]):
        _start(m, m.outflow[s], reward, column, m.control_low[c], moves)


@inline
def _is_set_point(m: Record, c: int) -> bool:
    return bool(m.lever[c] <= Lever.PACE and not m.value_mode)


@inline
def _start_filling(m: Record, c: int, s: int, moves: Array) -> bool:
    """As the level falls from the highest that it may be."""
    kept, inflow = m.kept[s], int(np.int64(m.inflow[s]))
    if kept <= m.minimum[s] or not (kept == m.capacity[s] or kept == m.allow[s]):
        return False
    reward = m.miss_price[s] * m.gain[s] * (int(kept == m.need[s]) - int(kept > m.allow[s]))
    if _is_set_point(m, c):
        if not (m.requested[c] > 0 or kept == m.need[s]):
            return False
        reward += m.request_price * m.hours * (m.requested[c] > 0 and kept <= m.allow[s])
    elif m.lever[c] == Lever.ALLOWANCE and not m.value_mode and m.requested[c] <= 0:
        reward -= m.ceiling_price * m.hours
    return _start(m, inflow, reward, s, -m.retention[s] / m.gain[s], moves)


@inline
def _start_draining(m: Record, c: int, s: int, moves: Array) -> bool:
    """As the level rises from the lowest that it may be."""
    kept = m.kept[s]
    if not (kept == m.minimum[s] or kept == m.need[s]):
        return False
    reward = m.miss_price[s] * m.drain[s] * (int(kept == m.allow[s]) - int(kept < m.need[s]))
    if _is_set_point(m, c):
        if not (m.requested[c] < 0 or kept == m.allow[s]):
            return False
        reward += m.request_price * m.hours * (m.requested[c] < 0 and kept >= m.need[s])
    return _start(m, m.outflow[s], reward, s, m.retention[s] / m.drain[s], moves)


@inner
def _start(m: Record, flow: int, reward: float, column: int, weight: float, moves: Array) -> bool:
    """A flow at 0 moves by `weight` with one input, if the dispatch would use it for `reward`."""
    if m.high[flow] == 0 or not first_slope(m, flow) - reward + lean(m, -1, flow) < 0:
        return False
    for choice in range(m.choices):
        kept = False
        for option in range(m.first_option[choice], m.first_option[choice + 1]):
            kept = kept or (holds(m, option) and lasts(m, option))
        if not kept:
            return False
    moves[flow, column] += weight
    for other in range(m.flows):
        moves[other, column] += m.trend[other] * weight
    return True
