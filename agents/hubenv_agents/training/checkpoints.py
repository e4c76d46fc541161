"""Choosing the best checkpoint on the validation split."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hubenv import Episode, Hub
from hubenv.observation.scaling import scaling_of
from hubenv_agents.baselines.simple import Idle
from hubenv_agents.baselines.thinning import pieces, usual_steps
from hubenv_agents.learners.common.learner import Snapshot
from hubenv_agents.policies.policy import Policy
from hubenv_agents.policies.saved_format import FILES, decode, encode
from hubenv_agents.training.logs import Row
from hubenv_oracle import Plan, evaluate, rollout, solve_all

_MOST_EPISODES = 128
_MOST_PIECES, _MOST_PIECE_STEPS = 16, 20_000
_SOLVE_SECONDS = 2.0
_SOLVED_TOGETHER = 8


class Checkpoints:
    """Scores policies on held-out episodes and keeps the cheapest.

    The choice rests on cost alone. The oracle only turns a cost into a share to show, so a hub
    that is slow to solve trains to the same policy.
    """

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self.split, self._episodes = _held_out(hub)
        self.rows: list[Row] = []
        self._best: Policy | None = None
        self._optimum: float | None = None
        self._saving: float | None = None

    def offer(self, step: int, seconds: float, policy: Policy) -> None:
        """Score the policy reached after `step` steps."""
        sums = rollout(self._hub, policy, self._episodes).sum()
        cost = float(sums["cost"])
        regret = None if self._optimum is None else cost - self._optimum
        self.rows.append(
            Row(
                step=step,
                seconds=round(seconds, 2),
                cost=cost,
                regret=regret,
                captured=1 - regret / self._saving if self._saving and regret is not None else None,
                unserved_kwh=float(sums["unserved_kwh"]),
            )
        )
        if self._kept is self.rows[-1]:
            self._best = policy

    @property
    def _kept(self) -> Row:
        """Of equals, the later one."""
        return min(reversed(self.rows), key=lambda row: row["cost"])

    def solve_optimum(self) -> None:
        """Prepare regret and captured, unless an episode is slow to solve."""
        plans: list[Plan] = []
        while len(plans) < len(self._episodes):  # A few at a time, to give up early.
            some = self._episodes[len(plans) :][: _SOLVED_TOGETHER if plans else 1]
            plans += solve_all(self._hub, some, time_limit=_SOLVE_SECONDS)
            if any(plan.status != "optimal" for plan in plans):
                return
        score = evaluate(
            self._hub, Idle(self._hub), self.split, episodes=self._episodes, plans=plans
        )
        self._optimum = score.optimum
        self._saving = None if score.captured is None else score.idle - score.optimum

    @property
    def captured(self) -> float | None:
        """The share of the possible saving that the best policy so far gets, where known."""
        return self._kept["captured"] if self.rows else None

    def best(self) -> Policy:
        """The cheapest policy offered, with the account of the choice in its record."""
        assert self._best is not None, "training always offers its last policy"
        training: dict[str, Any] = {
            "steps": self.rows[-1]["step"],
            "kept_step": self._kept["step"],
            "chosen_on": self.split,
            "episodes": len(self._episodes),
            "checkpoints": [{"step": row["step"], "cost": row["cost"]} for row in self.rows],
        }
        record = self._best.record.model_copy(update={"training": training})
        return replace(self._best, record=record)

    def state(self) -> Snapshot:
        """The scores, and the best policy as the bytes of its saved files."""
        best = self._best
        files = encode(best.layers, best.record, best.inputs) if best else {}
        arrays = {name: np.frombuffer(data, np.uint8) for name, data in files.items()}
        values = {"rows": self.rows, "optimum": self._optimum, "saving": self._saving}
        return Snapshot(arrays, values)

    def restore(self, state: Snapshot) -> None:
        values = state.values
        self.rows, self._optimum, self._saving = values["rows"], values["optimum"], values["saving"]
        if state.arrays:
            with tempfile.TemporaryDirectory() as folder:
                for name in FILES:
                    state.arrays[name].tofile(Path(folder, name))
                self._best = Policy(*decode(Path(folder)))


def _held_out(hub: Hub) -> tuple[str, list[Episode]]:
    """Validation episodes, evenly thinned; training episodes where the hub has too few for any.

    A run would take too long to play at every checkpoint, and to solve. Its weeks are played side
    by side, or its months where a demand charge makes them count.
    """
    split = "validation" if "validation" in hub.splits else "train"
    episodes = pieces(hub, split, "month" if scaling_of(hub).peaks else "week")
    most = _MOST_EPISODES
    if hub.continuous:
        most = min(max(_MOST_PIECE_STEPS // usual_steps(hub, episodes), 3), _MOST_PIECES)
    picks = np.linspace(0, len(episodes) - 1, min(len(episodes), most))
    return split, [episodes[round(pick)] for pick in picks]
