"""The exact slopes of a step's cost and next state, in its state and its action.

With its choices held, a step is a linear program. A flow outside the basis rests on a limit, a
request or a hinge, and follows whatever sets that. The basic flows then keep the balances. At a
kink the slope is that of one side. In curve mode a curve's slices count as fixed levels.

A row of `moves` has a flow's slopes, and one of `out` those of the cost or of a state variable.
Their columns are the state's variables, then the controls.
"""

from hubenv.base.arrays import Array
from hubenv.kernel.controls import middle
from hubenv.kernel.jit import inline, inner
from hubenv.kernel.layout import Record
from hubenv.kernel.peaks import free_kw, next_charge
from hubenv.kernel.resting import leave_rest
from hubenv.kernel.settle import NOISE
from hubenv.model.blocks import Lever

NEAR = 1e-9


@inner
def write_slopes(m: Record, state: Array, moves: Array, out: Array) -> None:
    """For a step whose choices are held, and that is not settled yet."""
    for flow in range(m.flows + 1):
        m.settled[flow] = 0
        _clear(moves[flow])
    for i in range(m.balances):
        m.settled[m.piece_flow[m.basic[i]]] = 1
    for s in range(m.stocks):
        _follow_level(m, s, state, moves)
    for c in range(m.controls):
        _follow_control(m, c, state, moves)
    for r in range(m.ramps):
        flow, slot = m.ramp_flow[r], m.ramp_slot[r]
        if _near(m, abs(m.x[flow] - state[slot]), m.ramp_kw[r]) and _inside(m, flow):
            _follow(m, flow, slot, 1.0, moves)
    leave_rest(m, len(state), moves)  # Last, since it may change the basis.
    for row in range(len(out)):
        _clear(out[row])
    for flow in range(m.flows):
        _add(out[0], moves[flow], m.cost[flow] + m.carbon_price * m.co2[flow])
    for s in range(m.stocks):
        _level_slopes(m, s, state, moves, out)
    for p in range(m.peaks):
        _peak_slopes(m, p, state, moves, out)
    for r in range(m.ramps):
        _add(out[1 + m.ramp_slot[r]], moves[m.ramp_flow[r]], 1.0)


@inline
def _clear(row: Array) -> None:
    for j in range(len(row)):
        row[j] = 0.0


@inline
def _add(row: Array, other: Array, weight: float) -> None:
    if weight != 0:
        for j in range(len(row)):
            row[j] += weight * other[j]


@inline
def _near(m: Record, a: float, b: float) -> bool:
    return bool(abs(a - b) <= NEAR * abs(a) + 1e-4 * NEAR * m.size_kw)


@inline
def _inside(m: Record, flow: int) -> bool:
    """Whether a flow is outside the basis, unexplained so far, and off its fixed limits."""
    low, high = m.low[flow] * (1 + NEAR), m.high[flow] * (1 - NEAR)
    return bool(not m.settled[flow] and low < m.x[flow] < high)


@inner
def _follow(m: Record, flow: int, column: int, weight: float, moves: Array) -> None:
    """A flow moves by `weight` with one input, and the basic flows make up for it."""
    m.settled[flow] = 1
    moves[flow, column] += weight
    for e in range(m.first_entry[flow], m.first_entry[flow + 1]):
        for i in range(m.balances):
            change = m.inverse[m.entry_balance[e], i] * m.entry_weight[e] * weight
            moves[m.piece_flow[m.basic[i]], column] -= change


@inline
def _follow_level(m: Record, s: int, state: Array, moves: Array) -> None:
    """Flows that stop where the level meets a limit or a target."""
    if _stopped(m, s, m.inflow[s], m.gain[s], m.capacity[s]):
        _follow(m, m.inflow[s], s, -m.retention[s] / m.gain[s], moves)
    elif m.outflow[s] >= 0 and _stopped(m, s, m.outflow[s], -m.drain[s], m.minimum[s]):
        _follow(m, m.outflow[s], s, m.retention[s] / m.drain[s], moves)
    if m.handover_kwh[s] > 0:
        flow = m.handover_flow[s]
        if _inside(m, flow) and _near(m, state[s] + m.gain[s] * m.x[flow], m.handover_kwh[s]):
            _follow(m, flow, s, -1 / m.gain[s], moves)


