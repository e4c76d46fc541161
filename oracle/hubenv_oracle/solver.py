"""Handing a programme to HiGHS through PuLP, in a way that holds on PuLP 3.3 and 4.

The two versions report a solve differently, and 3.3 calls one that ran out of time "Optimal". So
the status, bound and solution are read from HiGHS itself.
"""

import math
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import pulp

from hubenv.quantities import Array
from hubenv_oracle.programme import Programme, Scaled

OPTIONS = {"gapRel": 1e-9, "gapAbs": 1e-7, "mip_feasibility_tolerance": 1e-8}


@dataclass(frozen=True)
class Solution:
    """What one call to the solver found."""

    x: Array | None
    """None if it found no solution."""
    bound: float
    """No solution costs less. In money."""
    finished: bool
    """Whether `x` is proven optimal, or proven not to exist."""


def solve_once(
    programme: Programme, low: Array, high: Array, *, integer: bool, seconds: float = math.inf
) -> Solution:
    """Solve within the given bounds on the variables."""
    scaled = programme.scaled(low, high, integer)
    x = low.copy()
    if not len(scaled.free):
        return Solution(x, scaled.constant, finished=True)
    problem, variables = to_pulp(scaled)
    limit = None if math.isinf(seconds) else max(seconds, 1e-6)
    problem.solve(pulp.HiGHS(msg=False, timeLimit=limit, **OPTIONS))
    highs = problem.solverModel
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == highspy.HighsModelStatus.kInfeasible:
        return Solution(None, math.inf, finished=True)
    finished = status == highspy.HighsModelStatus.kOptimal
    if not finished and status != highspy.HighsModelStatus.kTimeLimit:
        raise RuntimeError(f"HiGHS stopped with the status '{highs.modelStatusToString(status)}'.")
    if scaled.integer.any():
        bound = info.mip_dual_bound if info.mip_node_count >= 0 else -math.inf
    else:
        bound = info.objective_function_value if finished else -math.inf
    bound = bound * programme.money + scaled.constant
    if not finished and info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Solution(None, bound, finished)
    values = np.array([variable.varValue or 0.0 for variable in variables])
    x[scaled.free] = values * programme.unit[scaled.free]
    return Solution(np.clip(x, low, np.maximum(high, low)), bound, finished)


def to_pulp(scaled: Scaled) -> tuple[Any, list[Any]]:
    """The programme as a PuLP problem, and its variables in order."""
    problem = pulp.LpProblem("hub", pulp.LpMinimize)
    columns = zip(scaled.low.tolist(), scaled.high.tolist(), scaled.integer.tolist(), strict=True)
    variables = [
        problem.add_variable(
            f"x{j:07}",
            low,
            None if high == math.inf else high,
            pulp.LpInteger if integer else pulp.LpContinuous,
        )
        for j, (low, high, integer) in enumerate(columns)
    ]
    problem += _weighted_sum(variables, scaled.cost.tolist())
    matrix = scaled.matrix
    starts, indices, weights = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for i, (low, high) in enumerate(
        zip(scaled.row_low.tolist(), scaled.row_high.tolist(), strict=True)
    ):
        row = slice(starts[i], starts[i + 1])
        if row.start == row.stop and low <= 1e-7 and high >= -1e-7:
            continue
        terms = [variables[j] for j in indices[row]] or variables[:1]
        total = _weighted_sum(terms, weights[row] or [0.0])
        if low == high:
            problem += total == low
        else:
            problem += total >= low if high == math.inf else total <= high
    return problem, variables


def _weighted_sum(variables: list[Any], weights: list[float]) -> Any:
    build = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)  # PuLP 4, 3.3
    return build(list(zip(variables, weights, strict=True)))
