"""A flow's cost in one step: a slope, plus hinges that charge for being below or above a point.

Every hinge adds a convex kink, so the sum is convex and a linear program can minimise it.
"""

from hubenv.kernel.jit import inline, inner
from hubenv.kernel.layout import Record


@inline
def charge_below(m: Record, flow: int, point: float, price: float) -> None:
    """Charge `price` for each unit by which the flow is below `point`."""
    if point > m.lower[flow]:
        _insert(m, flow, min(point, m.upper[flow]), -price)


@inline
def charge_above(m: Record, flow: int, point: float, price: float) -> None:
    """Charge `price` for each unit by which the flow is above `point`."""
    if point < m.upper[flow]:
        _insert(m, flow, max(point, m.lower[flow]), price)


@inner
def _insert(m: Record, flow: int, point: float, weight: float) -> None:
    """Keep a flow's hinges sorted by their points, and list the flows that have any."""
    k = m.hinges[flow]
    m.hinges[flow], m.hinged_flow[m.hinged] = k + 1, flow
    m.hinged += k == 0
    while k > 0 and m.hinge_at[flow, k - 1] > point:
        m.hinge_at[flow, k] = m.hinge_at[flow, k - 1]
        m.hinge_weight[flow, k] = m.hinge_weight[flow, k - 1]
        k -= 1
    m.hinge_at[flow, k] = point
    m.hinge_weight[flow, k] = weight


@inline
def first_slope(m: Record, flow: int) -> float:
    """The cost's slope left of every hinge."""
    slope: float = m.slope[flow]
    for k in range(m.hinges[flow]):
        slope += min(m.hinge_weight[flow, k], 0.0)
    return slope
