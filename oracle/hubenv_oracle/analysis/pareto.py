"""The trade-off between cost and CO2 by weighted sums, and the fuzzy max-min choice on it.

The method is that of Ranjbarzadeh et al. (2022), eq. 48-54.
"""

import dataclasses
import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hubenv import Episode, Hub, HubError, load
from hubenv.base.arrays import Array
from hubenv.hub.loading import HubSource
from hubenv.model.blocks import Purpose
from hubenv.model.bounds import RUNAWAY
from hubenv_oracle.analysis.arguments import as_numbers
from hubenv_oracle.milp.horizon import Horizon, program_for
from hubenv_oracle.milp.search import NO_PLAN, Status, search

TIE_BREAKS = (1e-3, 1e-5, 1e-7)
"""The weights tried for the other objective at an end of the front, until the end stays put."""
ROUNDING = 1e-8
"""Values of an objective are equal if they differ by less than this share."""


@dataclass(frozen=True, eq=False)
class Compromise:
    """The solution whose worst objective is least bad."""

    index: int
    """Its row, counted from 0."""
    satisfaction: float
    """Its lowest membership."""
    memberships: Array = field(repr=False)
    """By solution and objective: 1 at the objective's best value, and 0 at its worst."""


@dataclass(frozen=True, eq=False)
class ParetoFront:
    """A solution for each weight, from the cleanest to the cheapest."""

    status: Status
    """`optimal` only if every solve was. Otherwise a row may be dominated."""
    choice: int
    """The row that the fuzzy max-min rule picks."""
    table: pd.DataFrame = field(repr=False)
    """A row for each weight. Its `cost` leaves out the hub's own price on CO2."""
    schedules: tuple[pd.DataFrame, ...] = field(repr=False)
    """Each row's dispatch, with the columns of `Plan.schedule`."""


def fuzzy_choice(objectives: ArrayLike) -> Compromise:
    """Choose among solutions, given as a row each with a column for each objective to minimise.

    A tie goes to the greater sum of memberships, so the choice is never dominated.

    It picks the row whose lowest membership is highest. A full tie goes to the earlier row.
    """
    values = as_numbers(objectives)
    if values.ndim != 2 or not values.size or not np.isfinite(values).all():
        raise HubError(
            "objectives must be a table of finite numbers, with a row for each solution and a "
            "column for each objective, such as [[cost, co2], [cost, co2]]."
        )
    worst, span = values.max(axis=0), np.ptp(values, axis=0)
    varies = span > ROUNDING * np.abs(values).max(axis=0)
    memberships = np.divide(worst - values, span, out=np.ones_like(values), where=varies)
    rounded = memberships.round(9)
    index = max(range(len(values)), key=lambda i: (rounded[i].min(), rounded[i].sum()))
    return Compromise(index, float(memberships[index].min()), memberships)


def pareto_front(
    hub: HubSource,
    episode: Episode,
    *,
    weights: ArrayLike | None = None,
    time_limit: float | None = None,
) -> ParetoFront:
    """Minimise `w * cost / cost range + (1 - w) * CO2 / CO2 range` for each weight `w`.

    The weights are by default 0, 0.1, ..., 1. The ends 0 and 1 give the ranges, and are always
    included. No solution leaves more demand unserved, or misses a target by more, than the
    cheapest does. `time_limit` is in seconds, for each solve.

    - `table`: A row for each weight, from the cleanest to the cheapest.
    - `schedules`: Each row's dispatch, with the columns of `Plan.schedule`.
    - `choice`: The row that the fuzzy max-min rule picks, counted from 0.
    - `status`: `optimal` only if every solve was. Otherwise a row may be dominated.

    The table has these columns.

    - `cost_weight`: `w`.
    - `carbon_price`: The price of a kg at which this row is the optimum. Infinite for the cleanest.
    - `cost`, `co2_kg`: The objectives. The cost leaves out the hub's own `carbon_price`, and
      includes `penalty_cost`.
    - `cost_membership`, `co2_membership`: 1 at the objective's best value on the front, and 0 at
      its worst.
    - `satisfaction`: The lower of the two.

    Mind what the rows are.

    - **No load is shed to save CO2.** In every row, each carrier's unserved demand and surplus, and
      each missed target, is at most that of the cheapest solution. Surplus is exempt where its
      penalty is set as an ordinary price. A hub with a row's `carbon_price` has only its penalties
      to hold it back, so low ones can give it another optimum.
    - **The ends are not dominated.** They are the cleanest of the cheapest solutions and the
      cheapest of the cleanest. So the cheapest row can emit less than `solve`, which leaves such
      ties to the solver.
    - Where one solution is best in both, every row holds it.
    - A weighted sum finds only the corners of the front's convex hull. Several weights can give one
      solution, and on/off decisions can hide others between the rows.
    """
    shares = _checked_weights(weights)
    problem = _Problem(load(hub), episode, time_limit)
    cheapest, cleanest = problem.ends()
    money, kg = cleanest.cost - cheapest.cost, cheapest.co2_kg - cleanest.co2_kg
    rows, points = [], []
    for share in shares:
        if cheapest is cleanest or share == 1:
            price, point = 0.0, cheapest
        elif share == 0:
            price, point = math.inf, cleanest
        else:
            price = (1 - share) / share * money / kg
            point = problem.solve(price)
        points.append(point)
        totals = {key: getattr(point, key) for key in ("cost", "co2_kg", "penalty_cost")}
        rows.append({"cost_weight": share, "carbon_price": price, **totals})
    table = pd.DataFrame(rows)
    chosen = fuzzy_choice(table[["cost", "co2_kg"]])
    table[["cost_membership", "co2_membership"]] = chosen.memberships
    table["satisfaction"] = chosen.memberships.min(axis=1)
    return ParetoFront(problem.status, chosen.index, table, tuple(p.schedule for p in points))


