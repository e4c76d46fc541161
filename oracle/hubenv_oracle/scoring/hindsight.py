"""The steps in which a policy lost its money.

Call the cost so far, plus the least cost still reachable, a step's prospect. It starts at the
optimum, ends at the policy's cost, and never falls. Its rise over a step is that step's regret.
"""

import heapq
import math
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hubenv import Episode, HubError, load
from hubenv.hub.loading import HubSource
from hubenv_oracle.milp.search import check_time_limit
from hubenv_oracle.planning.plan import Plan, solve
from hubenv_oracle.scoring.assumptions import result_notes
from hubenv_oracle.scoring.policies import Wrap, setup_for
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
    deadline = time.monotonic() + (time_limit or math.inf)
    found = explain(solve(hub, episode, time_limit=time_limit), trace, deadline)
    idle = idle_rollout(hub, [episode])["cost"].sum()
    found.notes.extend(setup.notes + result_notes(setup.options, cost, idle, cost - found.regret))
    return found


def explain(plan: Plan, trace: Trace, deadline: float = math.inf) -> Hindsight:
    """`hindsight` for an episode that is solved and played. `deadline` is of `time.monotonic`."""
    hub, steps = plan.hub, trace.episode.steps
    paid = np.append(0.0, np.cumsum(trace.totals["cost"]))
    optimum = plan.cost if plan.status == "optimal" and plan.cost is not None else plan.bound
    best = {0: optimum, steps: 0.0}
    # The span with most regret is halved first, so the time there is goes where the money went.
    spans = [(0.0, 0, steps)]
    while spans and (seconds := deadline - time.monotonic()) > 0:
        _, first, last = heapq.heappop(spans)
        if last - first == 1:
            continue
        middle = (first + last) // 2
        rest = solve(hub, trace.episode, start=trace.states[middle], time_limit=seconds)
        if rest.status == "optimal" and rest.cost is not None:
            best[middle] = rest.cost
            for a, b in ((first, middle), (middle, last)):
                heapq.heappush(spans, (paid[a] + best[a] - paid[b] - best[b], a, b))

    edges = np.array(sorted(best))
    ahead = np.array([best[edge] for edge in edges])
    table = pd.DataFrame(
        {
            "time": trace.episode.times[edges[:-1]],
            "span": np.diff(edges),
            "cost": np.diff(paid[edges]),
            "best_before": ahead[:-1],
            "best_after": ahead[1:],
            "regret": np.diff(paid[edges]) + np.diff(ahead),
        },
        pd.Index(edges[:-1], name="step"),
    )
    notes = []
    if len(table) < steps:
        why = "Time ran out" if time.monotonic() >= deadline else "A solve is unproven"
        notes.append(
            f"{why}, so the {steps:,} steps are taken in {len(table):,} span"
            f"{'s' * (len(table) > 1)}. Each span's regret is known, but not its share by step."
        )
    if plan.status != "optimal":
        notes.append(
            "The optimum is not proven. Its bound stands in, so the regret at the episode's start "
            "may be overstated."
        )
    return Hindsight(float(paid[-1] - optimum), table, notes)
