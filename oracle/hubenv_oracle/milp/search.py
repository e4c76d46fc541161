"""Finding the optimum: solve the relaxation, and add only the either/or choices that it breaks.

Every program on the way is a relaxation of the whole, so its bound is a true bound, and a
solution that breaks no choice is optimal for the whole.
"""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np

from hubenv.base.arrays import Array
from hubenv.base.errors import HubError
from hubenv.model.bounds import RUNAWAY, runaway_message
from hubenv_oracle.milp.disjunction import TOLERANCE, Disjunction, enforce_broken
from hubenv_oracle.milp.horizon import Horizon
from hubenv_oracle.milp.long_run import is_long, search_in_pieces
from hubenv_oracle.milp.program import Program
from hubenv_oracle.milp.solver import solve_once

Status = Literal["optimal", "time_limit", "unproven", "infeasible"]

NO_PLAN = "the solver was stopped before it had a plan. Raise time_limit."
FAINT = 1e-4
"""A cost below this, in the program's units, is too near the solver's tolerance of 1e-7."""


@dataclass(frozen=True)
class Outcome:
    """The best solution that keeps every choice, if one was found, and the proof about it."""

    status: Status
    x: Array | None
    bound: float


def worst_status(statuses: Iterable[Status]) -> Status:
    """`optimal` if all are. Otherwise the first of `infeasible`, `time_limit`, `unproven`."""
    return min(statuses, key=["infeasible", "time_limit", "unproven", "optimal"].index)


def relative_gap(cost: float | None, bound: float) -> float | None:
    """`cost - bound`, as a share of the larger of the two in size."""
    return None if cost is None else (cost - bound) / (max(abs(cost), abs(bound)) or 1.0)


def check_time_limit(time_limit: float | None) -> None:
    """Refuse one that leaves no time."""
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):
        raise HubError(f"time_limit must be a number of seconds above 0, but is {time_limit!r}.")


def search(
    horizons: Sequence[Horizon], time_limit: float | None = None, *, tie_breaks: bool = False
) -> Outcome:
    """Solve the program that the horizons share.

    With `tie_breaks`, some costs are faint on purpose, and the solver need not weigh them.
    """
    check_time_limit(time_limit)
    deadline = time.monotonic() + (time_limit or math.inf)
    program = horizons[0].program
    choices = [choice for horizon in horizons for choice in horizon.disjunctions]
    bound, x, integer = float(program.cost @ _cheapest(program)), None, False
    while True:
        seconds = deadline - time.monotonic()
        found = solve_once(program, program.low, program.high, integer=integer, seconds=seconds)
        if found.finished and found.x is None:
            return _no_solution(horizons)
        bound = max(bound, found.bound)
        # What is left of a long relaxation that was cut short would take as long again to fix.
        if found.x is not None and (found.finished or not is_long(horizons)):
            x = found.x
            for horizon in horizons:
                horizon.net_pairs(x)
        if x is None or not found.finished:
            break
        if not is_long(horizons) and sum(horizon.cut_short_circuits(x) for horizon in horizons):
            continue
        added = enforce_broken(choices, x)
        if not added and (integer or not any(c.broken(x, TOLERANCE).any() for c in choices)):
            break
        if is_long(horizons):
            found = search_in_pieces(horizons[0], found, deadline)
            if found.bound == math.inf:
                return _no_solution(horizons)
            x, bound = found.x, max(bound, found.bound)
            break
        # New rows first tighten the relaxation. Binaries become whole only when that is not enough.
        integer = integer or not added
    if x is not None:
        x = _polish(program, choices, x)
    if x is None:
        return Outcome("unproven" if found.finished else "time_limit", None, bound)
    for horizon in horizons:
        _refuse_runaway(horizon, x)
    cost = float(program.cost @ x)
    rounding = 1e-7 * float(np.abs(program.cost) @ np.abs(x))
    bound = min(bound, cost)
    proven = cost - bound <= rounding + 1e-3 * program.money
    if not tie_breaks and (doubt := _left_in_faint_costs(program, x)) > rounding:
        proven, bound = False, bound - doubt
    status: Status = "time_limit" if not found.finished else "optimal" if proven else "unproven"
    return Outcome(status, x, bound)


def _no_solution(horizons: Sequence[Horizon]) -> Outcome:
    if any(horizon.strict for horizon in horizons):
        return Outcome("infeasible", None, math.inf)
    raise RuntimeError("HiGHS found no solution, though every hub has one at a penalty.")


def _cheapest(program: Program) -> Array:
    return np.where(program.cost < 0, program.high, program.low)


def _left_in_faint_costs(program: Program, x: Array) -> float:
    """Beside one price that is many millions of times theirs, the solver cannot weigh the others.

    The bound then holds only with each of those at its very cheapest.
    """
    cost = program.cost
    faint = (cost != 0) & (np.abs(cost) * program.unit < FAINT * program.money)
    return float(cost[faint] @ (x - _cheapest(program))[faint])


def _polish(program: Program, choices: Sequence[Disjunction], x: Array) -> Array | None:
    """Hold each choice exactly to its nearest option, solving again if that moves anything.

    This removes what a solver's integer tolerance lets through, and fixes a solution that a time
    limit cut short.
    """
    x = np.append(x, np.zeros(len(program.low) - len(x)))
    low, high = program.low.copy(), program.high.copy()
    for choice in choices:
        choice.narrow(x, low, high)
    if any(choice.broken(x, TOLERANCE).any() for choice in choices):
        if np.any(low > high):
            return None
        return solve_once(program, low, high, integer=False).x
    x = np.clip(x, low, high)
    return np.where(x - low < 1e-3 * TOLERANCE * program.unit, low, x)


def _refuse_runaway(horizon: Horizon, x: Array) -> None:
    most = RUNAWAY * horizon.model.size_kw
    for flow, variables in horizon.flows.items():
        if flow.unlimited and np.any((x[variables] > most) & (flow.cost != 0)):
            raise HubError(runaway_message(flow))
