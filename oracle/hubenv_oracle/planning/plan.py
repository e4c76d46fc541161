"""The perfect-foresight optimum of an episode."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubenv import Episode, Hub, HubError, State, load
from hubenv.base import limits
from hubenv.base.arrays import Array
from hubenv.base.threads import checked_threads, cores, map_in_threads
from hubenv.checks.precision import explained
from hubenv.hub.loading import HubSource
from hubenv.model.blocks import Model, Peak, Purpose, Stock
from hubenv.model.excerpt import excerpt
from hubenv.simulation.state import own_state, start_of
from hubenv_oracle.milp.cache import search_once
from hubenv_oracle.milp.horizon import STATED, Horizon, program_for
from hubenv_oracle.milp.long_run import is_long
from hubenv_oracle.milp.program import Program
from hubenv_oracle.milp.search import NO_PLAN, Outcome, Status, check_time_limit, relative_gap
from hubenv_oracle.milp.slack import with_slack
from hubenv_oracle.planning.idle import play_idle
from hubenv_oracle.planning.replay import actions_for

Progress = Callable[[int, int], None]
"""Called with how many are done, and how many there are."""

NO_STRICT_PLAN = "every schedule pays a penalty. Solve without strict to see which, and where."
AVOID = "Raise [penalties], or solve with strict=True or --strict."


@dataclass(frozen=True, eq=False)
class Plan:
    """The best dispatch of one episode that the solver found, and what it proved about it."""

    hub: Hub = field(repr=False)
    episode: Episode
    status: Status
    """`optimal`; `time_limit` if cut short; `unproven` if rounding left a gap, or the work allowed
    for a long run did; `infeasible` if the solve was strict and every schedule pays a penalty."""
    bound: float
    """No policy can cost less on this episode. If `strict`, none that pays no penalty."""
    cost: float | None = None
    """The objective of the schedule. None if there is none, or the solver was stopped first."""
    co2_kg: float = math.nan
    unserved_kwh: float = math.nan
    penalty_cost: float = math.nan
    schedule: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """One row per step, and one column per flow and state of charge."""
    _set_points: Array | None = field(default=None, repr=False)
    start: State | None = field(default=None, repr=False)
    """The state that it goes on from. None for the episode's own start."""
    strict: bool = field(default=False, repr=False)
    """Whether penalties were forbidden."""
    strict_cost: float | None = field(default=None, repr=False)
    """If it pays a default penalty that can be avoided, the cost of a schedule that pays none."""
    notes: list[str] = field(default_factory=list)
    """What a reader of these figures must be told."""
    _actions: NDArray[np.float32] | None = field(default=None, repr=False, kw_only=True)

    @property
    def gap(self) -> float | None:
        """How far the cost may be above the optimum, as a share of the cost or the bound."""
        return relative_gap(self.cost, self.bound)

    @cached_property
    def actions(self) -> NDArray[np.float32]:
        """The power-mode actions, one row per step, that play the schedule in the environment.

        It warns if they cost more, because a pooled car park shares its power out otherwise.
        """
        if self._actions is not None:
            return self._actions
        if self._set_points is None or self.cost is None:
            raise HubError(NO_STRICT_PLAN if self.status == "infeasible" else NO_PLAN)
        plan = self.hub, self.episode, self.start, self._set_points
        return actions_for(*plan, self.cost, self._set_points_with_slack(self._set_points))

    def _set_points_with_slack(self, own: Array) -> Iterator[Array]:
        """Few plans need them, so the program is built again instead of being kept."""
        whole, start = self.hub.model([self.episode]), self.start
        model = whole if start is None else excerpt(whole, start, start.step)
        prices = self.hub.prices
        horizon = Horizon(model, prices, program_for(whole, prices), strict=self.strict)
        if self.status == "optimal" and not is_long([horizon]):
            with contextlib.suppress(RuntimeError):  # The plan's own set points then stand.
                x = search_once(horizon, None).x
                # A plan for one of several scenarios is no optimum of that one alone.
                if x is not None and np.array_equal(set_points(horizon, x), own):
                    yield from (set_points(horizon, each) for each in with_slack(horizon, x))


