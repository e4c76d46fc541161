"""Finding the optimum: solve the relaxation, and add only the either/or choices that it breaks.

Every programme on the way is a relaxation of the whole, so its bound is a true bound, and a
solution that breaks no choice is optimal for the whole.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hubenv.errors import HubError
from hubenv.model.bounds import RUNAWAY, runaway_message
from hubenv.quantities import Array
from hubenv_oracle.disjunction import Disjunction
from hubenv_oracle.horizon import Horizon
from hubenv_oracle.programme import Programme
from hubenv_oracle.solver import solve_once

Status = Literal["optimal", "time_limit", "unproven"]

TOLERANCE = 1e-7
"""How far a solution may be from an option, in the solver's units: a billionth of the demand."""
NEARBY_STEPS = 24
"""A broken choice is enforced this far around, because the break would otherwise move there."""


@dataclass(frozen=True)
class Outcome:
    """The best solution that keeps every choice, if one was found, and the proof about it."""

    status: Status
    x: Array | None
    bound: float


def search(horizons: Sequence[Horizon], time_limit: float | None = None) -> Outcome:
    """Solve the programme that the horizons share."""
    if time_limit is not None and not time_limit > 0:
        raise HubError(f"time_limit must be a number of seconds above 0, but is {time_limit}.")
    deadline = time.monotonic() + (time_limit or math.inf)
    programme = horizons[0].programme
    choices = [choice for horizon in horizons for choice in horizon.disjunctions]
    bound, x = _trivial_bound(programme), None
    while True:
        seconds = deadline - time.monotonic()
        found = solve_once(programme, programme.low, programme.high, integer=True, seconds=seconds)
        if found.finished and found.x is None:
            raise RuntimeError("HiGHS found no solution, though every hub has one at a penalty.")
        bound = max(bound, found.bound)
        if found.x is not None:
            x = found.x
            for horizon in horizons:
                horizon.net_pairs(x)
        if x is None or not found.finished or not _enforce_broken(choices, x):
            break
    if x is not None:
        x = _polish(programme, choices, x)
    if x is None:
        return Outcome("unproven" if found.finished else "time_limit", None, bound)
    for horizon in horizons:
        _refuse_runaway(horizon, x)
    cost = float(programme.cost @ x)
    proven = (
        cost - bound <= 1e-7 * float(np.abs(programme.cost) @ np.abs(x)) + 1e-3 * programme.money
    )
    status: Status = "time_limit" if not found.finished else "optimal" if proven else "unproven"
    return Outcome(status, x, min(bound, cost))


def _trivial_bound(programme: Programme) -> float:
    cheapest = np.where(programme.cost < 0, programme.high, programme.low)
    return float(programme.cost @ cheapest)


def _enforce_broken(choices: Sequence[Disjunction], x: Array) -> bool:
    """Add binaries around the steps whose choices `x` breaks. False if there are none."""
    added = False
    for choice in choices:
        broken = choice.broken(x, TOLERANCE) & ~choice.enforced
        if broken.any():
            near = np.convolve(broken, np.ones(2 * NEARBY_STEPS + 1))[NEARBY_STEPS:-NEARBY_STEPS]
            choice.enforce(near > 0)
            added = True
    return added


def _polish(programme: Programme, choices: Sequence[Disjunction], x: Array) -> Array | None:
    """Hold each choice exactly to its nearest option, solving again if that moves anything.

    This removes what a solver's integer tolerance lets through, and mends a solution that a time
    limit cut short.
    """
    x = np.append(x, np.zeros(len(programme.low) - len(x)))
    low, high = programme.low.copy(), programme.high.copy()
    for choice in choices:
        choice.narrow(x, low, high)
    if any(choice.broken(x, TOLERANCE).any() for choice in choices):
        if np.any(low > high):
            return None
        return solve_once(programme, low, high, integer=False).x
    x = np.clip(x, low, high)
    return np.where(x - low < 1e-3 * TOLERANCE * programme.unit, low, x)


def _refuse_runaway(horizon: Horizon, x: Array) -> None:
    for flow, variables in horizon.flows.items():
        huge = x[variables] > RUNAWAY * horizon.model.size_kw
        if flow.unlimited and np.any(huge & (flow.cost != 0)):
            raise HubError(runaway_message(flow))
