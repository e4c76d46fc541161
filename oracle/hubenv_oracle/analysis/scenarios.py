"""Weighted scenarios: each solved with foresight, and all as one two-stage program."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hubenv import Episode, Hub, HubError, load
from hubenv.base.arrays import Array
from hubenv.hub.loading import HubSource
from hubenv.model.blocks import Model
from hubenv.model.episodes import Window
from hubenv_oracle.analysis.arguments import as_numbers
from hubenv_oracle.analysis.first_stage import (
    Shared,
    beyond_the_action,
    shared_flows,
    tie,
    with_room,
)
from hubenv_oracle.milp.horizon import Horizon, program_for
from hubenv_oracle.milp.search import Outcome, Status, relative_gap, search, worst_status
from hubenv_oracle.milp.solver import solve_once
from hubenv_oracle.planning.plan import Plan, plan_from, solve_all


@dataclass(frozen=True, eq=False)
class WeightedPlans:
    """A plan for each scenario, and what the solver proved about their expected cost."""

    status: Status
    """`optimal`; `time_limit` if cut short; `unproven` if rounding left a gap."""
    cost: float | None
    """The plans' expected cost. None if the solver was stopped before it had them all."""
    bound: float
    """No plans made under the same rules have a lower expected cost."""
    plans: tuple[Plan, ...] = field(repr=False)
    """In the scenarios' order. A plan's own status, bound and gap are about its episode alone."""

    @property
    def gap(self) -> float | None:
        """How far the cost may be above the optimum, as a share of the cost or the bound."""
        return relative_gap(self.cost, self.bound)


@dataclass(frozen=True, eq=False)
class ScenarioResult:
    """The same scenarios solved both ways."""

    probabilities: tuple[float, ...]
    first_stage: tuple[str, ...]
    """The devices and entries of the action that the two-stage plans share."""
    foresight: WeightedPlans
    """Everything is decided once the scenario is known."""
    two_stage: WeightedPlans
    """The first stage is decided before that, for the whole episode."""

    @property
    def value_of_perfect_information(self) -> float | None:
        """The expected saving from knowing the scenario. None unless both optima are proven."""
        blind, seeing = self.two_stage, self.foresight
        if (
            blind.cost is None
            or seeing.cost is None
            or {blind.status, seeing.status} != {"optimal"}
        ):
            return None
        return max(blind.cost - seeing.cost, 0.0)


def solve_scenarios(
    hub: HubSource,
    episodes: Sequence[Episode],
    probabilities: ArrayLike | None = None,
    *,
    first_stage: Iterable[str] | None = None,
    time_limit: float | None = None,
) -> ScenarioResult:
    """The least expected cost over some episodes, with foresight and in two stages.

    Without `probabilities` the episodes are equally likely. `first_stage` names the devices, or
    entries of the action, that must do the same in every scenario. By default these are what an
    agent decides: stores, flexible loads, tasks, units' on/off and set points.
    `time_limit` is in seconds, for each scenario and again for the two-stage program.

    All episodes have the same length and start at the same time of day. Runs must line up, and
    training windows are refused, since their first states differ. Probabilities are above 0 and sum
    to 1. Entries that only cap a flow, such as a purchase allowance, are not shared by default.
    Some values of `first_stage`, and what they share:

    - `["battery"]`: The battery alone. Other stores and loads adapt.
    - `["chp.on"]`: When a committed unit runs, but not how hard.
    - `["chp"]`: How hard a converter runs.
    - `["grid"]`: Purchases and sales, as in a day-ahead market.
    - `[]`: Nothing, which is the same as foresight.

    A shared schedule can leave one scenario short, or with energy that it cannot use. That scenario
    pays the hub's penalties, so look at each plan's `penalty_cost`. A first stage whose limits in
    two scenarios contradict each other is an error.

    The second stage sees its whole scenario, so a store that is left out of the first stage has
    foresight. A plan has no `actions` if its first stage fixes a flow that the environment would
    decide or cut back, such as a purchase. Asking for them is an error, and `schedule` is still
    there.

    `value_of_perfect_information` is None unless both ways are proven optimal, and a `cost` is None
    if a time limit left a scenario without a plan. A plan's own `status`, `bound` and `gap` are
    about its episode alone. A plan of an optimal two-stage solution is therefore `unproven`
    wherever foresight does better, and its `cost` less its `bound` is what not knowing the scenario
    costs there.
    """
    hub = load(hub)
    episodes = _checked_episodes(hub, episodes)
    weights = _checked_probabilities(probabilities, len(episodes))
    models = [hub.model([episode]) for episode in episodes]
    shared = shared_flows(hub, models[0], first_stage)
    widened = with_room(hub, episodes, models, shared)
    program = max((program_for(each, hub.prices) for each in models), key=lambda p: p.kw)
    horizons = [Horizon(model, hub.prices, program) for model in widened]
    tie(horizons, shared)

    alone = solve_all(hub, episodes, time_limit=time_limit)
    status = worst_status(plan.status for plan in alone)
    foresight = _weighted(status, alone, weights, float(weights @ [p.bound for p in alone]))

    outcome = _search_weighted(horizons, weights, shared, time_limit)
    plans = [
        _scenario_plan(horizon, outcome, own, _playable(horizon, outcome.x, model, shared))
        for horizon, own, model in zip(horizons, alone, models, strict=True)
    ]
    two_stage = _weighted(outcome.status, plans, weights, max(outcome.bound, foresight.bound))
    return ScenarioResult(tuple(weights.tolist()), tuple(shared), foresight, two_stage)


