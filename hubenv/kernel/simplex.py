"""A bounded dual simplex for the small linear programme of one step.

Each flow is cut at its hinges into pieces with a width and a constant slope. With every piece at
its cheaper end, the empty basis is dual feasible, so no first phase is needed. Each iteration
takes one unbalanced carrier and walks up its merit order, flipping whole pieces until one can
absorb the rest (the bound-flipping ratio test). All tolerances are relative, so watts and
gigawatts are solved alike.
"""

from hubenv.kernel.hinges import slope_before
from hubenv.kernel.jit import inner
from hubenv.kernel.layout import Record, Status

ROUNDING = 1e-12
"""A sum this small beside its terms is zero."""
NOWHERE = -1
"""In `basic`: no piece has entered this row yet, and its residual must be zero."""


@inner
def solve_relaxation(m: Record) -> Status:
    """Put into `m.x` the cheapest balanced flows between `node_lower` and `node_upper`."""
    _start(m)
    patience = 8 * m.balances + 16
    for iteration in range(patience + 200 * (m.pieces + m.balances)):
        # Ties can make the greedy rules cycle. Bland's rule is slower and cannot.
        bland = iteration >= patience
        row, excess, tolerance = _leaving_row(m, bland)
        if row < 0:
            _read_solution(m)
            return Status.SOLVED
        entering = _entering_piece(m, row, excess, tolerance, bland)
        if entering < 0:
            return Status.INFEASIBLE
        _pivot(m, row, entering, excess > 0)
    return Status.STALLED


@inner
def _start(m: Record) -> None:
    """Cut the flows into pieces, and put each piece at its cheaper end."""
    for i in range(m.balances):
        m.basic[i], m.rhs[i], m.magnitude[i] = NOWHERE, 0.0, 0.0
        for r in range(m.balances):
            m.inverse[i, r] = 1.0 if i == r else 0.0
    pieces = 0
    for flow in range(m.flows):
        start, upper = m.node_lower[flow], m.node_upper[flow]
        chosen = start
        for k in range(m.hinges[flow] + 1):
            end = min(m.hinge_at[flow, k], upper) if k < m.hinges[flow] else upper
            if end > start:
                slope = slope_before(m, flow, k)
                m.piece_flow[pieces], m.width[pieces], m.reduced[pieces] = flow, end - start, slope
                m.side[pieces] = -1.0 if slope < 0 else 1.0
                chosen = end if slope < 0 else chosen
                pieces += 1
                start = end
        if chosen != 0:
            _move(m, flow, chosen)
    m.pieces = pieces


@inner
def _move(m: Record, flow: int, amount: float) -> None:
    """Account in the balances for a change in a flow's part outside the basis."""
    for e in range(m.first_entry[flow], m.first_entry[flow + 1]):
        change = m.entry_weight[e] * amount
        m.rhs[m.entry_balance[e]] -= change
        m.magnitude[m.entry_balance[e]] += abs(change)


@inner
def _leaving_row(m: Record, bland: bool) -> tuple[int, float, float]:
    """Value the basic pieces. Return the row most out of bounds, by how much, and its tolerance."""
    row, worst, its_tolerance = -1, 0.0, 0.0
    for i in range(m.balances):
        value = size = 0.0
        for r in range(m.balances):
            value += m.inverse[i, r] * m.rhs[r]
            size += abs(m.inverse[i, r]) * m.magnitude[r]
        width = 0.0 if m.basic[i] == NOWHERE else m.width[m.basic[i]]
        tolerance = ROUNDING * size
        excess = value - width if value > width else min(value, 0.0)
        m.value[i] = 0.0 if value <= tolerance else width if value >= width - tolerance else value
        if abs(excess) > tolerance and (
            row < 0 or (m.basic[i] < m.basic[row] if bland else abs(excess) > abs(worst))
        ):
            row, worst, its_tolerance = i, excess, tolerance
    return row, worst, its_tolerance


@inner
def _entering_piece(m: Record, row: int, excess: float, tolerance: float, bland: bool) -> int:
    """Walk up the row's merit order, update the reduced costs, and return the marginal piece."""
    sign = 1.0 if excess > 0 else -1.0
    count = _find_candidates(m, row, sign)
    remaining = abs(excess)
    while count > 0:
        cheapest = 0
        for c in range(1, count):
            if m.ratio[c] < m.ratio[cheapest]:
                cheapest = c
        piece, ratio = m.candidate[cheapest], m.ratio[cheapest]
        remaining -= abs(m.alpha[piece]) * m.width[piece]
        if bland or remaining <= tolerance:
            for k in range(m.pieces):
                m.reduced[k] -= ratio * m.alpha[k]
            if m.basic[row] != NOWHERE:
                m.reduced[m.basic[row]] = -ratio * sign
            return int(piece)
        _move(m, m.piece_flow[piece], m.side[piece] * m.width[piece])
        m.side[piece] = -m.side[piece]
        count -= 1
        m.candidate[cheapest], m.ratio[cheapest] = m.candidate[count], m.ratio[count]
    return -1


@inner
def _find_candidates(m: Record, row: int, sign: float) -> int:
    """List the pieces that can relieve the row, each with its cost per unit of relief."""
    count = 0
    for k in range(m.pieces):
        alpha = sign * _tableau_entry(m, row, m.piece_flow[k]) if m.side[k] != 0 else 0.0
        m.alpha[k] = alpha
        if alpha * m.side[k] > 0:
            m.candidate[count] = k
            m.ratio[count] = max(m.reduced[k] / alpha, 0.0)
            count += 1
    return count


@inner
def _tableau_entry(m: Record, row: int, flow: int) -> float:
    total = size = 0.0
    for e in range(m.first_entry[flow], m.first_entry[flow + 1]):
        term = m.inverse[row, m.entry_balance[e]] * m.entry_weight[e]
        total += term
        size += abs(term)
    return total if abs(total) > 100 * ROUNDING * size else 0.0


@inner
def _pivot(m: Record, row: int, entering: int, leaves_full: bool) -> None:
    """Swap the row's basic piece for the entering one, and update the basis inverse."""
    leaving, flow = m.basic[row], m.piece_flow[entering]
    if leaving != NOWHERE:
        m.side[leaving] = -1.0 if leaves_full else 1.0
        if leaves_full:
            _move(m, m.piece_flow[leaving], m.width[leaving])
    if m.side[entering] < 0:
        _move(m, flow, -m.width[entering])
    m.basic[row], m.side[entering] = entering, 0.0
    for i in range(m.balances):
        m.column[i] = _tableau_entry(m, i, flow)
    scale = 1.0 / m.column[row]
    for r in range(m.balances):
        m.inverse[row, r] *= scale
    for i in range(m.balances):
        if i != row and m.column[i] != 0:
            for r in range(m.balances):
                old = m.inverse[i, r]
                new = old - m.column[i] * m.inverse[row, r]
                m.inverse[i, r] = new if abs(new) > ROUNDING * abs(old) else 0.0


@inner
def _read_solution(m: Record) -> None:
    """Add the pieces up into flows."""
    for flow in range(m.flows):
        m.x[flow] = m.node_lower[flow]
    for k in range(m.pieces):
        if m.side[k] < 0:
            m.x[m.piece_flow[k]] += m.width[k]
    for i in range(m.balances):
        if m.basic[i] != NOWHERE:
            m.x[m.piece_flow[m.basic[i]]] += m.value[i]
    for flow in range(m.flows):
        m.x[flow] = min(m.x[flow], m.node_upper[flow])
