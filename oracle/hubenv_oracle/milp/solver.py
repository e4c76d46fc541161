"""Handing a program to HiGHS.

One with binaries goes through PuLP. Its versions 3.3 and 4 report a solve differently, and 3.3
calls one that ran out of time "Optimal", so the status and bound are read from HiGHS itself.
A relaxation goes as arrays, because building it in PuLP takes ten times as long as solving it.
So do the hundreds of pieces of a long run.
"""

import math
import time
from dataclasses import dataclass
from functools import cache
from typing import Any

import highspy
import numpy as np
import pulp

from hubenv.base.arrays import Array
from hubenv.base.threads import stoppable
from hubenv_oracle.milp.program import Program, Scaled

OPTIONS = {"gapRel": 1e-9, "gapAbs": 1e-7, "mip_feasibility_tolerance": 1e-8}
SMALL = 300
SMALL_OPTIONS = {
    f"mip_{name}": False
    for name in (
        "heuristic_run_feasibility_jump",
        "heuristic_run_rins",
        "heuristic_run_rens",
        "heuristic_run_root_reduced_cost",
        "allow_restart",
        "detect_symmetry",
    )
}
"""With at most `SMALL` binaries, branching is over before these would pay for themselves."""
EXPENSIVE = 1e4
"""Ten times the highest price of energy, in a scaled program."""
PRESOLVE_FROM = 2000
"""Presolving a linear program with fewer variables costs more than it saves."""
DEVEX = 1
LIMITS = (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kSolutionLimit)
"""The second is how HiGHS reports a limit on nodes."""


@dataclass(frozen=True)
class Solution:
    """What one call to the solver found."""

    x: Array | None
    """None if it found no solution."""
    bound: float
    """No solution costs less. In money."""
    finished: bool
    """Whether `x` is proven optimal, or proven not to exist."""
    duals: Array | None = None
    """For a linear optimum, the shadow price of each row's bound."""


def solve_once(
    program: Program, low: Array, high: Array, *, integer: bool, seconds: float = math.inf
) -> Solution:
    """Solve within the given bounds on the variables."""
    deadline = time.monotonic() + seconds
    scaled = program.scaled(low, high, integer)
    if not len(scaled.free):
        if np.any(scaled.row_low > 1e-7) or np.any(scaled.row_high < -1e-7):
            return Solution(None, math.inf, finished=True)
        return Solution(low.copy(), scaled.constant, finished=True)
    run = _run_mixed if scaled.integer.any() else _run_arrays
    return _read(program, scaled, low, high, *run(scaled, deadline))


def solve_piece(
    program: Program, deadline: float, gap: float, nodes: int | None, start: Array | None = None
) -> Solution:
    """Search from `start` until within `gap` of the bound, in money, or for so many `nodes`."""
    low, high = program.low, program.high
    scaled = program.scaled(low, high, integer=True)
    if not scaled.integer.any():
        return solve_once(program, low, high, integer=False, seconds=deadline - time.monotonic())
    options = SMALL_OPTIONS | _tolerances(0.0, max(gap / program.money, OPTIONS["gapAbs"]))
    options["mip_max_nodes"] = highspy.kHighsIInf if nodes is None else nodes
    first = None if start is None else (start / program.unit)[scaled.free]
    return _read(program, scaled, low, high, *_run_arrays(scaled, deadline, first, **options))


def _read(
    program: Program, scaled: Scaled, low: Array, high: Array, highs: Any, values: list[float]
) -> Solution:
    """What HiGHS found, in the program's own units."""
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == highspy.HighsModelStatus.kInfeasible:
        return Solution(None, math.inf, finished=True)
    finished = status == highspy.HighsModelStatus.kOptimal
    if not finished and status not in LIMITS:
        raise RuntimeError(f"HiGHS stopped with the status '{highs.modelStatusToString(status)}'.")
    if scaled.integer.any():
        bound = info.mip_dual_bound if info.mip_node_count >= 0 else -math.inf
    else:
        bound = info.objective_function_value if finished else -math.inf
    bound = bound * program.money + scaled.constant
    if not finished and info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Solution(None, bound, finished)
    x = low.copy()
    x[scaled.free] = np.array(values) * program.unit[scaled.free]
    duals = None
    if finished and not scaled.integer.any():
        duals = np.array(highs.getSolution().row_dual) * program.money / scaled.row_unit
    return Solution(np.clip(x, low, np.maximum(high, low)), bound, finished, duals)


def solve_centrally(program: Program) -> Solution:
    """The relaxation by an interior-point method, whose duals lie midway in any range of ties."""
    scaled = program.scaled(program.low, program.high, integer=False)
    highs, values = _run_arrays(scaled, math.inf, solver="ipm", run_crossover="off")
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return solve_once(program, program.low, program.high, integer=False)
    return _read(program, scaled, program.low, program.high, highs, values)