def _checked_episodes(hub: Hub, episodes: Sequence[Episode]) -> list[Episode]:
    if not isinstance(episodes, Iterable) or not (listed := list(episodes)):
        raise HubError("the scenarios must be a list of one or more episodes.")
    if any(isinstance(each, Window) for each in listed):
        raise HubError(
            "scenarios share one starting state, but each training window has its own. Give "
            "copies of one run, from run.replace(...), or the episodes of "
            "hub.variant(change={'continuous': False})."
        )
    timeline = hub.timeline(listed)
    starts = timeline.minute[timeline.episodes.starts]
    for number, (each, start) in enumerate(zip(listed, starts, strict=True), start=1):
        if (each.steps, start) != (listed[0].steps, starts[0]):
            raise HubError(
                f"scenario {number} has {_span(each)}, but scenario 1 has {_span(listed[0])}. "
                "Scenarios share their decisions step by step, so give episodes that line up."
            )
    return listed


def _span(episode: Episode) -> str:
    return f"{episode.steps} steps from {str(episode.times[0].astype('datetime64[m]'))[-5:]}"


def _checked_probabilities(probabilities: ArrayLike | None, count: int) -> Array:
    if probabilities is None:
        return np.full(count, 1 / count)
    weights = as_numbers(probabilities)
    if weights.shape != (count,):
        raise HubError(
            f"probabilities must be a list of {count} numbers, one for each episode, "
            f"but is {probabilities!r}."
        )
    if not (valid := weights > 0).all():
        raise HubError(
            f"scenario {valid.argmin() + 1} has the probability {weights[valid.argmin()]:g}. "
            "Each must be above 0: leave out a scenario that cannot happen."
        )
    if abs(weights.sum() - 1) > 1e-6:
        raise HubError(
            f"the probabilities add up to {weights.sum():.7g}, not 1. Divide them by their sum."
        )
    return np.asarray(weights / weights.sum())


def _weighted(status: Status, plans: Sequence[Plan], weights: Array, bound: float) -> WeightedPlans:
    costs = [plan.cost for plan in plans if plan.cost is not None]
    if len(costs) < len(plans):
        return WeightedPlans(status, None, bound, tuple(plans))
    cost = float(weights @ costs)
    return WeightedPlans(status, cost, min(bound, cost), tuple(plans))


def _search_weighted(
    horizons: Sequence[Horizon], weights: Array, shared: Shared, time_limit: float | None
) -> Outcome:
    """Minimise the expected cost, and leave the program with each scenario's own costs."""
    program, count = horizons[0].program, len(horizons)
    own = program.cost.copy()
    for horizon, weight in zip(horizons, weights, strict=True):
        # Weights that average 1 keep the costs at the size that the solver's tolerances suit.
        program.cost[horizon.variables] *= weight * count
    try:
        outcome = search(horizons, time_limit)
    except RuntimeError:
        seconds = time_limit or math.inf
        found = solve_once(program, program.low, program.high, integer=True, seconds=seconds)
        if found.x is not None or not found.finished:
            raise
        raise HubError(
            f"no one schedule of {', '.join(shared)} keeps its limits in all scenarios. "
            "Give a first_stage without the devices whose limits differ between them."
        ) from None
    program.cost[: len(own)] = own
    return dataclasses.replace(outcome, bound=outcome.bound / count)


def _scenario_plan(horizon: Horizon, outcome: Outcome, alone: Plan, playable: bool) -> Plan:
    """One scenario's part of the solution, judged against that episode's own bound.

    The program's bound is on the expected cost, and says nothing about a single episode.
    """
    plan = plan_from(alone.hub, horizon, outcome)
    status: Status = "time_limit" if outcome.status == "time_limit" else "unproven"
    # Rounding can leave a bound just above a cost that is known to be reachable.
    bound = min(each for each in (alone.bound, alone.cost, plan.cost) if each is not None)
    rounding = 1e-6 * horizon.program.money
    if plan.cost is not None and plan.cost - bound <= 1e-7 * abs(plan.cost) + rounding:
        status = "optimal"
    keys: dict[str, Any] = vars(plan) | {"status": status, "bound": bound}
    return Plan(**keys) if playable else _UnplayablePlan(**keys)


def _playable(horizon: Horizon, x: Array | None, model: Model, shared: Shared) -> bool:
    """Whether actions can make the environment, whose model is `model`, follow the schedule."""
    return x is None or (
        not beyond_the_action(model, shared)
        and all(
            np.all(x[horizon.flows[wide.flow]] <= own.flow.high * (1 + 1e-6))
            for wide, own in zip(horizon.model.controls, model.controls, strict=True)
        )
    )


class _UnplayablePlan(Plan):
    """A schedule that is physically possible, but that no actions lead to."""

    @cached_property
    def actions(self) -> NDArray[np.float32]:
        raise HubError(
            "no actions replay this schedule: its first stage fixes flows that the environment's "
            "dispatch would decide or cut back. Use plan.schedule."
        )
