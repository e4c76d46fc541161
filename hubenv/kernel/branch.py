"""Depth-first branch and bound over the either/or choices that a relaxation breaks.

Each node goes on from the basis of the one before. A choice's options are tried in the order of
their bounds by the parent's prices, which rules most of them out without a solve. Of equal bounds
the option nearest to the parent's flows goes first, and its cost cuts the others' solves short.
"""

import math

import numpy as np

from hubenv.kernel.bases import start_afresh
from hubenv.kernel.jit import inline, inner, thin
from hubenv.kernel.lanes import filled, greater, load, most, size_of, store, total
from hubenv.kernel.layout import LANES, Record, Status
from hubenv.kernel.pieces import (
    bound_flow,
    imbalance,
    least_extra_cost,
    read_flows,
    total_cost,
)
from hubenv.kernel.simplex import ROUNDING, solve_relaxation

MAX_NODES = 1_000_000
MAX_PIVOTS = 40
"""After this many, a node starts afresh, so that rounding cannot build up."""
SLACK = 1e-9
"""By how much, relatively, an option may overstep a bound that rounding has moved."""


@thin
def dispatch(m: Record) -> Status:
    """Put into `m.best` the cheapest flows that keep every choice."""
    return _search(m, np.int64(MAX_NODES))


@inner
def _search(m: Record, last_node: np.int64) -> Status:
    cutoff, depth, m.branched = math.inf, 0, 0
    start_afresh(m)
    for node in range(MAX_NODES):
        status = solve_relaxation(m, cutoff)
        if status == Status.STALLED:
            return status
        deepest, m.stale = depth, 1
        cost = math.inf if status != Status.SOLVED else total_cost(m) if depth else 0.0
        if cost < cutoff:
            read_flows(m)
            broken = _broken_choice(m)
            if broken >= 0:
                _open_choice(m, broken, depth, cost if depth else total_cost(m))
                depth, m.branched = depth + 1, 1
            else:
                cutoff, m.best_node, m.stale = cost * (1 - ROUNDING), node, 0
                for at in range(0, m.flows, LANES):
                    store(m.best, at, load(m.x, at))
        if node == last_node:
            return status
        depth, option = next_option(m, depth, cutoff)
        if depth == 0:
            if cutoff == math.inf:
                return Status.INFEASIBLE
            return Status.SOLVED if _balances(m) else Status.UNBALANCED
        go_to(m, deepest, depth, option, m.pivots > MAX_PIVOTS)
    return Status.TOO_MANY_NODES


@thin
def return_to_best(m: Record) -> None:
    """After `dispatch`, leave the basis of the best flows, ready to go on from.

    The search is repeated up to them, since a new solve might break a tie in another way.
    """
    if m.stale:
        _search(m, m.best_node)


@thin
def hold_choices(m: Record) -> None:
    """`return_to_best`, and raise each flow's `node_lower` to what its option asks for."""
    return_to_best(m)
    for choice in range(m.choices):
        option = _first_held(m, choice)
        for b in range(m.first_bound[option], m.first_bound[option + 1]):
            m.node_lower[m.bound_flow[b]] = _narrowed(m, b)[0]


@inline
def _first_held(m: Record, choice: int) -> int:
    option = int(np.int64(m.first_option[choice]))
    while option + 1 < m.first_option[choice + 1] and not holds(m, option):
        option += 1
    return option


@inline
def _balances(m: Record) -> bool:
    """A last check of the answer, so that lost precision is an error and not a wrong number."""
    moved = worst = filled(0.0)
    for at in range(0, m.balances, LANES):
        moved = moved + load(m.magnitude, at)
        worst = greater(worst, size_of(imbalance(m, m.best, at)[0]))
    return bool(most(worst) <= 1e-8 * (total(moved) + m.size_kw))


@inline
def _broken_choice(m: Record) -> int:
    """The first choice none of whose options holds, or -1."""
    for choice in range(m.choices):
        kept = False
        for option in range(m.first_option[choice], m.first_option[choice + 1]):
            kept |= holds(m, option)
        if not kept:
            return choice
    return -1


@inline
def holds(m: Record, option: int) -> bool:
    """Whether `m.x` is within an option's bounds."""
    kept = True
    for b in range(m.first_bound[option], m.first_bound[option + 1]):
        x = m.x[m.bound_flow[b]]
        kept &= (x >= m.bound_low[b] * (1 - 2 * SLACK)) & (x <= m.bound_high[b] * (1 + 2 * SLACK))
    return kept


@inline
def lasts(m: Record, option: int) -> bool:
    """Whether an option that holds goes on holding along `m.trend`."""
    kept = True
    for b in range(m.first_bound[option], m.first_bound[option + 1]):
        x, trend = m.x[m.bound_flow[b]], m.trend[m.bound_flow[b]]
        kept &= (trend <= 0) | (x < m.bound_high[b] * (1 - SLACK))
        kept &= (trend >= 0) | (x > m.bound_low[b] * (1 + SLACK))
    return kept


@inner
def _open_choice(m: Record, choice: int, level: int, cost: float) -> None:
    """Give each option a bound on its cost, which is infinite if it contradicts the node.

    Its gap is how far the flows are from it, in shares of their maxima.
    """
    m.branch_choice[level] = choice
    for option in range(m.first_option[choice], m.first_option[choice + 1]):
        bound, gap = cost, 0.0
        for b in range(m.first_bound[option], m.first_bound[option + 1]):
            flow, (lower, upper) = m.bound_flow[b], _narrowed(m, b)
            bound += least_extra_cost(m, flow, lower, max(lower, upper))
            bound = math.inf if lower - upper > SLACK * lower else bound
            gap += max(lower - m.x[flow], m.x[flow] - upper, 0.0) / (m.high[flow] + 1e-300)
        m.option_bound[option], m.option_gap[option] = bound, gap


@inline
def _narrowed(m: Record, b: int) -> tuple[float, float]:
    flow = m.bound_flow[b]
    return max(m.node_lower[flow], m.bound_low[b]), min(m.node_upper[flow], m.bound_high[b])


@inline
def next_option(m: Record, depth: int, cutoff: float) -> tuple[int, int]:
    """The deepest untried option that could still beat the best, and its depth. 0 when done."""
    while depth > 0:
        choice, best, least = m.branch_choice[depth - 1], np.int64(-1), (cutoff, 0.0)
        for option in range(m.first_option[choice], m.first_option[choice + 1]):
            rank = m.option_bound[option], m.option_gap[option]
            if rank < least:
                best, least = np.int64(option), rank
        if best >= 0:
            m.option_bound[best] = math.inf
            return depth, int(best)
        depth -= 1
    return 0, -1


@inner
def go_to(m: Record, old_depth: int, depth: int, option: int, afresh: bool) -> None:
    """Set the bounds of the node that ends with `option`, coming from one at `old_depth`."""
    if afresh:
        start_afresh(m)
    for level in range(depth - 1, 0 if afresh else old_depth):
        left = m.branch_option[level]
        for b in range(m.first_bound[left], m.first_bound[left + 1]):
            flow = m.bound_flow[b]
            bound_flow(m, flow, m.lower[flow], m.upper[flow])
    m.branch_option[depth - 1] = option
    diving = depth > old_depth and not afresh
    for level in range(depth - 1 if diving else 0, depth):
        take(m, m.branch_option[level])


@inline
def take(m: Record, option: int) -> None:
    """Narrow the node to an option's bounds."""
    for b in range(m.first_bound[option], m.first_bound[option + 1]):
        lower, upper = _narrowed(m, b)
        bound_flow(m, m.bound_flow[b], lower, max(lower, upper))
