"""The least cost that is still reachable from a state in a run, without solving all the rest.

It is taken to be what the optimum has yet to pay, plus what the next week costs more from this
state than from the optimum's. That is exact where the difference between the two is used up
within the week, and in the run's last week.
"""

import numpy as np

from hubenv import State
from hubenv.model.excerpt import excerpt
from hubenv.model.timeline import DAY_MINUTES
from hubenv_oracle.milp.horizon import Horizon, program_for
from hubenv_oracle.milp.search import search
from hubenv_oracle.planning.plan import Plan
from hubenv_oracle.scoring.optima import trace_of
from hubenv_oracle.scoring.recording import Trace
from hubenv_oracle.scoring.weeks import optimal_costs

DAYS_AHEAD = 7
METHOD = (
    "The least cost still reachable is estimated: it is the optimum's, plus what the next "
    f"{DAYS_AHEAD} days (with a demand charge, at least the month's rest) cost more from the "
    "policy's state than from the optimum's. The parts sum to the regret, but a loss that takes "
    "longer to show is put on a later day, and a part can be below zero."
)


class Prospects:
    """For any state in the run of one plan. Policies share the solves from the plan's states."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self._trace = plan, trace_of(plan)
        self._model = plan.hub.model([plan.episode])
        self._to_pay = np.append(np.cumsum(optimal_costs(plan)[::-1])[::-1], 0.0)
        self._known: dict[tuple[int, tuple[float, ...]], float] = {}
        self.days = np.append(self._model.timeline.days.starts, plan.episode.steps)
        """The first step of each day, and the run's end."""

    def regret(self, trace: Trace, rows: slice, seconds: float) -> float | None:
        """What some steps of a policy added to the least cost of the run."""
        before, after = (self.best(trace, step, seconds) for step in (rows.start, rows.stop))
        if before is None or after is None:
            return None
        return float(trace.totals["cost"].to_numpy()[rows].sum()) + after - before

    def best(self, trace: Trace, step: int, seconds: float) -> float | None:
        """The least cost from a policy's state to the end. None if `seconds` do not prove it."""
        if step == self.plan.episode.steps:
            return 0.0
        state, optimal, to_pay = (
            trace.state(step),
            self._trace.state(step),
            float(self._to_pay[step]),
        )
        if dict(state) == dict(optimal):
            return to_pay
        if (theirs := self._ahead(optimal, seconds / 2)) is None:
            return None
        ours = self._ahead(state, seconds / 2)
        return None if ours is None else to_pay + ours - theirs

    def _ahead(self, state: State, seconds: float) -> float | None:
        if (key := (state.step, tuple(state.values()))) not in self._known:
            whole, prices, end = self._model, self.plan.hub.prices, self._end(state.step)
            model = excerpt(whole, state, state.step, end)
            horizon = Horizon(model, prices, program_for(model, prices))
            found = search([horizon], seconds)
            if found.status != "optimal" or found.x is None:
                return None
            self._known[key] = horizon.cost(found.x)
        return self._known[key]

    def _end(self, step: int) -> int:
        """All steps of a day look to the same end. A peak matters until its month is over."""
        timeline = self._model.timeline
        week = DAYS_AHEAD * DAY_MINUTES // timeline.step_minutes
        ends = [timeline.days.left[step] + week, *(p.periods.left[step] for p in self._model.peaks)]
        return min(step + 1 + int(max(ends)), timeline.rows)
