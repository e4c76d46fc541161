"""A bounded dual simplex on a dense tableau, for the small linear program of one step.

Each iteration takes one row whose basic piece is out of bounds and walks up its merit order,
flipping whole pieces until one can absorb the rest (the bound-flipping ratio test). The tableau's
first columns are the inverse of the basis. All tolerances are relative, so watts and gigawatts
are solved alike.
"""

import math

import numpy as np

from hubenv.kernel.jit import inline, inner
from hubenv.kernel.layout import Record, Status
from hubenv.kernel.pieces import move, rest

ROUNDING = 1e-12
"""A sum this small beside its terms is zero."""


@inner
def solve_relaxation(m: Record) -> Status:
    """Go on from the present basis to the cheapest balanced pieces within their bounds."""
    patience = 8 * m.balances + 16
    for iteration in range(patience + 200 * m.pieces):
        # Ties can make the greedy rules cycle. Bland's rule is slower and cannot.
        bland = iteration >= patience
        row, excess, tolerance = _leaving_row(m, bland)
        if row < 0:
            _place_basic_pieces(m)
            return Status.SOLVED
        entering = _entering_piece(m, row, excess, tolerance, bland)
        if entering < 0:
            return Status.INFEASIBLE
        _pivot(m, row, entering, excess > 0)
    return Status.STALLED


@inner
def lean(m: Record, balance: int, flow: int) -> float:
    """From a solution, pivot until the basis can also meet a little more demand on a balance,
    or if that is -1, make up for a little more of a flow. No flow moves.

    Return the cost per kW, or infinity if no basis can. `m.trend` gets each basic flow's move.
    """
    for other in range(m.flows + 1):
        m.trend[other] = 0.0
    for _ in range(200 * m.pieces):
        row = -1
        for i in range(m.balances):
            k, trend = m.basic[i], _trend(m, i, balance, flow)
            room = m.ceiling[k] - m.at[k] if trend > 0 else m.at[k] - m.floor[k]
            m.value[i] = trend
            if trend != 0 and room <= m.tolerance[i] and (row < 0 or k < m.basic[row]):
                row = i
        if row < 0:
            cost = 0.0
            for i in range(m.balances):
                m.trend[m.piece_flow[m.basic[i]]] += m.value[i]
                cost += m.piece_slope[m.basic[i]] * m.value[i]
            return cost
        entering = _entering_piece(m, row, m.value[row], 0.0, bland=True)
        if entering < 0:
            break
        _pivot(m, row, entering, m.value[row] > 0)
    return math.inf


@inline
def _trend(m: Record, row: int, balance: int, flow: int) -> float:
    if balance >= 0:
        return float(m.tableau[row, balance])
    trend = size = 0.0
    for e in range(m.first_entry[flow], m.first_entry[flow + 1]):
        term = m.tableau[row, m.entry_balance[e]] * m.entry_weight[e]
        trend, size = trend - term, size + abs(term)
    return trend if abs(trend) > 100 * ROUNDING * size else 0.0


@inline
def _leaving_row(m: Record, bland: bool) -> tuple[int, float, float]:
    """Value the basic pieces. Return the row most out of bounds, by how much, and its tolerance."""
    row, worst, its_tolerance = -1, 0.0, 0.0
    for i in range(m.balances):
        value = size = 0.0
        for r in range(m.balances):
            value += m.tableau[i, r] * m.rhs[r]
            size += abs(m.tableau[i, r]) * m.magnitude[r]
        k = m.basic[i]
        m.value[i], m.tolerance[i] = value, ROUNDING * size
        excess = value - min(max(value, m.floor[k]), m.ceiling[k])
        first = row < 0 or k < m.basic[row] if bland else abs(excess) > abs(worst)
        if (abs(excess) > m.tolerance[i]) & first:
            row, worst, its_tolerance = i, excess, m.tolerance[i]
    return row, worst, its_tolerance


@inline
def _place_basic_pieces(m: Record) -> None:
    """Within its tolerance of a bound, a piece is at the bound."""
    for i in range(m.balances):
        k, value = m.basic[i], m.value[i]
        at = m.ceiling[k] if value >= m.ceiling[k] - m.tolerance[i] else value
        m.at[k] = m.floor[k] if value <= m.floor[k] + m.tolerance[i] else at


@inline
def _entering_piece(m: Record, row: int, excess: float, tolerance: float, bland: bool) -> int:
    """Walk up the row's merit order, and return the marginal piece."""
    count = _find_candidates(m, row, 1.0 if excess > 0 else -1.0)
    remaining = abs(excess)
    while count > 0:
        cheapest, least = 0, m.ratio[0]
        for c in range(1, count):
            cheapest, least = (c, m.ratio[c]) if m.ratio[c] < least else (cheapest, least)
        k = m.candidate[cheapest]
        remaining -= abs(m.tableau[row, k]) * (m.ceiling[k] - m.floor[k])
        if bland or remaining <= tolerance:
            return int(np.int64(k))
        rest(m, k, -m.side[k])
        count -= 1
        m.candidate[cheapest], m.ratio[cheapest] = m.candidate[count], m.ratio[count]
    return -1


@inline
def _find_candidates(m: Record, row: int, sign: float) -> int:
    """List the pieces that can relieve the row, each with its cost per unit of relief."""
    count = 0
    for k in range(m.balances, m.pieces):
        m.candidate[count] = k  # Kept only if counted, which spares a hard-to-predict branch.
        count += sign * m.tableau[row, k] * m.side[k] > 0
    for c in range(count):
        k = m.candidate[c]
        m.ratio[c] = max(sign * m.reduced[k] / m.tableau[row, k], 0.0)
    return count


@inline
def _pivot(m: Record, row: int, entering: int, leaves_full: bool) -> None:
    """Swap the row's basic piece for the entering one, and update tableau and reduced costs."""
    leaving = m.basic[row]
    m.at[leaving] = 0.0  # None of a basic piece is accounted in the balances.
    rest(m, leaving, -1.0 if leaves_full else 1.0)
    if m.at[entering] != 0:
        move(m, m.piece_flow[entering], -m.at[entering])
    m.basic[row], m.in_basis[entering], m.in_basis[leaving] = entering, 1, 0
    m.side[entering] = 0.0
    scale, price = 1.0 / m.tableau[row, entering], m.reduced[entering]
    for k in range(m.pieces):
        m.tableau[row, k] *= scale
        m.reduced[k] -= price * m.tableau[row, k]
    m.reduced[entering] = 0.0
    for i in range(m.balances):
        factor = m.tableau[i, entering]
        if i != row and factor != 0:
            for k in range(m.pieces):
                old = m.tableau[i, k]
                new = old - factor * m.tableau[row, k]
                m.tableau[i, k] = new if abs(new) > 100 * ROUNDING * abs(old) else 0.0
    m.pivots += 1
