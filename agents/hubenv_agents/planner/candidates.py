"""The planners that validation chooses among, and the pieces on which it compares them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hubenv import Episode, Hub
from hubenv.base.arrays import Array
from hubenv.model.episodes import excerpt_of
from hubenv.model.quantities import PRICE
from hubenv.model.timeline import DAY_MINUTES
from hubenv_agents.baselines.thinning import evenly
from hubenv_oracle.rolling.stages import edges_of
from hubenv_oracle.rolling.template import Template

SCENARIOS, LARGEST = 8, 9000
"""There are fewer scenarios where they would take a program past so many flow variables."""
WORK, OVERHEAD = 12_000_000, 1000
"""Validation's budget in variables solved for, and what a decision costs besides its own.

A budget in seconds would make the choice depend on the machine.
"""
MOST_STEPS = 4000
"""Each candidate plays at most so many."""
PIECES, MOST_DAYS = 16, 7
CLEAR_T = 1.0
"""The paired t by which another candidate must beat the default."""


class Candidate(NamedTuple):
    """The arguments of `Planner` that validation chooses."""

    scenarios: int
    mirrored: bool

    def __str__(self) -> str:
        if self.scenarios == 1:
            return "one forecast"
        return f"{self.scenarios} {'mirrored' if self.mirrored else 'centred'} scenarios"


def size_of(hub: Hub, horizon_hours: float) -> int:
    """The flow variables of one scenario."""
    steps = round(horizon_hours * 60 / hub.step_minutes)
    steps = steps if hub.continuous else min(steps, hub.episode_steps)
    stages = len(edges_of(np.arange(steps) * hub.step_minutes, hub.step_minutes, 0)) - 1
    return stages * len(hub.remember(Template).model.flows)


def candidates(size: int, *, uncertain: bool) -> list[Candidate]:
    """The default comes first."""
    count = min(SCENARIOS, LARGEST // size // 2 * 2) * uncertain
    # Two centred scenarios are a mirrored pair as well.
    several = [Candidate(count, True)] * (count > 0) + [Candidate(count, False)] * (count > 2)
    return [*several, Candidate(1, False)]


def for_hub(hub: Hub, among: list[Candidate], errors: Array) -> list[Candidate]:
    """The same, in the order and with the omissions that the hub's kind of risk calls for."""
    roles = [role for _, role in hub.timed_series().values()]
    unsure = [role for s, role in enumerate(roles) if errors[:, :, s].any()]
    if any(peak.tiers for peak in hub.remember(Template).model.peaks):
        return among[:1]  # Days of validation cannot show what a month's lost tier costs.
    if all(role is PRICE for role in unsure) and not hub.episodes("train")[0].sessions:
        # Cost is linear in prices, and a scenario's foresight of spikes overvalues waiting.
        return among[::-1]
    return among


def affordable_steps(size: int, among: Sequence[Candidate]) -> int:
    """How many steps each candidate may play."""
    return min(WORK // sum(OVERHEAD + size * each.scenarios for each in among), MOST_STEPS)


def pieces_within(hub: Hub, split: str, steps: int) -> list[Episode]:
    """Episodes, or whole days of long ones, spread over the split. There is at least one."""
    day = DAY_MINUTES // hub.step_minutes
    length = day * min(max(steps // PIECES // day, 1), MOST_DAYS)
    every = []
    for episode in hub.episodes(split):
        if hub.continuous or episode.steps > length:
            firsts = range(0, max(episode.steps - length, 0) + 1, length)
            every += [excerpt_of(episode, at, min(at + length, episode.steps)) for at in firsts]
        else:
            every.append(episode)
    count = steps // max(each.steps for each in every)
    return evenly(every, min(max(count, 1), len(every)))


def choose(costs: Array) -> int:
    """From costs by candidate and piece: the cheapest that clearly beats the first, or else 0."""
    if (count := costs.shape[1]) < 2:
        return 0
    gains = costs[0] - costs
    error = gains.std(axis=1, ddof=1) / np.sqrt(count)
    clear = gains.mean(axis=1) > CLEAR_T * error + 1e-6 * np.abs(costs[0]).mean()
    return int(np.argmax(np.where(clear, gains.mean(axis=1), 0.0)))
