"""A bounded dual simplex with an explicit inverse, for the small linear program of one step.

Each iteration takes one row whose basic piece is out of bounds and walks up its merit order,
flipping whole pieces until one can absorb the rest (the bound-flipping ratio test).
`m.inverse[r, i]` is how row `i` of the basis moves with balance `r`. All tolerances are relative,
so watts and gigawatts are solved alike.
"""

import math

import numpy as np

from hubenv.kernel.jit import inline, inner
from hubenv.kernel.lanes import (
    Lanes,
    counting,
    filled,
    find,
    first,
    greater,
    least,
    lesser,
    load,
    most,
    put,
    size_of,
    store,
    where,
)
from hubenv.kernel.layout import LANES, Record, Status
from hubenv.kernel.pieces import move, rest, total_cost

ROUNDING = 1e-12
"""A sum this small beside its terms is zero."""


@inner
def solve_relaxation(m: Record, cutoff: float) -> Status:
    """Go on from the present basis to the cheapest balanced pieces within their bounds.

    The cost rises on the way. Once it is sure to pass `cutoff`, the program counts as infeasible.
    A solve that fails leaves a basis that another can go on from.
    """
    patience, m.allowance = 8 * m.balances + 16, math.inf
    for iteration in range(patience + 200 * m.pieces):
        worst = _value_basic_pieces(m)
        if first(worst > 0.0) == LANES:
            _place_basic_pieces(m)
            return Status.SOLVED
        if iteration == 0 and cutoff < math.inf:
            m.allowance = cutoff * (1 + 1000 * ROUNDING) - _least_cost(m)
        # Ties can make the greedy rules cycle. Bland's rule is slower and cannot.
        bland = iteration >= patience
        row = _blands_row(m) if bland else find(m.excess, m.balances, most(worst))
        sign = 1.0 if m.value[row] > m.basic_ceiling[row] else -1.0
        if not _relieve(m, row, sign, bland):
            return Status.INFEASIBLE
    return Status.STALLED


@inner
def lean(m: Record, balance: int, flow: int) -> float:
    """From a solution, pivot until the basis can also meet a little more demand on a balance,
    or if that is -1, make up for a little more of a flow. No flow moves.

    Return the cost per kW, or infinity if no basis can. `m.trend` gets each basic flow's move.
    """
    for other in range(m.flows + 1):
        m.trend[other] = 0.0
    m.allowance = math.inf
    for _ in range(200 * m.pieces):
        if balance < 0:
            express(m, flow)
        for i in range(m.balances):
            k, trend = m.basic[i], m.inverse[balance, i] if balance >= 0 else -m.direction[i]
            room = m.ceiling[k] - m.at[k] if trend > 0 else m.at[k] - m.floor[k]
            m.value[i], m.excess[i] = trend, abs(trend) * (room <= m.tolerance[i])
        row = _blands_row(m)
        if row < 0:
            cost = 0.0
            for i in range(m.balances):
                m.trend[m.piece_flow[m.basic[i]]] += m.value[i]
                cost += m.piece_slope[m.basic[i]] * m.value[i]
            return cost
        if not _relieve(m, row, 1.0 if m.value[row] > 0 else -1.0, np.bool_(True)):
            break
    return math.inf


@inline
def _value_basic_pieces(m: Record) -> Lanes:
    """Find by how much each is out of bounds, beyond its tolerance. Return the largest by lane."""
    worst = filled(0.0)
    for at in range(0, m.balances, LANES):
        value = size = filled(0.0)
        for r in range(m.balances):
            weights = load(m.inverse[r], at)
            value, size = value + weights * m.rhs[r], size + size_of(weights) * m.magnitude[r]
        excess = greater(load(m.basic_floor, at) - value, value - load(m.basic_ceiling, at))
        excess = where(excess > ROUNDING * size, excess, 0.0)
        store(m.value, at, value)
        store(m.tolerance, at, ROUNDING * size)
        store(m.excess, at, excess)
        worst = greater(worst, excess)
    return worst


@inline
def _least_cost(m: Record) -> float:
    """The cost if basic pieces had no bounds, less what rounding may have added to it."""
    cost = 0.0
    for i in range(m.balances):
        k = m.basic[i]
        cost += m.piece_slope[k] * (m.value[i] - m.at[k]) - abs(m.piece_slope[k]) * m.tolerance[i]
    return cost + total_cost(m)


@inner
def _blands_row(m: Record) -> int:
    """Of the rows with an excess, a residual's, or else that of the first piece. -1 if none."""
    row, lowest = -1, m.pieces
    for i in range(m.balances):
        k = -1 if m.basic[i] == m.flows else int(m.basic[i])
        if m.excess[i] > 0 and k < lowest:
            row, lowest = i, k
    return row


