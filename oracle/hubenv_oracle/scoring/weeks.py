"""Runs cut into weeks, which stand in for episodes when a continuous hub's noise is measured."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hubenv import Episode, Hub
from hubenv.base.arrays import Array, Integers
from hubenv.model.timeline import DAY_MINUTES
from hubenv_oracle.planning.plan import Plan
from hubenv_oracle.scoring.optima import optimum_of, trace_of

FEW_WEEKS = 10
"""Fewer make at most three blocks to resample."""


def week_table(hub: Hub, runs: Sequence[Episode], **costs: Sequence[Array]) -> pd.DataFrame:
    """A row a week: its `start`, its length in `weeks`, and the sums of some costs by step."""
    tables = []
    for r, run in enumerate(runs):
        firsts = _firsts(hub, run)
        length = np.diff(firsts, append=run.steps) / _week_steps(hub)
        sums = {name: np.add.reduceat(each[r], firsts) for name, each in costs.items()}
        tables.append(pd.DataFrame({"start": run.times[firsts], "weeks": length, **sums}))
    return pd.concat(tables, ignore_index=True)


def weekly_optima(plans: Sequence[Plan]) -> Array | None:
    """The optimum's cost in each row of `week_table`, or None if a run has no plan."""
    if any(plan.schedule.empty for plan in plans):
        return None
    runs, costs = [plan.episode for plan in plans], [optimal_costs(plan) for plan in plans]
    return np.asarray(week_table(plans[0].hub, runs, cost=costs)["cost"])


def optimal_costs(plan: Plan) -> Array:
    """What the plan pays in each step. Its gap to a bound has no place, so it is spread evenly."""
    costs = trace_of(plan).totals["cost"].to_numpy()
    return np.asarray(costs + (optimum_of(plan) - costs.sum()) / len(costs))


def few_weeks_notes(weeks: pd.DataFrame) -> list[str]:
    """A warning where a run is too short for its interval to say much."""
    if len(weeks) >= FEW_WEEKS:
        return []
    if len(weeks) < 2:
        return ["There is no interval, because that takes a run of at least two weeks."]
    note = (
        f"Intervals rest on only {weeks['weeks'].sum():.1f} weeks. They are rough, and say nothing "
        "about other seasons."
    )
    return [note]


def _week_steps(hub: Hub) -> int:
    return 7 * DAY_MINUTES // hub.step_minutes


def _firsts(hub: Hub, run: Episode) -> Integers:
    """Each week's first step. The days that are left over join the last week."""
    steps = _week_steps(hub)
    return np.arange(max(run.steps // steps, 1)) * steps