@inner
def _stopped(m: Record, s: int, flow: int, per_kw: float, end: float) -> bool:
    """`end` bounds the flow itself. The other limits only price it, which its maximum overrules."""
    if m.settled[flow] or m.x[flow] <= m.node_lower[flow] * (1 + NEAR):
        return False
    level = m.kept[s] + per_kw * m.x[flow]
    gap = abs(level - end)
    if _inside(m, flow):
        gap = min(abs(level - m.capacity[s]), abs(level - m.minimum[s]))
        gap = min(gap, abs(level - m.need[s]), abs(level - m.allow[s]))
    return bool(gap <= NEAR * (abs(level) + abs(m.kept[s])))


@inner
def _follow_control(m: Record, c: int, state: Array, moves: Array) -> None:
    """Flows that stop where the action asks."""
    lever, flow, s = m.lever[c], m.control_flow[c], m.owner[c]
    if lever == Lever.PEAK:
        _follow_ceiling(m, c, state, moves)
    elif m.slices:
        if lever <= Lever.ALLOWANCE and _inside(m, flow) and not _on_a_ceiling(m, flow):
            _follow(m, flow, s, -m.retention[s] / m.gain[s], moves)
        elif lever <= Lever.PACE and m.outflow[s] >= 0 and _inside(m, m.outflow[s]):
            _follow(m, m.outflow[s], s, m.retention[s] / m.drain[s], moves)
    elif lever != Lever.TOGGLE and (not m.value_mode or lever == Lever.SET_POINT):
        if lever <= Lever.PACE and m.requested[c] < 0 and m.outflow[s] >= 0:
            _follow_request(m, c, m.outflow[s], -1.0, len(state), moves)
        elif lever != Lever.STORE or m.action[c] != 0:
            _follow_request(m, c, flow, 1.0, len(state), moves)


@inline
def _on_a_ceiling(m: Record, flow: int) -> bool:
    found = False
    for c in range(m.controls):
        if m.lever[c] == Lever.PEAK and m.control_flow[c] == flow:
            found |= _near(m, m.x[flow], m.requested[c])
    return found


@inner
def _follow_request(m: Record, c: int, flow: int, sign: float, first: int, moves: Array) -> None:
    a, mid = m.action[c], middle(m, c)
    # A firm request has the play of float32.
    play = 1e-6 * (abs(m.requested[c]) + mid) * m.always_firm + NEAR * m.x[flow]
    if m.settled[flow] or not abs(sign * m.x[flow] - m.requested[c]) <= play:
        return
    span = m.control_high[c] - mid if a >= 0 else mid - m.control_low[c]
    _follow(m, flow, first + c, sign * span, moves)
    for s in range(m.stocks):
        if m.pool[s] == c or (s == m.owner[c] and m.lever[c] <= Lever.ALLOWANCE):
            _follow(m, flow, s, sign * (1 - abs(a)) * _middle_slope(m, c, s), moves)


@inline
def _middle_slope(m: Record, c: int, s: int) -> float:
    """How the kW that an entry of 0 stands for moves with a stock's level."""
    if m.lever[c] == Lever.STORE:
        return 0.0
    if m.lever[c] == Lever.ALLOWANCE:
        free = 0 < middle(m, c) < m.control_high[c]
        return float(-m.retention[s] / m.gain[s] / m.later_steps[s] * free)
    if not 0 < m.free_kwh[s] - m.kept[s] < m.later_span[s]:
        return 0.0
    return float(-m.retention[s] * (m.high[m.inflow[s]] - m.low[m.inflow[s]]) / m.later_span[s])


