"""The planners that validation chooses among, and the pieces on which it compares them."""

from collections.abc import Sequence

import numpy as np

from hubenv import Episode, Hub
from hubenv.base.arrays import Array
from hubenv.model.episodes import excerpt_of
from hubenv.model.quantities import PRICE
from hubenv.model.timeline import DAY_MINUTES
from hubenv_agents.baselines.thinning import evenly
from hubenv_oracle.rolling.stages import edges_of
from hubenv_oracle.rolling.template import Template

SCENARIOS, LARGEST = 16, 9000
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


def described(scenarios: int) -> str:
    """A candidate's name in the record."""
    return "one forecast" if scenarios == 1 else f"{scenarios} scenarios"


def size_of(hub: Hub, horizon_hours: float) -> int:
    """The flow variables of one scenario. They count twice where several units take a search."""
    steps = round(horizon_hours * 60 / hub.step_minutes)
    steps = steps if hub.continuous else min(steps, hub.episode_steps)
    stages = len(edges_of(np.arange(steps) * hub.step_minutes, hub.step_minutes, 0)) - 1
    model = hub.remember(Template).model
    return stages * len(model.flows) * (1 + (sum(not c.pair for c in model.choices) > 1))


def scenario_counts(hub: Hub, size: int, errors: Array) -> list[int]:
    """Those that the hub's kind of risk calls for. The default comes first."""
    count, has_cars = min(SCENARIOS, LARGEST // size // 2 * 2), hub.episodes("train")[0].sessions
    roles = [role for _, role in hub.timed_series().values()]
    unsure = [role for s, role in enumerate(roles) if errors[:, :, s].any()]
    if not count or not (unsure or has_cars):
        return [1]
    if any(peak.tiers for peak in hub.remember(Template).model.peaks):
        return [count]  # Days of validation cannot show what a month's lost tier costs.
    if all(role is PRICE for role in unsure) and not has_cars:
        # Cost is linear in prices, and a scenario's foresight of spikes overvalues waiting.
        return [1, count]
    return [count, 1]


def affordable_steps(size: int, among: Sequence[int]) -> int:
    """How many steps each candidate may play."""
    return min(WORK // sum(OVERHEAD + size * each for each in among), MOST_STEPS)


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
