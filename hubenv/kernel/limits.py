"""What the state allows in this step, and what it makes each flow cost.

The state is one vector: each stock's level, then for each switch whether it is on and for how
many more steps it is locked, then each demand charge's peaks, then each ramped flow.
"""

from hubenv.base.arrays import Array
from hubenv.kernel.hinges import charge_above, charge_below
from hubenv.kernel.jit import inline, inner
from hubenv.kernel.lanes import load, store
from hubenv.kernel.layout import LANES, Record


@inline
def switch_slot(m: Record, switch: int) -> int:
    """Where a switch's two numbers are in the state."""
    return int(m.stocks + 2 * switch)


@inline
def open_flows(m: Record) -> None:
    """Set the bounds and costs that the row alone gives."""
    m.hinged = 0
    for at in range(0, m.flows + 1, LANES):
        store(m.lower, at, load(m.low, at))
        store(m.upper, at, load(m.high, at))
        store(m.hinges, at, 0.0)
        cost = load(m.cost, at) + m.carbon_price * load(m.co2, at)
        store(m.slope, at, cost + load(m.tie_break, at))


@inner
def open_step(m: Record, state: Array) -> None:
    """Set every flow's bounds and true costs, before the action has its say."""
    open_flows(m)
    for s in range(m.stocks):
        m.kept[s] = state[s] * m.retention[s] + m.drift[s]
        m.need[s], m.allow[s] = m.hard_need[s], m.hard_allow[s]
        _limit_stock(m, s)
        if m.handover_kwh[s] > 0:
            flow, kw = m.handover_flow[s], max(m.handover_kwh[s] - state[s], 0.0) / m.gain[s]
            m.upper[flow] = min(m.upper[flow], kw)
            m.slope[flow] -= m.missed_price * m.gain[s]
    for w in range(m.switches):
        _limit_switch(m, w, state[switch_slot(m, w)], state[switch_slot(m, w) + 1])
    for r in range(m.ramps):
        _limit_ramp(m, r, state[m.ramp_slot[r]])


@inline
def _limit_stock(m: Record, s: int) -> None:
    """A stock's own power never takes it out of range, and is pressed to bring it back."""
    inflow, outflow, kept = m.inflow[s], m.outflow[s], m.kept[s]
    room = (m.capacity[s] - kept) / m.gain[s]
    m.upper[inflow] = max(min(m.upper[inflow], room), m.lower[inflow])
    pressure = max(m.low_price[s], m.missed_price)  # A sag is billed less than a request weighs.
    charge_below(m, inflow, (m.minimum[s] - kept) / m.gain[s], pressure * m.gain[s])
    if outflow >= 0:
        m.upper[outflow] = max(min(m.upper[outflow], (kept - m.minimum[s]) / m.drain[s]), 0.0)
        charge_below(m, outflow, (kept - m.capacity[s]) / m.drain[s], m.breach_price * m.drain[s])


@inline
def enforce_targets(m: Record, s: int) -> None:
    """Charge the price of a miss for ending where a later target or limit is out of reach."""
    inflow, outflow = m.inflow[s], m.outflow[s]
    short, spare = m.need[s] - m.kept[s], m.allow[s] - m.kept[s]
    charge_below(m, inflow, short / m.gain[s], m.miss_price[s] * m.gain[s])
    charge_above(m, inflow, spare / m.gain[s], m.miss_price[s] * m.gain[s])
    if outflow >= 0:
        charge_above(m, outflow, -short / m.drain[s], m.miss_price[s] * m.drain[s])
        charge_below(m, outflow, -spare / m.drain[s], m.miss_price[s] * m.drain[s])


@inline
def _limit_switch(m: Record, w: int, on: float, locked: float) -> None:
    flow = m.switch_flow[w]
    m.slope[flow] += -m.stop_cost[w] if on else m.start_cost[w]
    if locked > 0 or (on == 0 and m.can_start[w] == 0):
        m.lower[flow] = m.upper[flow] = on


@inline
def _limit_ramp(m: Record, r: int, before: float) -> None:
    """A maximum that falls faster than the ramp, as in an outage, overrides it."""
    flow, step, least = m.ramp_flow[r], m.ramp_kw[r], m.ramp_least[r]
    m.upper[flow] = min(m.upper[flow], max(before + step, least))
    if before > max(step, least) + m.ramp_play[r]:
        m.lower[flow] = min(before - step, m.upper[flow])
