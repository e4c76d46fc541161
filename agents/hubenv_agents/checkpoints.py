"""Choosing the best checkpoint on the validation split."""

from typing import Any

import numpy as np

from hubenv import Episode, Hub
from hubenv_agents.baselines import Idle
from hubenv_agents.policy import Policy
from hubenv_oracle import evaluate, rollout, solve

_MOST_EPISODES = 128
_SOLVE_SECONDS = 2.0


class Checkpoints:
    """Scores policies on held-out episodes and keeps the cheapest.

    The choice rests on cost alone. The oracle only turns a cost into a share to show, so a hub
    that is slow to solve trains to the same policy.
    """

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self.split, self._episodes = _held_out(hub)
        self._scored: list[tuple[int, float]] = []
        self._best: tuple[int, float, Policy] | None = None
        self._idle_and_optimum: tuple[float, float] | None = None

    def offer(self, step: int, policy: Policy) -> None:
        """Score the policy reached after `step` steps. Of equals, the later one is kept."""
        cost = float(rollout(self._hub, policy, self._episodes)["cost"].sum())
        self._scored.append((step, cost))
        if self._best is None or cost <= self._best[1]:
            self._best = (step, cost, policy)

    def solve_optimum(self) -> None:
        """Prepare `captured`, unless an episode is slow to solve or there is nothing to save."""
        plans = []
        for episode in self._episodes:
            plans.append(solve(self._hub, episode, time_limit=_SOLVE_SECONDS))
            if plans[-1].status != "optimal":
                return
        score = evaluate(
            self._hub, Idle(self._hub), self.split, episodes=self._episodes, plans=plans
        )
        if score.captured is not None:
            self._idle_and_optimum = (score.idle, score.optimum)

    @property
    def captured(self) -> float | None:
        """The share of the possible saving that the best policy so far gets, where known."""
        if self._best is None or self._idle_and_optimum is None:
            return None
        idle, optimum = self._idle_and_optimum
        return (idle - self._best[1]) / (idle - optimum)

    def best(self) -> Policy:
        """The cheapest policy offered, with the account of the choice in its record."""
        assert self._best is not None, "training always offers its last policy"
        step, _, policy = self._best
        training: dict[str, Any] = {
            "steps": self._scored[-1][0],
            "kept_step": step,
            "chosen_on": self.split,
            "episodes": len(self._episodes),
            "checkpoints": [{"step": step, "cost": cost} for step, cost in self._scored],
        }
        return Policy(policy.layers, policy.record.model_copy(update={"training": training}))


def _held_out(hub: Hub) -> tuple[str, list[Episode]]:
    """Validation episodes, evenly thinned; training episodes where the hub has too few for any."""
    split = "validation" if "validation" in hub.splits else "train"
    episodes = hub.episodes(split)
    picks = np.linspace(0, len(episodes) - 1, min(len(episodes), _MOST_EPISODES))
    return split, [episodes[round(pick)] for pick in picks]