@inline
def _place_basic_pieces(m: Record) -> None:
    """Within its tolerance of a bound, a piece is at the bound."""
    for at in range(0, m.balances, LANES):
        value, tolerance = load(m.value, at), load(m.tolerance, at)
        floor, ceiling = load(m.basic_floor, at), load(m.basic_ceiling, at)
        placed = where(value < ceiling - tolerance, value, ceiling)
        store(m.value, at, where(value > floor + tolerance, placed, floor))
    for i in range(m.balances):
        m.at[m.basic[i]] = m.value[i]


@inner
def _relieve(m: Record, row: int, sign: float, bland: bool | np.bool_) -> bool:
    """Walk up the row's merit order, and pivot on the marginal piece. Return whether one is."""
    ratios, remaining, price, passed = _price_relief(m, row, sign), m.excess[row], 0.0, 0
    while True:
        before, price = price, least(ratios)
        m.allowance -= (price - before) * remaining
        if not (price < math.inf and m.allowance >= 0):
            return False
        k = find(m.ratio, m.pieces, price)
        remaining -= abs(m.relief[k]) * (m.ceiling[k] - m.floor[k])
        if bland or remaining <= m.tolerance[row]:
            for p in range(passed):
                rest(m, m.passed[p], -m.side[m.passed[p]])
            _pivot(m, row, k, sign)
            return True
        m.passed[passed], passed = k, passed + 1
        ratios = filled(math.inf)
        for at in range(0, m.pieces, LANES):
            ratio = where(counting(at) == k, math.inf, load(m.ratio, at))
            store(m.ratio, at, ratio)
            ratios = lesser(ratios, ratio)


@inline
def _price_relief(m: Record, row: int, sign: float) -> Lanes:
    """Each piece's cost per unit of relief, if it can relieve the row. Return the least by lane."""
    ratios = filled(math.inf)
    for at in range(0, m.pieces, LANES):
        relief = size = filled(0.0)
        for r in range(m.balances):
            term = load(m.matrix[r], at) * m.inverse[r, row]
            relief, size = relief + term, size + size_of(term)
        relief = _unless_rounding(relief * sign, size)
        ratio = greater(load(m.reduced, at) / relief, 0.0)
        ratio = where(relief * load(m.side, at) > 0.0, ratio, math.inf)
        store(m.relief, at, relief)
        store(m.ratio, at, ratio)
        ratios = lesser(ratios, ratio)
    return ratios


@inline
def _unless_rounding(value: Lanes, size: Lanes) -> Lanes:
    return where(size_of(value) > 100 * ROUNDING * size, value, 0.0)


@inline
def _pivot(m: Record, row: int, entering: int, sign: float) -> None:
    """Swap the row's basic piece for the entering one, and update the reduced costs."""
    leaving, flow = m.basic[row], m.piece_flow[entering]
    express(m, flow)
    exchange(m, row)
    m.at[leaving] = 0.0  # None of a basic piece is accounted in the balances.
    rest(m, leaving, -sign)
    move(m, flow, -m.at[entering])
    m.basic[row], m.in_basis[entering], m.in_basis[leaving] = entering, row + 1, 0
    put(m.basic_floor, row, m.floor[entering])
    put(m.basic_ceiling, row, m.ceiling[entering])
    price = m.reduced[entering] / m.relief[entering]
    for at in range(0, m.pieces, LANES):
        store(m.reduced, at, load(m.reduced, at) - price * load(m.relief, at))
    m.side[entering] = m.reduced[entering] = 0.0
    m.pivots += 1


@inline
def express(m: Record, flow: int) -> None:
    """Put into `m.direction` how much of each basic piece a unit of a flow replaces."""
    for at in range(0, m.balances, LANES):
        direction = size = filled(0.0)
        for r in range(m.balances):
            term = load(m.inverse[r], at) * m.column[flow, r]
            direction, size = direction + term, size + size_of(term)
        store(m.direction, at, _unless_rounding(direction, size))


@inline
def exchange(m: Record, row: int) -> None:
    """Update the inverse, for the flow that was last expressed in place of the row's."""
    scale = 1.0 / m.direction[row]
    for r in range(m.balances):
        pivot = m.inverse[r, row] * scale
        for at in range(0, m.balances, LANES):
            old = load(m.inverse[r], at)
            new = _unless_rounding(old - load(m.direction, at) * pivot, size_of(old))
            store(m.inverse[r], at, where(counting(at) == row, pivot, new))
