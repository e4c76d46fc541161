"""The steps in which a policy lost its money.

Call the cost so far, plus the least cost still reachable, a step's prospect. It starts at the
optimum, ends at the policy's cost, and never falls. Its rise over a step is that step's regret.
"""

import heapq
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hubenv import Episode, HubError, load
from hubenv.hub.loading import HubSource
from hubenv.model.timeline import DAY_MINUTES
from hubenv_oracle.milp.search import NO_PLAN, check_time_limit
from hubenv_oracle.planning.plan import Plan, solve
from hubenv_oracle.scoring.assumptions import result_notes
from hubenv_oracle.scoring.optima import COMMITTED_SECONDS, limit_for, optimum_of
from hubenv_oracle.scoring.policies import Wrap, setup_for
from hubenv_oracle.scoring.prospects import DAYS_AHEAD, METHOD, Prospects
from hubenv_oracle.scoring.recording import Trace
from hubenv_oracle.scoring.rollouts import idle_rollout, record


@dataclass(frozen=True, eq=False)
class Hindsight:
    """An episode's regret, shared out among its steps."""

    regret: float
    """The policy's cost less the optimum, and the sum of `steps["regret"]`."""
    steps: pd.DataFrame = field(repr=False)
    """By step: `time`, `span`, `cost`, `best_before`, `best_after`, and
    `regret = cost + best_after - best_before`. A row covers `span` steps: 1, unless notes say."""
    notes: list[str]
    """What a reader of these figures must be told."""


def hindsight(
    hub: HubSource,
    policy: Any,
    episode: Episode,
    *,
    time_limit: float | None = None,
    wrap: Wrap | None = None,
    **env_options: Any,
) -> Hindsight:
    """How much each of a policy's decisions added to the best cost that was still reachable.

    It takes a solve of the rest of the episode for each step. `time_limit` is in seconds, for all
    solves together; steps that it leaves no time to tell apart share a row. The policy and the
    other arguments are as in `evaluate`.

    A continuous hub's run of over eight days has a row a day, and each solve looks a week ahead.
    Its `time_limit` is by default that of `evaluate` and two minutes more.

    `steps` has `time`, `span`, `cost`, `best_before`, `best_after` and `regret`. Under a time
    limit, the span of steps with most regret is halved until time is up. A row covers `span` steps,
    its regret is exact, and `notes` says so. Along a run, the best reachable cost is estimated:

        best = what the optimum has yet to pay
               + least cost of the next 7 days from the policy's state
               - least cost of the next 7 days from the optimum's state

    With a demand charge the solves reach at least to the month's end. The days sum to the run's
    regret exactly. Each day's share is exact if the difference between the two states is used up
    within that time. With a seasonal store it is not: a loss is then put on a later day, and a day
    can be below zero. An unproven optimum's gap is spread evenly over the days.
    """
    check_time_limit(time_limit)
    if not isinstance(episode, Episode):
        raise HubError(
            f"hindsight takes one episode, such as hub.episodes('test')[0], not {episode!r:.60}."
        )
    hub = load(hub)
    setup = setup_for(hub, policy, env_options, wrap)
    table, recording = record(setup, [episode])
    trace, cost = recording.traces[0], table["cost"].sum()
    start, limit = time.monotonic(), limit_for(hub, time_limit)
    deadline = start + (time_limit or (limit or math.inf) + COMMITTED_SECONDS)
    if hub.continuous and episode.steps * hub.step_minutes > (DAYS_AHEAD + 1) * DAY_MINUTES:
        plan = solve(hub, episode, time_limit=time_limit / 2 if time_limit else limit)
        if plan.cost is None:
            raise HubError(NO_PLAN)
        found = explain_days(Prospects(plan), trace, deadline)
    else:
        found = explain(solve(hub, episode, time_limit=limit), trace, deadline)
    idle = idle_rollout(hub, [episode])["cost"].sum()
    found.notes.extend(setup.notes + result_notes(setup.options, cost, idle, cost - found.regret))
    return found