@inner
def _follow_ceiling(m: Record, c: int, state: Array, moves: Array) -> None:
    flow, p = m.control_flow[c], m.owner[c]
    if m.peak_rate[p] == 0 or m.settled[flow] or m.x[flow] >= m.high[flow]:
        return
    point = next_charge(m, p, state)[0] if m.delegated[c] else m.requested[c]
    if not _near(m, m.x[flow], point):
        return
    if point == free_kw(m, p, state):
        _follow(m, flow, _free_slot(m, p, state), 1.0, moves)
    elif m.delegated[c]:
        for k in range(1, m.peak_days[p]):
            _follow(m, flow, m.peak_slot[p] + k, -1.0, moves)
    elif not (m.slices and m.first_tier[p] < m.first_tier[p + 1]):
        _follow(m, flow, len(state) + c, (m.control_high[c] - m.control_low[c]) / 2, moves)


@inline
def _free_slot(m: Record, p: int, state: Array) -> int:
    slot = m.peak_slot[p]
    return int(slot if state[slot] >= state[slot + m.peak_days[p]] else slot + m.peak_days[p])


@inner
def _level_slopes(m: Record, s: int, state: Array, moves: Array, out: Array) -> None:
    """`settle`'s moves of a level and its penalties, term by term."""
    row, level = out[1 + s], m.kept[s] + m.gain[s] * m.x[m.inflow[s]]
    row[s] = m.retention[s]
    _add(row, moves[m.inflow[s]], m.gain[s])
    if m.outflow[s] >= 0:
        level -= m.drain[s] * m.x[m.outflow[s]]
        _add(row, moves[m.outflow[s]], -m.drain[s])
    noise = NOISE * m.capacity[s] + 1e-15 * m.kept[s]
    if m.minimum[s] - level > noise:
        _add(out[0], row, -m.low_price[s])
    elif level - m.capacity[s] > noise:
        _add(out[0], row, m.breach_price)
        _clear(row)
    if m.banded[s] or m.due[s]:
        low, high = (m.band_low[s], m.band_high[s]) if m.banded[s] else (m.need[s], m.allow[s])
        _add(out[0], row, m.miss_price[s] * (int(level - high > noise) - int(low - level > noise)))
    if m.handover_kwh[s] > 0:
        flow = m.handover_flow[s]
        if m.handover_kwh[s] * (1 - NOISE) > state[s] + m.gain[s] * m.x[flow]:
            out[0, s] -= m.miss_price[s]
            _add(out[0], moves[flow], -m.miss_price[s] * m.gain[s])
    if m.due[s] and m.renews[s]:
        _clear(row)


@inner
def _peak_slopes(m: Record, p: int, state: Array, moves: Array, out: Array) -> None:
    """`move_peak`, term by term. A tier's fee has no slope, but in curve mode its stand-in has."""
    slot, days, flow = m.peak_slot[p], m.peak_days[p], m.peak_flow[p]
    kw = m.x[flow] * (m.peak_rate[p] > 0)
    if m.first_tier[p] == m.first_tier[p + 1]:
        if kw > free_kw(m, p, state):
            _add(out[0], moves[flow], m.peak_rate[p] / max(days, 1))
            out[0, _free_slot(m, p, state)] -= m.peak_rate[p] / max(days, 1)
    elif m.slices:
        for c in range(m.controls):
            if m.lever[c] == Lever.PEAK and m.owner[c] == p and kw > m.requested[c] * (1 + NEAR):
                _add(out[0], moves[flow], m.edge_price[c])
    if m.peak_closes[p]:
        return
    today, place = max(state[slot], kw), slot
    if days and m.day_closes:
        place += 1
        while place <= slot + days and state[place] >= today:
            place += 1
    for k in range(slot + 1, slot + days + 1):
        if k != place:
            out[1 + k, k - (slot < place < k)] = 1.0
    if place <= slot + days and kw > state[slot]:
        _add(out[1 + place], moves[flow], 1.0)
    elif place <= slot + days:
        out[1 + place, slot] = 1.0