def _run_arrays(
    scaled: Scaled, deadline: float, start: Array | None = None, /, **options: object
) -> tuple[Any, list[float]]:
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    matrix = scaled.matrix
    highs.setOptionValue("output_flag", False)
    large = len(scaled.free) > PRESOLVE_FROM or scaled.integer.any()
    highs.setOptionValue("presolve", "on" if large else "off")
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.passModel(
        *(len(scaled.free), matrix.shape[0], matrix.nnz),
        *(highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize, 0.0),
        *(scaled.cost, scaled.low, scaled.high, scaled.row_low, scaled.row_high),
        *(matrix.indptr, matrix.indices, matrix.data, scaled.integer.astype(np.int32)),
    )
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    highs.setOptionValue("time_limit", _left(deadline))
    if len(scaled.seams) and not scaled.integer.any() and "solver" not in options:
        stoppable(lambda: _run_with_seams(highs, scaled), lambda: _stop(highs))
    elif large:
        stoppable(highs.run, lambda: _stop(highs))
    else:
        highs.run()
    return highs, highs.getSolution().col_value


def _run_with_seams(highs: Any, scaled: Scaled) -> None:
    """Solve without the seams, and from that basis with them. The time limit spans both.

    Levels cost nothing, so from a cold start the dual simplex can take them into the basis one
    after another, with no gain and each pivot slower than the last, for the length of the run.
    """
    for row in scaled.seams.tolist():
        highs.changeRowBounds(row, -math.inf, math.inf)
    highs.run()
    for row in scaled.seams.tolist():
        highs.changeRowBounds(row, scaled.row_low[row], scaled.row_high[row])
    # Steepest-edge weights for a given basis would cost more than the few pivots that are left.
    highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)
    highs.run()


def _run_mixed(scaled: Scaled, deadline: float) -> tuple[Any, list[float]]:
    problem, variables = to_pulp(scaled)
    limit = None if math.isinf(deadline) else _left(deadline)
    small = SMALL_OPTIONS | _no_centre() if scaled.integer.sum() <= SMALL else {}
    solver = pulp.HiGHS(msg=False, timeLimit=limit, **OPTIONS, **small)
    stoppable(lambda: problem.solve(solver), lambda: _stop(getattr(problem, "solverModel", None)))
    found = problem.solverModel, [variable.varValue or 0.0 for variable in variables]
    return _checked(scaled, deadline, *found) if small else found


@cache
def _no_centre() -> dict[str, bool]:
    """The analytic centre takes a fifth of a small search. Older HiGHS cannot leave it out."""
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    name = "mip_find_analytic_centre"
    return {name: False} if highs.setOptionValue(name, False) == highspy.HighsStatus.kOk else {}


def _checked(
    scaled: Scaled, deadline: float, highs: Any, values: list[float]
) -> tuple[Any, list[float]]:
    """An optimum that pays a penalty, or a cheaper one that a search along another path finds.

    With prices that far apart, HiGHS 1.16 has proved a solution optimal that was 3% too costly.
    """
    x, optimal = np.array(values), highspy.HighsModelStatus.kOptimal
    if highs.getModelStatus() != optimal or not np.any((scaled.cost > EXPENSIVE) & (x > 1e-6)):
        return highs, values
    cheaper = scaled.cost @ x - 1e-6 * np.abs(scaled.cost) @ np.abs(x)
    options = SMALL_OPTIONS | _tolerances(OPTIONS["gapRel"], OPTIONS["gapAbs"])
    options |= {"presolve": "off", "random_seed": 1}
    for nodes in (100, highspy.kHighsIInf):
        other, found = _run_arrays(scaled, deadline, x, mip_max_nodes=nodes, **options)
        feasible = other.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        if not feasible or scaled.cost @ found >= cheaper:
            break
        highs, values, x = other, found, np.array(found)
        if other.getModelStatus() == optimal:
            break
    return highs, values


def _tolerances(relative_gap: float, gap: float) -> dict[str, object]:
    feasibility = OPTIONS["mip_feasibility_tolerance"]
    return {
        "mip_rel_gap": relative_gap,
        "mip_abs_gap": gap,
        "mip_feasibility_tolerance": feasibility,
    }


def _left(deadline: float) -> float:
    return max(deadline - time.monotonic(), 1e-6)


def _stop(highs: Any) -> None:
    """HiGHS reads its limit as it runs. A callback would take Python's lock at every pivot."""
    if highs is not None:
        highs.setOptionValue("time_limit", 0.0)


def to_pulp(scaled: Scaled) -> tuple[Any, list[Any]]:
    """The program as a PuLP problem, and its variables in order."""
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
    lows, highs = scaled.row_low, scaled.row_high
    met = (np.diff(starts) == 0) & (lows <= 1e-7) & (highs >= -1e-7)
    binding = np.flatnonzero(~met & (np.isfinite(lows) | np.isfinite(highs)))
    for i, low, high in zip(binding, lows[binding].tolist(), highs[binding].tolist(), strict=True):
        row = slice(starts[i], starts[i + 1])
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
