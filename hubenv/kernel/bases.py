"""Where a solve starts: from the basis that is best for its row while the stores rest.

Every piece is bounded, so any basis is dual feasible once each piece outside it is at its cheaper
end, and this one is about one pivot from the answer. It follows from the row's numbers alone, so
ties are never broken by history. A hub has few such bases, and their inverses are kept.
"""

import math

from hubenv.base.arrays import Integers
from hubenv.kernel.jit import inline, inner, thin
from hubenv.kernel.lanes import counting, load, size_of, store, where
from hubenv.kernel.layout import KEPT_BASES, LANES, Record
from hubenv.kernel.limits import open_flows
from hubenv.kernel.pieces import add_up_pieces, cut_into_pieces, fill_matrix, imbalance
from hubenv.kernel.simplex import exchange, express, solve_relaxation

TIE = 1e-14
"""A price this small beside its terms is zero."""


@inner
def read_weights(m: Record) -> None:
    """Before a call's first solve, and whenever the flows' weights change."""
    fill_matrix(m)
    for slot in range(KEPT_BASES):
        m.kept_basis[slot] = 0


@thin
def choose_basis(m: Record, out: Integers) -> None:
    """Write what the row's `first_basis` should be: each basic flow plus 1, or 0 for a residual."""
    open_flows(m)
    for s in range(m.stocks):
        if m.outflow[s] >= 0:
            m.upper[m.inflow[s]], m.upper[m.outflow[s]] = m.low[m.inflow[s]], 0.0
    start_afresh(m)
    solve_relaxation(m, math.inf)  # Even one that fails leaves a basis.
    for i in range(m.balances):
        out[i] = (m.basic[i] + 1) * (m.basic[i] < m.flows)


@inner
def start_afresh(m: Record) -> None:
    """Set up the step's relaxation, ready for the simplex."""
    cut_into_pieces(m)
    _recall_basis(m)
    _price_balances(m)
    _rest_at_cheaper_ends(m)
    add_up_pieces(m)
    for at in range(0, m.balances, LANES):
        short, magnitude = imbalance(m, m.x, at)
        store(m.rhs, at, short)
        store(m.magnitude, at, magnitude)
    m.pivots = 0


@inline
def _recall_basis(m: Record) -> None:
    """A kept inverse has the very bits of a new one, so what is kept changes no result."""
    code = 0
    for i in range(m.balances):
        code = 37 * code + int(m.first_basis[i])
    slot = (code * 0x2545F4914F6CDD1D >> 40) & (KEPT_BASES - 1)
    kept = m.kept_basis[slot] != 0
    for i in range(m.balances):
        kept &= m.kept_first[slot, i] == m.first_basis[i]
    if not kept:
        _factorise(m, slot)
    place = 0
    for at in range(0, m.balances, LANES):
        store(m.basic_floor, at, 0.0)
        store(m.basic_ceiling, at, 0.0)
        for r in range(m.balances):
            store(m.inverse[r], at, load(m.kept_inverse[slot], place))
            place += LANES
    for i in range(m.balances):
        k = m.basic[i] = m.kept_basic[slot, i]
        m.in_basis[k], m.basic_ceiling[i] = i + 1, m.ceiling[k]


@inner
def _factorise(m: Record, slot: int) -> None:
    """Gauss-Jordan elimination with partial pivoting. The rows of residuals stay theirs."""
    basic = m.kept_basic[slot]
    for r in range(m.balances):
        basic[r], m.kept_first[slot, r] = m.flows, m.first_basis[r]
        for at in range(0, m.balances, LANES):
            store(m.inverse[r], at, where(counting(at) == r, 1.0, 0.0))
    for r in range(m.balances):
        flow, row, largest = int(m.first_basis[r]) - 1, -1, 0.0
        if flow >= 0:
            express(m, flow)
            for i in range(m.balances):
                if m.first_basis[i] and basic[i] == m.flows and abs(m.direction[i]) > largest:
                    row, largest = i, abs(m.direction[i])
        if row >= 0:
            exchange(m, row)
            basic[row] = flow
    m.kept_basis[slot], place = 1, 0
    for at in range(0, m.balances, LANES):
        for r in range(m.balances):
            store(m.kept_inverse[slot], place, load(m.inverse[r], at))
            place += LANES


@inline
def _price_balances(m: Record) -> None:
    for r in range(m.balances):
        price = size = 0.0
        for i in range(m.balances):
            term = m.piece_slope[m.basic[i]] * m.inverse[r, i]
            price, size = price + term, size + abs(term)
        m.price[r] = price if abs(price) > TIE * size else 0.0


@inline
def _rest_at_cheaper_ends(m: Record) -> None:
    for at in range(0, m.pieces, LANES):
        reduced, width = load(m.piece_slope, at), load(m.width, at)
        size = size_of(reduced)
        for r in range(m.balances):
            term = load(m.matrix[r], at) * m.price[r]
            reduced, size = reduced - term, size + size_of(term)
        reduced = where(size_of(reduced) > TIE * size, reduced, 0.0)
        store(m.reduced, at, reduced)
        store(m.side, at, where(width > 0.0, where(reduced < 0.0, -1.0, 1.0), 0.0))
        store(m.at, at, where(reduced < 0.0, width, 0.0))
    for i in range(m.balances):
        k = m.basic[i]
        m.side[k] = 0.0
        if m.reduced[k] != 0:  # Only by rounding. A needless store would hold up the next load.
            m.reduced[k] = m.at[k] = 0.0
