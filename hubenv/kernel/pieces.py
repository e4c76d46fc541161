"""The simplex's variables: each flow cut at its hinges into pieces of constant slope.

A flow is its lower bound plus its pieces. Its first piece has the flow's own index, and links to
any others, which come last. Between them is one of no width, which stands for any balance's
residual. A piece outside the basis rests at one of its bounds, and `side` is the way in which it
can move: 1 up, -1 down, 0 not at all.
"""

from hubenv.base.arrays import Array
from hubenv.kernel.jit import inline, inner
from hubenv.kernel.lanes import (
    Lanes,
    filled,
    greater,
    lesser,
    load,
    put,
    size_of,
    store,
    total,
)
from hubenv.kernel.layout import LANES, Record


@inner
def fill_matrix(m: Record) -> None:
    """Write out the flows' weights in the balances, both by balance and by flow."""
    for r in range(m.balances):
        for at in range(0, m.flows + 1, LANES):
            store(m.matrix[r], at, 0.0)
    for flow in range(m.flows + 1):
        m.piece_flow[flow] = flow
        for at in range(0, m.balances, LANES):
            store(m.column[flow], at, 0.0)
    for flow in range(m.flows):
        for e in range(m.first_entry[flow], m.first_entry[flow + 1]):
            r = m.entry_balance[e]
            m.matrix[r, flow] = m.column[flow, r] = m.entry_weight[e]


@inline
def cut_into_pieces(m: Record) -> None:
    """Give each piece its bounds and its slope."""
    for at in range(0, m.flows + 1, LANES):
        lower, upper = load(m.lower, at), load(m.upper, at)
        store(m.node_lower, at, lower)
        store(m.node_upper, at, upper)
        _set_block(m, at, lower, greater(upper - lower, 0.0), load(m.slope, at))
    m.pieces = m.flows + 1
    for h in range(m.hinged):
        _cut_flow(m, m.hinged_flow[h])


@inline
def _set_block(m: Record, at: int, start: Lanes, width: Lanes, slope: Lanes) -> None:
    store(m.start, at, start)
    store(m.width, at, width)
    store(m.floor, at, 0.0)
    store(m.ceiling, at, width)
    store(m.piece_slope, at, slope)
    store(m.next_piece, at, 0.0)
    store(m.in_basis, at, 0.0)


@inline
def _cut_flow(m: Record, flow: int) -> None:
    """Weights differ vastly, so none is added to a slope and taken off again."""
    k, start, upper, hinges = int(flow), m.lower[flow], m.upper[flow], m.hinges[flow]
    reward = m.rewards[hinges] = 0.0
    for hinge in range(hinges - 1, -1, -1):
        reward = m.rewards[hinge] = reward + min(m.hinge_weight[flow, hinge], 0.0)
    slope = m.slope[flow]
    for hinge in range(hinges + 1):
        end = min(m.hinge_at[flow, hinge], upper) if hinge < hinges else upper
        if end > start:
            if start > m.lower[flow]:
                k = _add_piece(m, k, flow)
            m.start[k], m.width[k], m.ceiling[k] = start, end - start, end - start
            m.piece_slope[k], start = slope + m.rewards[hinge], end
        slope += max(m.hinge_weight[flow, hinge], 0.0) if hinge < hinges else 0.0


@inline
def _add_piece(m: Record, before: int, flow: int) -> int:
    k: int = m.pieces
    if k % LANES == 0:
        _set_block(m, k, filled(0.0), filled(0.0), filled(0.0))
        for r in range(m.balances):
            store(m.matrix[r], k, 0.0)
    m.pieces, m.next_piece[before], m.piece_flow[k] = k + 1, k, flow
    for r in range(m.balances):
        m.matrix[r, k] = m.column[flow, r]
    return k


@inline
def imbalance(m: Record, flows: Array, at: int) -> tuple[Lanes, Lanes]:
    """What some flows leave a block of balances short of, and the sum of the terms' sizes."""
    short = magnitude = filled(0.0)
    for flow in range(m.flows):
        term = load(m.column[flow], at) * flows[flow]
        short, magnitude = short - term, magnitude + size_of(term)
    return short, magnitude


@inline
def move(m: Record, flow: int, amount: float) -> None:
    """Account in the balances for a change in a flow's part outside the basis."""
    for at in range(0, m.balances, LANES):
        change = load(m.column[flow], at) * amount
        store(m.rhs, at, load(m.rhs, at) - change)
        store(m.magnitude, at, load(m.magnitude, at) + size_of(change))


@inline
def rest(m: Record, k: int, side: float) -> None:
    """Put a piece outside the basis at the bound from which it can move to `side`."""
    floor, ceiling = m.floor[k], m.ceiling[k]
    at = floor if side > 0 else ceiling
    move(m, m.piece_flow[k], at - m.at[k])
    m.at[k], m.side[k] = at, side if ceiling > floor else 0.0


@inner
def bound_flow(m: Record, flow: int, lower: float, upper: float) -> None:
    """Give a flow other bounds. The basis stays dual feasible, so a solve can go on from it."""
    if lower == m.node_lower[flow] and upper == m.node_upper[flow]:
        return
    m.node_lower[flow], m.node_upper[flow], k = lower, upper, int(flow)
    while True:
        m.floor[k], m.ceiling[k] = _share(m, k, lower), _share(m, k, upper)
        if m.in_basis[k]:
            put(m.basic_floor, m.in_basis[k] - 1, m.floor[k])
            put(m.basic_ceiling, m.in_basis[k] - 1, m.ceiling[k])
        else:
            rest(m, k, -1.0 if m.reduced[k] < 0 else 1.0)
        k = m.next_piece[k]
        if k == 0:
            return


@inline
def _share(m: Record, k: int, kw: float) -> float:
    """How much of a flow of `kw` falls in one of its pieces."""
    return float(min(max(kw - m.start[k], 0.0), m.width[k]))


@inline
def least_extra_cost(m: Record, flow: int, lower: float, upper: float) -> float:
    """What it costs at least, by the present prices, to move a flow into these bounds."""
    extra, k = 0.0, int(flow)
    while True:
        moved = min(max(m.at[k], _share(m, k, lower)), _share(m, k, upper)) - m.at[k]
        extra += max(m.reduced[k] * moved, 0.0) * (m.in_basis[k] == 0)
        k = m.next_piece[k]
        if k == 0:
            return float(extra)


@inline
def add_up_pieces(m: Record) -> None:
    """Put each flow's sum into `m.x`."""
    for at in range(0, m.flows, LANES):
        store(m.x, at, load(m.lower, at) + load(m.at, at))
    for k in range(m.flows + 1, m.pieces):
        m.x[m.piece_flow[k]] += m.at[k]


@inner
def read_flows(m: Record) -> None:
    """The same, kept within the node's bounds against rounding."""
    add_up_pieces(m)
    for at in range(0, m.flows, LANES):
        x = lesser(load(m.x, at), load(m.node_upper, at))
        store(m.x, at, greater(x, load(m.node_lower, at)))


@inner
def total_cost(m: Record) -> float:
    """The cost above that of each piece at its cheaper end, so that met requests add nothing."""
    cost = filled(0.0)
    for at in range(0, m.pieces, LANES):
        slope = load(m.piece_slope, at)
        cost = cost + (slope * load(m.at, at) - lesser(slope, 0.0) * load(m.width, at))
    return float(total(cost))