def explain(plan: Plan, trace: Trace, deadline: float = math.inf) -> Hindsight:
    """`hindsight` for an episode that is solved and played. `deadline` is of `time.monotonic`."""

    def best(step: int, seconds: float) -> float | None:
        rest = solve(plan.hub, trace.episode, start=trace.state(step), time_limit=seconds)
        return rest.cost if rest.status == "optimal" else None

    marks = range(trace.episode.steps + 1)
    found = _share_out(trace, marks, "step", (optimum_of(plan), 0.0), best, deadline)
    if plan.status != "optimal":
        found.notes.append(
            "The optimum is not proven. Its bound stands in, so the regret at the episode's start "
            "may be overstated."
        )
    return found


def explain_days(prospects: Prospects, trace: Trace, deadline: float = math.inf) -> Hindsight:
    """`explain` for a long run, day by day."""
    ends = optimum_of(prospects.plan), 0.0
    return _estimate(prospects, trace, prospects.days.tolist(), "day", ends, deadline)


def explain_steps(
    prospects: Prospects, trace: Trace, rows: slice, deadline: float = math.inf
) -> Hindsight | None:
    """`explain` for some steps of a long run. None if the time is too short for even their sum."""
    ends = []
    for step in (rows.start, rows.stop):
        seconds = max(deadline - time.monotonic(), 1e-3)
        if (best := prospects.best(trace, step, seconds)) is None:
            return None
        ends.append(best)
    return _estimate(prospects, trace, range(rows.start, rows.stop + 1), "step", ends, deadline)


def _estimate(
    prospects: Prospects,
    trace: Trace,
    marks: Sequence[int],
    unit: str,
    ends: Sequence[float],
    deadline: float,
) -> Hindsight:
    def best(step: int, seconds: float) -> float | None:
        return prospects.best(trace, step, seconds / 2)  # One hard week must not take all the time.

    found = _share_out(trace, marks, unit, ends, best, deadline)
    found.notes.append(METHOD)
    if prospects.plan.status != "optimal":
        found.notes.append(
            "The optimum is not proven. The best plan found stands in, and its gap to the bound "
            "is spread evenly over the steps."
        )
    return found


def _share_out(
    trace: Trace,
    marks: Sequence[int],
    unit: str,
    ends: Sequence[float],
    best_from: Callable[[int, float], float | None],
    deadline: float,
) -> Hindsight:
    """The regret between each two `marks`, given the least costs from the first and the last."""
    paid = np.append(0.0, np.cumsum(trace.totals["cost"]))[np.array(marks)]
    count = len(marks) - 1
    best = {0: ends[0], count: ends[1]}
    # The span with most regret is halved first, so the time there is goes where the money went.
    spans = [(0.0, 0, count)]
    while spans and (seconds := deadline - time.monotonic()) > 0:
        _, first, last = heapq.heappop(spans)
        if last - first == 1:
            continue
        middle = (first + last) // 2
        if (rest := best_from(marks[middle], seconds)) is not None:
            best[middle] = rest
            for a, b in ((first, middle), (middle, last)):
                heapq.heappush(spans, (paid[a] + best[a] - paid[b] - best[b], a, b))

    places = sorted(best)
    edges, ahead = np.array(marks)[places], np.array([best[place] for place in places])
    table = pd.DataFrame(
        {
            "time": trace.episode.times[edges[:-1]],
            "span": np.diff(edges),
            "cost": np.diff(paid[places]),
            "best_before": ahead[:-1],
            "best_after": ahead[1:],
            "regret": np.diff(paid[places]) + np.diff(ahead),
        },
        pd.Index(edges[:-1], name="step"),
    )
    notes = []
    if len(table) < count:
        why = "Time ran out" if time.monotonic() >= deadline else "A solve is unproven"
        notes.append(
            f"{why}, so the {count:,} {unit}s are taken in {len(table):,} span"
            f"{'s' * (len(table) > 1)}. Each span's regret is known, but not its share by {unit}."
        )
    return Hindsight(float(paid[-1] - paid[0] + ends[1] - ends[0]), table, notes)
