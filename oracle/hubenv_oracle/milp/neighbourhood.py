"""Settling a few broken choices in a long horizon without solving all of it again.

Only the variables near the breaks are solved, twice. With the rest held at the relaxation's
values, that gives a solution. With the rows that lead outside replaced by their dual prices, it
gives a Lagrangian bound. Where the two meet, the solution is optimal for the whole.
"""

import math
import time
from collections.abc import Sequence

import numpy as np

from hubenv.base.arrays import Array, Flags
from hubenv_oracle.milp.disjunction import Disjunction, enforce_broken
from hubenv_oracle.milp.horizon import Horizon
from hubenv_oracle.milp.program import Program
from hubenv_oracle.milp.solver import Solution, solve_once

FROM_VARIABLES = 10_000
"""A smaller program is as quickly solved whole."""
REACHES = (8, 48, 200)
"""How many rows away from the binaries to look. A store carries one step further with each."""


def settle_locally(
    horizons: Sequence[Horizon], choices: Sequence[Disjunction], root: Solution, deadline: float
) -> Solution | None:
    """The optimum, if it can be proven near the binaries. `root` solves a relaxation."""
    program = horizons[0].program
    if root.x is None or root.duals is None or len(root.x) < FROM_VARIABLES:
        return None
    for reach in REACHES:
        x = np.append(root.x, np.zeros(len(program.low) - len(root.x)))
        matrix = program.matrix()
        links, inside = abs(matrix), program.integer
        for _ in range(reach):
            inside = links.T @ (links @ inside > 0) > 0
        if inside.mean() > 0.5:
            return None
        touched, crossing = links @ inside > 0, links @ ~inside > 0
        best = _within(program.relaxed(touched, program.cost), x, inside, deadline)
        if best.x is None or not best.finished:
            continue
        for horizon in horizons:
            horizon.net_pairs(best.x)
        if enforce_broken(choices, best.x):
            continue
        duals = np.append(root.duals, np.zeros(len(crossing) - len(root.duals)))
        priced = np.where(inside, program.cost - matrix.T @ (duals * crossing), 0.0)
        least = _within(program.relaxed(~crossing, priced), x, inside, deadline)
        # Outside, the relaxation's values already minimise the priced cost.
        bound = root.bound + least.bound - float(priced @ x)
        if program.cost @ best.x - bound <= 1e-9 * (np.abs(program.cost) @ np.abs(best.x)):
            return Solution(best.x, bound, finished=True)
    return None


def _within(program: Program, x: Array, inside: Flags, deadline: float) -> Solution:
    low, high = np.where(inside, program.low, x), np.where(inside, program.high, x)
    try:
        return solve_once(program, low, high, integer=True, seconds=deadline - time.monotonic())
    except RuntimeError:  # Rounding in a dual price can leave the priced cost unbounded.
        return Solution(None, -math.inf, finished=False)