def solve(
    hub: HubSource,
    episode: Episode,
    *,
    time_limit: float | None = None,
    start: Mapping[str, float] | None = None,
    strict: bool = False,
) -> Plan:
    """The cheapest way through an episode for someone who knows all of it in advance.

    `time_limit` is in seconds. A solve that it cuts short reports its bound and gap.
    With none, a run of weeks or more gets a fixed amount of work, which may leave a gap.
    With a `State` as `start`, the plan is for the rest of the episode. Some values by name are
    those of its first step, as in `reset`.
    With `strict`, the plan is the cheapest that pays no penalty, or has the status `infeasible`.

    A plan from a `start` is indexed from that step. Ctrl-C stops the solver in mid-search, and
    leaves nothing running. Processes can share the cache of optima, and a damaged entry is solved
    again.

    HiGHS 1.16 can prove a wrong optimum, so one that pays a penalty and has at most 300 binaries is
    searched again with another seed and no presolve. Others rest on one proof.

    `Plan.actions` replay the schedule to 1e-5 of the money that changes hands. They are float32, so
    a plan with no slack either way can also pay a penalty on 1e-7 of its energy. A pooled car park
    may cost more, with a warning.

    A program of at least 672 steps and 10,000 variables whose relaxation breaks a choice is solved
    in pieces of a week or more. A demand charge's month stays in one piece. If plan and bound do
    not meet, then by `time_limit`:

    - None: It stops after a fixed number of binaries and branch-and-bound nodes, so the result does
      not depend on the machine's load. The status is `unproven`, and the result is cached.
    - Given: It works up to the limit, which can narrow the gap further. The status is `time_limit`.
    - Too short for a first plan: The plan is the idle schedule, and the bound may be far below the
      optimum.

    The limit does not count building the program, or playing the idle schedule, whose first use
    also compiles the environment's kernel.

    A strict solve also forbids penalties that you set, except `surplus = 0`, which is a free vent.
    When an ordinary optimum pays a default penalty, the strict solve is made too, in what is left
    of `time_limit`, and `strict_cost` is its cost. A policy may pay a penalty and cost less than a
    strict plan, so `evaluate` refuses strict `plans`. For the same reason a replay of its actions
    can cost less: each step's dispatch still weighs penalties.
    """
    check_time_limit(time_limit)
    hub = load(hub)
    whole = hub.model([episode])
    _check_size(whole)
    state = None if start is None else _start_in(hub, whole, episode, start)
    if state is not None and state.step == episode.steps:
        nothing = np.zeros((0, len(whole.controls)))
        schedule = pd.DataFrame(columns=[*whole.reports, *(s.name for s in whole.stocks)])
        return Plan(hub, episode, "optimal", 0.0, 0.0, 0.0, 0.0, 0.0, schedule, nothing, state)
    model = whole if state is None else excerpt(whole, state, state.step)
    deadline = time.monotonic() + (time_limit or math.inf)
    horizon = Horizon(model, hub.prices, program_for(whole, hub.prices), strict=strict)
    try:
        outcome = search_once(horizon, time_limit)
    except RuntimeError as failure:
        raise explained(failure, hub, [episode]) from failure.__cause__
    plan = plan_from(hub, horizon, outcome)
    plan.schedule.index += 0 if state is None else state.step
    plan = replace(plan, episode=episode, start=state, strict=strict)
    if plan.status == "infeasible":
        return replace(plan, notes=[f"There is no strict plan: {NO_STRICT_PLAN}"])
    if plan.status != "optimal" and is_long([horizon]):
        plan = _idle_instead(plan) if plan.cost is None else _with_gap_noted(plan)
    if outcome.x is not None and plan.cost is not None:
        stated = {STATED, *hub.penalties.model_dump(exclude_none=True)}
        if horizon.penalty_cost(outcome.x, without=stated) > 1e-6 * abs(plan.cost):
            return _beside_strict(plan, horizon, deadline - time.monotonic())
    return plan


def _idle_instead(plan: Plan) -> Plan:
    """The environment plays a long run in far less time than its relaxation takes."""
    totals, schedule, actions = play_idle(plan.hub, plan.episode, plan.start)
    if plan.strict and totals["penalty_cost"] > 0:
        return plan
    return replace(
        plan,
        bound=min(plan.bound, totals["cost"]),
        cost=totals["cost"],
        co2_kg=totals["co2_kg"],
        unserved_kwh=totals["unserved_kwh"],
        penalty_cost=totals["penalty_cost"],
        schedule=schedule,
        notes=[f"This is the idle schedule: {NO_PLAN}"],
        _actions=actions,
    )


def _with_gap_noted(plan: Plan) -> Plan:
    assert plan.cost is not None
    fix = "A longer" if plan.status == "time_limit" else "A generous"
    note = (
        f"The plan is not proven optimal: the optimum is at most {plan.cost - plan.bound:,.6g} "
        f"below its cost. {fix} time_limit may narrow that."
    )
    return replace(plan, notes=[note])


