"""The simplex's variables: each flow cut at its hinges into pieces of constant slope.

A flow is its lower bound plus its pieces. The first `balances` pieces belong to no flow: they
are the balances' residuals, which must be zero. A piece outside the basis rests at one of its
bounds, and `side` is the way in which it can move: 1 up, -1 down, 0 not at all.
"""

from hubenv.kernel.hinges import slope_before
from hubenv.kernel.jit import inline, inner
from hubenv.kernel.layout import Record


@inner
def cut_into_pieces(m: Record) -> None:
    """Start from the basis of residuals. With each piece at its cheaper end it is dual feasible."""
    for i in range(m.balances):
        m.basic[i], m.rhs[i], m.magnitude[i] = i, 0.0, 0.0
        _add_piece(m, i, m.flows, 0.0, 0.0, 0.0)
        m.side[i], m.in_basis[i] = 0.0, 1
    pieces = m.balances
    for flow in range(m.flows):
        start, upper = m.lower[flow], m.upper[flow]
        m.node_lower[flow], m.node_upper[flow], m.first_piece[flow] = start, upper, pieces
        chosen = start
        if upper > start:
            for k in range(m.hinges[flow] + 1):
                end = min(m.hinge_at[flow, k], upper) if k < m.hinges[flow] else upper
                if end > start:
                    slope = slope_before(m, flow, k)
                    _add_piece(m, pieces, flow, start, end - start, slope)
                    chosen = end if slope < 0 else chosen
                    pieces += 1
                    start = end
        if chosen != 0:
            move(m, flow, chosen)
    m.pieces = m.first_piece[m.flows] = pieces
    m.pivots = 0
    _fill_tableau(m)


@inline
def _add_piece(m: Record, k: int, flow: int, start: float, width: float, slope: float) -> None:
    m.piece_flow[k], m.start[k], m.width[k], m.in_basis[k] = flow, start, width, 0
    m.floor[k], m.ceiling[k], m.piece_slope[k], m.reduced[k] = 0.0, width, slope, slope
    m.side[k], m.at[k] = (-1.0, width) if slope < 0 else (1.0, 0.0)


@inline
def _fill_tableau(m: Record) -> None:
    for i in range(m.balances):
        for k in range(m.pieces):
            m.tableau[i, k] = 0.0
        m.tableau[i, i] = 1.0
    for k in range(m.balances, m.pieces):
        flow = m.piece_flow[k]
        for e in range(m.first_entry[flow], m.first_entry[flow + 1]):
            m.tableau[m.entry_balance[e], k] = m.entry_weight[e]


@inline
def move(m: Record, flow: int, amount: float) -> None:
    """Account in the balances for a change in a flow's part outside the basis."""
    for e in range(m.first_entry[flow], m.first_entry[flow + 1]):
        change = m.entry_weight[e] * amount
        m.rhs[m.entry_balance[e]] -= change
        m.magnitude[m.entry_balance[e]] += abs(change)


@inline
def rest(m: Record, k: int, side: float) -> None:
    """Put a piece outside the basis at the bound from which it can move to `side`."""
    at = m.floor[k] if side > 0 else m.ceiling[k]
    if at != m.at[k]:
        move(m, m.piece_flow[k], at - m.at[k])
    m.at[k], m.side[k] = at, side if m.ceiling[k] > m.floor[k] else 0.0


@inner
def bound_flow(m: Record, flow: int, lower: float, upper: float) -> None:
    """Give a flow other bounds. The basis stays dual feasible, so a solve can go on from it."""
    if lower == m.node_lower[flow] and upper == m.node_upper[flow]:
        return
    m.node_lower[flow], m.node_upper[flow] = lower, upper
    for k in range(m.first_piece[flow], m.first_piece[flow + 1]):
        m.floor[k], m.ceiling[k] = _share(m, k, lower), _share(m, k, upper)
        if not m.in_basis[k]:
            rest(m, k, -1.0 if m.reduced[k] < 0 else 1.0)


@inline
def _share(m: Record, k: int, kw: float) -> float:
    """How much of a flow of `kw` falls in one of its pieces."""
    return float(min(max(kw - m.start[k], 0.0), m.width[k]))


@inner
def least_extra_cost(m: Record, flow: int, lower: float, upper: float) -> float:
    """What it costs at least, by the present prices, to move a flow into these bounds."""
    extra = 0.0
    for k in range(m.first_piece[flow], m.first_piece[flow + 1]):
        moved = min(max(m.at[k], _share(m, k, lower)), _share(m, k, upper)) - m.at[k]
        extra += max(m.reduced[k] * moved, 0.0) * (1 - m.in_basis[k])
    return extra


@inner
def read_flows(m: Record) -> None:
    """Add the pieces up into `m.x`."""
    for flow in range(m.flows):
        m.x[flow] = m.lower[flow]
    for k in range(m.balances, m.pieces):
        m.x[m.piece_flow[k]] += m.at[k]
    for flow in range(m.flows):
        m.x[flow] = max(min(m.x[flow], m.node_upper[flow]), m.node_lower[flow])


@inner
def total_cost(m: Record) -> float:
    """The cost above that of each piece at its cheaper end, so that met requests add nothing."""
    total = 0.0
    for k in range(m.balances, m.pieces):
        slope = m.piece_slope[k]
        total += slope * m.at[k] - min(slope, 0.0) * m.width[k]
    return total
