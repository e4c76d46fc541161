"""Depth-first branch and bound over the either/or choices that a relaxation breaks."""

import math

from hubenv.kernel.hinges import total_cost
from hubenv.kernel.jit import inner
from hubenv.kernel.layout import Record, Status
from hubenv.kernel.simplex import ROUNDING, solve_relaxation

MAX_NODES = 1_000_000
SLACK = 1e-9
"""By how much, relatively, an option may overstep a bound that rounding has moved."""


@inner
def dispatch(m: Record) -> Status:
    """Put into `m.best` the cheapest flows that keep every choice."""
    cutoff, depth = math.inf, 0
    for _ in range(MAX_NODES):
        status = solve_relaxation(m) if _narrow(m, depth) else Status.INFEASIBLE
        if status == Status.STALLED:
            return status
        cost = total_cost(m) if status == Status.SOLVED else math.inf
        if cost < cutoff:
            broken = _broken_choice(m)
            if broken >= 0:
                m.branch_choice[depth], m.branch_option[depth] = broken, m.first_option[broken]
                m.branch_bound[depth] = cost
                depth += 1
                continue
            cutoff = cost - ROUNDING * abs(cost)
            for flow in range(m.flows):
                m.best[flow] = m.x[flow]
        depth = _backtrack(m, depth, cutoff)
        if depth == 0:
            return Status.SOLVED if cutoff < math.inf else Status.INFEASIBLE
    return Status.TOO_MANY_NODES


@inner
def _narrow(m: Record, depth: int) -> bool:
    """Set the node's bounds from the options on the path to it. False if they contradict."""
    for flow in range(m.flows):
        m.node_lower[flow], m.node_upper[flow] = m.lower[flow], m.upper[flow]
    for level in range(depth):
        option = m.branch_option[level]
        for b in range(m.first_bound[option], m.first_bound[option + 1]):
            flow = m.bound_flow[b]
            lower = max(m.node_lower[flow], m.bound_low[b])
            upper = min(m.node_upper[flow], m.bound_high[b])
            if lower - upper > SLACK * lower:
                return False
            m.node_lower[flow], m.node_upper[flow] = lower, max(lower, upper)
    return True


@inner
def _broken_choice(m: Record) -> int:
    """The first choice none of whose options holds, or -1."""
    for choice in range(m.choices):
        option = m.first_option[choice]
        while option < m.first_option[choice + 1] and not _holds(m, option):
            option += 1
        if option == m.first_option[choice + 1]:
            return choice
    return -1


@inner
def _holds(m: Record, option: int) -> bool:
    for b in range(m.first_bound[option], m.first_bound[option + 1]):
        x = m.x[m.bound_flow[b]]
        if x < m.bound_low[b] * (1 - 2 * SLACK) or x > m.bound_high[b] * (1 + 2 * SLACK):
            return False
    return True


@inner
def _backtrack(m: Record, depth: int, cutoff: float) -> int:
    """Move to the next option that could still beat the best. Return the depth, 0 when done."""
    while depth > 0:
        level = depth - 1
        m.branch_option[level] += 1
        exhausted = m.branch_option[level] == m.first_option[m.branch_choice[level] + 1]
        if not exhausted and m.branch_bound[level] < cutoff:
            break
        depth -= 1
    return depth