def _beside_strict(plan: Plan, horizon: Horizon, seconds: float) -> Plan:
    """A plan that pays a default penalty, with a note if another schedule avoids it."""
    program = Program(horizon.program.kw, horizon.program.money)
    strict = Horizon(horizon.model, horizon.prices, program, strict=True)
    found = Outcome("time_limit", None, -math.inf)
    if seconds > 0:
        with contextlib.suppress(RuntimeError):  # The plan stands without this comparison.
            found = search_once(strict, seconds if math.isfinite(seconds) else None)
    if found.status == "infeasible":
        return plan
    paid = f"The plan costs {plan.cost:,.6g}, of which {plan.penalty_cost:,.6g} are penalties."
    if found.x is None:
        note = f"{paid} The solver stopped before it knew if they are needed."
        return replace(plan, notes=[*plan.notes, note])
    cost = strict.cost(found.x)
    note = f"{paid} A schedule with none costs {cost:,.6g}. {AVOID}"
    return replace(plan, strict_cost=cost, notes=[*plan.notes, note])


def avoidable_penalties(plans: Sequence[Plan]) -> list[str]:
    """One note, with both costs, if any of the plans pays a default penalty that it need not."""
    costs = [(p.cost, p.strict_cost) for p in plans if p.strict_cost is not None]
    if not costs:
        return []
    paying, strict = np.sum(np.array(costs), axis=0)
    note = (
        f"In {len(costs)} of {len(plans)} episodes the optimum pays a default penalty that can be "
        f"avoided. They cost {paying:,.6g} with it, and {strict:,.6g} with no penalty. {AVOID}"
    )
    return [note]


def _start_in(hub: Hub, model: Model, episode: Episode, start: Mapping[str, float]) -> State:
    """A state may go on in a copy of its episode with other values, such as a forecast."""
    if not isinstance(start, State):
        return start_of(hub, episode, model, 0, start)
    own = own_state(hub, start).episode
    if own.id != episode.id or not np.array_equal(own.times, episode.times):
        raise HubError(
            f"the state is in episode {own.id}, not {episode.id}. Solve state.episode, or give "
            "dict(state) to start this one from its values."
        )
    return replace(start, episode=episode)


def _check_size(model: Model) -> None:
    """A least time on or off puts all the steps that it spans into each step's row."""
    steps = model.timeline.rows
    each = sum(len(flow.terms) for flow in model.flows) + 4 * len(model.stocks)
    each += sum(len(option) for choice in model.choices for option in choice.options)
    each += sum(min(s.up_steps, steps) + min(s.down_steps, steps) for s in model.switches)
    fix = "Shorten the episodes, or min_up_hours and min_down_hours."
    limits.at_most(limits.COEFFICIENTS, steps * each, "coefficients in the optimum's program", fix)


def solve_all(
    hub: HubSource,
    episodes: Sequence[Episode],
    *,
    time_limit: float | None = None,
    progress: Progress | None = None,
    threads: int | None = None,
    strict: bool = False,
) -> list[Plan]:
    """`solve` for each episode, on `threads` threads: by default one per core, up to four.

    The time limit is for each episode. The results do not depend on the number of threads.
    """
    threads = min(cores(), 4) if threads is None else checked_threads(threads)
    work = partial(solve, load(hub), time_limit=time_limit, strict=strict)
    return map_in_threads(work, list(episodes), threads, progress)


def plan_from(hub: Hub, horizon: Horizon, outcome: Outcome) -> Plan:
    """Read one horizon's part of a solution."""
    episode, x = horizon.model.timeline.members[0], outcome.x
    if x is None:
        return Plan(hub, episode, outcome.status, outcome.bound)
    cost = horizon.cost(x)
    return Plan(
        hub,
        episode,
        outcome.status,
        min(outcome.bound, cost),
        cost=cost,
        co2_kg=horizon.co2_kg(x),
        unserved_kwh=horizon.total(x, Purpose.UNSERVED),
        penalty_cost=horizon.penalty_cost(x),
        schedule=horizon.schedule(x),
        _set_points=set_points(horizon, x),
    )


def set_points(horizon: Horizon, x: Array) -> Array:
    """What each entry of the action must ask for in each step."""
    points = np.zeros((horizon.steps, len(horizon.model.controls)))
    for c, control in enumerate(horizon.model.controls):
        points[:, c], owner = x[horizon.flows[control.flow]], control.owner
        if isinstance(owner, Peak):
            periods = horizon.model.timeline.days if owner.daily else owner.periods
            highest = periods.reduce(np.maximum, points[:, c] * (owner.rate > 0))
            points[:, c] = np.maximum(points[:, c], highest)
        elif isinstance(owner, Stock) and owner.outflow:
            points[:, c] -= x[horizon.flows[owner.outflow]]
    return points
