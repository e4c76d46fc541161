"""Solutions beside an optimum that keep a trace in reserve, for a replay's rounding to use up."""

from collections.abc import Iterator

import numpy as np

from hubenv.base.arrays import Array
from hubenv_oracle.milp.horizon import Horizon
from hubenv_oracle.milp.solver import solve_once

RESERVE = 2.0**-19
"""Float32's rounding over several steps, as a share of a stock's highest level."""


def with_slack(horizon: Horizon, x: Array) -> Iterator[Array]:
    """Solutions with the choices of `x` that do not quite empty a store or use up a daily limit.

    The first pays only ordinary prices for that, and the second penalties too.
    """
    program, first = horizon.program, len(horizon.program.low)
    x = np.append(x, np.zeros(first - len(x)))
    for stock, level in horizon.levels.items():
        reserve = RESERVE * x[level].max()
        if stock.caps_a_supply:
            used = program.variables(len(level), high=reserve)
            program.rows([(level, 1.0), (used, -1.0)], high=program.high[level] - reserve)
        elif stock.outflow is not None and not stock.band:
            used = program.variables(len(level), high=reserve)
            least = np.minimum(stock.minimum, x[level])
            program.rows([(level, 1.0), (used, 1.0)], low=least + reserve)
    low, high = program.low.copy(), program.high.copy()
    for choice in horizon.disjunctions:
        choice.narrow(x, low, high)
    for price in (10 * horizon.prices.highest, horizon.prices.breach):
        program.cost[first:] = price
        if (found := solve_once(program, low, high, integer=False).x) is not None:
            yield found
