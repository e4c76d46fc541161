"""Settling a few broken choices in a long horizon without solving all of it again.

Only the variables near the breaks are solved, twice. With the rest held at the relaxation's
values, that gives a solution. With the rows that lead outside replaced by their dual prices, it
gives a Lagrangian bound. Where the two meet, the solution is optimal for the whole.
"""

import math
import time
from collections.abc import Sequence

import numpy as np

from hubenv.quantities import Array
from hubenv.timeline import Flags
from hubenv_oracle.disjunction import Disjunction, enforce_broken
from hubenv_oracle.horizon import Horizon
from hubenv_oracle.programme import Programme
from hubenv_oracle.solver import Solution, solve_once

FROM_VARIABLES = 10_000
"""A smaller programme is as quickly solved whole."""
REACHES = (8, 48, 200)
"""How many rows away from the binaries to look. A store carries one step further with each."""


def settle_locally(
    horizons: Sequence[Horizon], choices: Sequence[Disjunction], root: Solution, deadline: float
) -> Solution | None:
    """The optimum, if it can be proven near the binaries. `root` solves a relaxation."""
    programme = horizons[0].programme
    if root.x is None or root.duals is None or len(root.x) < FROM_VARIABLES:
        return None
    for reach in REACHES:
        x = np.append(root.x, np.zeros(len(programme.low) - len(root.x)))
        matrix = programme.matrix()
        links, inside = abs(matrix), programme.integer
        for _ in range(reach):
            inside = links.T @ (links @ inside > 0) > 0
        if inside.mean() > 0.5:
            return None
        touched, crossing = links @ inside > 0, links @ ~inside > 0
        best = _within(programme.relaxed(touched, programme.cost), x, inside, deadline)
        if best.x is None or not best.finished:
            continue
        for horizon in horizons:
            horizon.net_pairs(best.x)
        if enforce_broken(choices, best.x):
            continue
        duals = np.append(root.duals, np.zeros(len(crossing) - len(root.duals)))
        priced = np.where(inside, programme.cost - matrix.T @ (duals * crossing), 0.0)
        least = _within(programme.relaxed(~crossing, priced), x, inside, deadline)
        # Outside, the relaxation's values already minimise the priced cost.
        bound = root.bound + least.bound - float(priced @ x)
        if programme.cost @ best.x - bound <= 1e-9 * (np.abs(programme.cost) @ np.abs(best.x)):
            return Solution(best.x, bound, finished=True)
    return None


def _within(programme: Programme, x: Array, inside: Flags, deadline: float) -> Solution:
    low, high = np.where(inside, programme.low, x), np.where(inside, programme.high, x)
    try:
        return solve_once(programme, low, high, integer=True, seconds=deadline - time.monotonic())
    except RuntimeError:  # Rounding in a dual price can leave the priced cost unbounded.
        return Solution(None, -math.inf, finished=False)
