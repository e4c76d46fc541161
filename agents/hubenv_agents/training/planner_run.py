"""Training the planner: fit on the training split, then choose its scenarios on validation.

It plays two candidates on the same pieces of the validation split, or of the training split if
there is none. Sixteen scenarios are kept unless a single forecast is cheaper with a paired t above
1. Where only prices are uncertain the single forecast is the default, and where a tier is at stake
there is no choice. A large program has fewer scenarios. The steps played follow from the program's
size and not from the clock; `steps` lowers them. The log has a row for each candidate, and a run
that was stopped starts again.
"""

import time
from collections.abc import Callable

import numpy as np

from hubenv import Hub
from hubenv.simulation.interfaces import interface_of
from hubenv_agents.learners.common.learner import Snapshot
from hubenv_agents.planner import candidates
from hubenv_agents.planner.end_values import EndValues
from hubenv_agents.planner.forecaster import Forecaster
from hubenv_agents.planner.policy import LOOKAHEAD_HOURS, Planner
from hubenv_agents.planner.trained import TrainedPlanner, axes_of
from hubenv_agents.policies.record import Record, describe, library_versions
from hubenv_agents.policies.saved_format import Planning
from hubenv_agents.training.identity import identity_of
from hubenv_agents.training.logs import Row, as_csv, as_events
from hubenv_agents.training.run_folder import RunFolder
from hubenv_oracle import rollout

Report = Callable[[int, int, float | None], None]


def train_planner(
    hub: Hub, seed: int, steps: int | None, folder: RunFolder | None, report: Report | None
) -> TrainedPlanner:
    """A run is short, so one that was stopped starts again."""
    record = Record(
        agent="planner",
        seed=seed,
        hub=describe(hub),
        interface=interface_of(hub, lookahead_hours=LOOKAHEAD_HOURS),
        settings={"steps": steps and int(steps)},
        training={},
        versions=library_versions("highspy", "scikit-learn"),
    )
    if folder is None:
        return _train(hub, record, report)[0]
    identity, started = identity_of(hub, record), time.time()
    with folder.claimed():
        folder.resume(identity)  # It refuses to replace another run.
        policy, rows = _train(hub, record, report)
        folder.save(identity, Snapshot())
        folder.log(as_csv(rows), as_events(rows, policy.record.training["chosen_on"], started))
        folder.finish(policy)
    return policy


def _train(hub: Hub, record: Record, report: Report | None) -> tuple[TrainedPlanner, list[Row]]:
    """The planner, and a row of the log for each candidate."""
    origin, ahead = time.monotonic(), LOOKAHEAD_HOURS * 60 // hub.step_minutes
    ahead = ahead if hub.continuous else min(ahead, hub.episode_steps)
    fitted = Forecaster.fit(hub, ahead, record.seed), EndValues.fit(hub)

    size = candidates.size_of(hub, Planner(hub, *fitted, scenarios=1).horizon_hours)
    among = candidates.scenario_counts(hub, size, fitted[0].errors)
    steps = candidates.affordable_steps(size, among) if among[1:] else 1
    if limit := record.settings["steps"]:
        steps = min(steps, limit // len(among))
    split = "validation" if "validation" in hub.splits else "train"
    pieces = candidates.pieces_within(hub, split, steps)
    played = sum(piece.steps for piece in pieces)

    costs, unserved = np.zeros((2, len(among), len(pieces)))
    rows, done = list[Row](), 0
    for i, each in enumerate(among):
        planner = Planner(hub, *fitted, scenarios=each)
        for k, piece in enumerate(pieces):  # One at a time, so that each plan starts from the last.
            if report:
                report(done, played * len(among), None)
            totals = rollout(hub, planner, [piece]).iloc[0]
            costs[i, k], unserved[i, k] = totals["cost"], totals["unserved_kwh"]
            done += piece.steps
        rows.append(
            Row(
                step=done,
                seconds=round(time.monotonic() - origin, 2),
                cost=float(costs[i].sum()),
                regret=None,
                captured=None,
                unserved_kwh=float(unserved[i].sum()),
            )
        )
    if report:
        report(done, done, None)
    kept = among[candidates.choose(costs)]
    training = {
        "steps": done,
        "kept": candidates.described(kept),
        "chosen_on": split,
        "episodes": len(pieces),
        "candidates": {
            candidates.described(each): row["cost"] for each, row in zip(among, rows, strict=True)
        },
    }
    policy = TrainedPlanner(
        (),
        record.model_copy(update={"training": training}),
        forecaster=fitted[0],
        end_values=fitted[1],
        planning=Planning(scenarios=kept, axes=axes_of(hub)),
    )
    return policy.for_hub(hub), rows