@dataclass(frozen=True, eq=False)
class _Point:
    cost: float
    co2_kg: float
    penalty_cost: float
    schedule: pd.DataFrame
    turnover: float
    """The money that changes hands: the scale for rounding, since a net cost can be near zero."""
    x: Array


class _Problem:
    """One episode, to be solved at any price on CO2 without giving up more than the cheapest."""

    def __init__(self, hub: Hub, episode: Episode, time_limit: float | None) -> None:
        self.model, self.time_limit = hub.model([episode]), time_limit
        self.prices = dataclasses.replace(hub.prices, carbon=0.0)
        self.status: Status = "optimal"
        self.dirtiest = max(float(np.max(np.abs(flow.co2))) for flow in self.model.flows)
        self.par = self.prices.highest * self.model.timeline.step_hours / (self.dirtiest or 1.0)
        """The price on CO2 at which both objectives have coefficients of one size."""
        self.credits = [f for f in self.model.flows if f.unlimited and np.any(f.co2 < 0)]
        self.cheapest: _Point | None = None

    def ends(self) -> tuple[_Point, _Point]:
        """The cleanest of the cheapest solutions, and the cheapest of the cleanest.

        One objective alone leaves ties, of which most are dominated. A small weight on the other
        breaks them. Where one solution is best in both, it is returned twice.
        """
        self.cheapest = cheapest = self.solve(0.0)
        if not self.dirtiest:
            return cheapest, cheapest
        # That solve shows that the hub cannot earn without end. Where money is no object, a flow
        # without CO2 may idly sit at its stand-in maximum, which must not be taken for that.
        for flow in self.model.flows:
            flow.unlimited = False
        most_money = cheapest.cost + ROUNDING * cheapest.turnover
        same_kg = ROUNDING * abs(cheapest.co2_kg)
        most_kg = self.solve(math.inf).co2_kg + same_kg
        for weight in TIE_BREAKS:
            if (cheapest := self.solve(self.par * weight)).cost <= most_money:
                break
        if cheapest.co2_kg <= most_kg:
            return cheapest, cheapest
        for weight in TIE_BREAKS:
            if (cleanest := self.solve(self.par / weight)).co2_kg <= most_kg:
                break
        if cleanest.co2_kg >= cheapest.co2_kg - same_kg:
            return cheapest, cheapest
        return (cleanest if cleanest.cost <= cheapest.cost else cheapest), cleanest

    def solve(self, carbon_price: float) -> _Point:
        """The least of cost plus priced CO2. At an infinite price, the least CO2."""
        program = program_for(self.model, self.prices)
        horizon = Horizon(self.model, self.prices, program)
        if self.cheapest is not None:
            self._cap_failures(horizon, self.cheapest.x)
        money = program.cost.copy()
        # The objective keeps its size at any price, because the solver's tolerances are absolute.
        program.cost *= self.par / (self.par + carbon_price)
        per_kg = self.par / (self.par / carbon_price + 1) if carbon_price else 0.0
        for flow, variables in horizon.flows.items():
            program.cost[variables] += per_kg * flow.co2
        outcome = search([horizon], self.time_limit, tie_breaks=carbon_price > 0)
        if (x := outcome.x) is None:
            if outcome.status == "time_limit":
                raise HubError(NO_PLAN)
            raise RuntimeError("HiGHS found no solution that keeps every either/or choice.")
        if outcome.status != "optimal" and self.status != "time_limit":
            self.status = outcome.status
        self._refuse_endless_credit(horizon, x)
        program.cost[: len(money)] = money
        turnover = float(np.abs(money) @ np.abs(x[: len(money)]))
        totals = horizon.cost(x), horizon.co2_kg(x), horizon.penalty_cost(x)
        return _Point(*totals, horizon.schedule(x), turnover, x)

    def _refuse_endless_credit(self, horizon: Horizon, x: Array) -> None:
        for flow in self.credits:
            huge = x[horizon.flows[flow]] > RUNAWAY * self.model.size_kw
            if np.any(huge & (flow.co2 < 0)):
                raise HubError(
                    f"devices.{flow.device}: its negative CO2 can be had without limit, so there "
                    "is no cleanest solution. Give the device a maximum power."
                )

    def _cap_failures(self, horizon: Horizon, cheapest: Array) -> None:
        """Hold each kind of failure to the cheapest solution's.

        Unserved demand emits nothing, so at a high enough price on CO2 it beats any penalty.
        """
        program = horizon.program
        dumps = [v for flow, v in horizon.flows.items() if flow.purpose == Purpose.SURPLUS]
        dumping_is_ordinary = self.prices.surplus < self.prices.highest
        for variables in horizon.penalised:
            if dumping_is_ordinary and any(variables is each for each in dumps):
                continue
            if (used := float(cheapest[variables].sum())) > 0:
                program.rows([(each, 1.0) for each in variables[:, None]], high=used)
            else:
                program.high[variables] = 0.0


def _checked_weights(weights: ArrayLike | None) -> list[float]:
    shares = np.arange(11) / 10 if weights is None else as_numbers(weights)
    if shares.ndim != 1 or not np.all((shares >= 0) & (shares <= 1)):
        raise HubError(
            f"weights must be a list of numbers from 0 (only CO2 counts) to 1 (only cost counts), "
            f"but is {weights!r}."
        )
    return sorted({0.0, 1.0, *shares.tolist()})
