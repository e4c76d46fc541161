"""The step's slopes against finite differences, wherever those agree from both sides."""

import random

import numpy as np
import pytest

from hubenv.model.variables import state_variables
from hubenv.simulation.interfaces import interface_of
from hubenv.simulation.transitions import Transitions
from random_hubs import random_hub
from random_sites import random_site

NUDGE = 1e-6


def differences(steps, row, state, action, units):
    """For a nudge in each input: the slopes, and the differences to the left and right."""
    nudges = np.diag(units) * NUDGE
    inputs = np.concatenate([state, action]) + np.vstack([0 * units, -nudges, nudges])
    states, actions = map(np.ascontiguousarray, np.split(inputs, [len(state)], axis=1))
    taken = steps.step(np.full(len(inputs), row), states, actions)
    outputs = np.column_stack([taken.costs, taken.states])
    left, right = np.split(outputs[1:] - outputs[0], 2)
    slopes = (taken.slopes[0] * units[: taken.slopes.shape[2]] * NUDGE).T
    return slopes, -left[: len(slopes)], right[: len(slopes)], outputs[0]


def compare(hub, seed, walks=3):
    """How many slopes were compared and were not 0, and those that are wrong."""
    steps = Transitions(hub, hub.episodes("test")[:1], interface_of(hub, lookahead_hours=0))
    rows = np.arange(len(steps.left))
    variables, rng = state_variables(steps.model, rows), np.random.default_rng(seed)
    names = [each.name for each in (*variables, *steps.interface.actions)]
    sizes = np.array([each.size for each in variables])
    ramped = np.arange(len(sizes)) >= len(sizes) - len(steps.model.ramps)
    money = hub.prices.highest * np.max(steps.model.size_kw) * steps.model.timeline.step_hours
    compared, wrong = 0, []
    for _ in range(walks):
        state = steps.starts()[2][0]
        for row in rows:
            action = rng.uniform(-1, 1, len(steps.interface.actions))
            # Switches, tasks, empty stations and the ramps of units that are off cannot be nudged.
            free = np.array([not v.whole and v.high[row] > v.low[row] for v in variables], bool)
            units = np.append(sizes * (free & ~(ramped & (state == 0))), np.ones(len(action)))
            slopes, left, right, outputs = differences(steps, row, state, action, units)
            noise = 1e-12 * (np.abs(outputs) + np.append(money, sizes))
            play = 1e-4 * np.abs(right) + noise
            smooth = (np.abs(left - right) <= play).all(axis=1)
            compared += np.count_nonzero(slopes[smooth])
            for j in np.flatnonzero(smooth & (np.abs(slopes - right) > 10 * play).any(axis=1)):
                wrong.append((seed, row, names[j], slopes[j] / NUDGE, right[j] / NUDGE))
            state = outputs[1:]
    return compared, wrong


@pytest.mark.parametrize("make", [random_hub, random_site])
def test_slopes_are_finite_differences_away_from_kinks(make, thorough):
    seeds = range(400 if thorough else 20)
    found = [compare(make(random.Random(seed)), seed) for seed in seeds]
    assert [each for _, wrong in found for each in wrong] == []
    assert sum(compared for compared, _ in found) > 10 * len(seeds)
