"""Episodes played with exploring curves, and with the slopes of every step."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hubenv import Episode, Hub
from hubenv.base.arrays import Array, Flags, Integers, Singles
from hubenv.model.blocks import Lever
from hubenv.model.timeline import DAY_MINUTES
from hubenv.simulation.interfaces import interface_of
from hubenv.simulation.transitions import Transitions
from hubenv_agents.policies.control_network import ENV_OPTIONS, Wiring

LONGEST_DAYS, MONTH_DAYS = 7, 31
LEAST_COPIES, MOST_BYTES = 32, 400e6
ELSEWHERE = 0.3
"""The share of episodes in which a store starts from any level, and not from its own."""
PERSISTENCE = 0.8
"""Of a curve's noise, from one step to the next."""
TOGGLE_NOISE, CEILING_NOISE = 0.15, 0.1

Act = Callable[[Singles, Singles], Singles]


class Rollout(NamedTuple):
    """By step and copy. Where a control has no slope, each odd copy is the twin of the one before:
    it differs only in the sign of those controls' noise."""

    rows: Integers
    counts: Flags
    """False once a copy's episode, or its month, has ended."""
    context: Singles
    summaries: Singles
    curves: Singles
    """Without their noise."""
    states: Array
    """One more than there are steps."""
    costs: Array
    slopes: Singles
    """Of the cost and the next state, in the state."""
    places: Array
    shifts: Array
    """By copy and control, the noise that tells twins apart."""


class Course:
    """The episodes of one hub that a network trains on."""

    def __init__(self, hub: Hub, episodes: Sequence[Episode], wiring: Wiring) -> None:
        self.hub, self.wiring = hub, wiring
        self.transitions = Transitions(hub, episodes, interface_of(hub, **ENV_OPTIONS))
        self.model = model = self.transitions.model
        rows, steps, self._low, self._high = self.transitions.starts()
        day, self._places = DAY_MINUTES // hub.step_minutes, np.arange(len(rows))
        if hub.continuous and model.peaks:  # A month's ceiling shows its worth only over the month.
            steps = np.minimum(model.timeline.months.left[rows] + 1, MONTH_DAYS * day)
            opens = model.timeline.months.opens[rows]
            self._places = np.flatnonzero(opens & (2 * steps >= steps[opens].max()))
        elif hub.continuous:
            steps = np.minimum(steps, LONGEST_DAYS * day)
        self._rows, self._steps = rows, steps
        self.length = int(steps[self._places].max())
        if not hub.continuous:
            self._widen(rows)
        noise = {Lever.TOGGLE: TOGGLE_NOISE, Lever.PEAK: CEILING_NOISE}
        self._shift = np.array([noise.get(control.lever, 0.0) for control in model.controls])

    def _widen(self, rows: Integers) -> None:
        self._usual, self._low = self._low, self._low.copy()
        for store in self.model.stores:
            s, everywhere = self.model.stocks.index(store), np.zeros(self.model.timeline.rows)
            self._low[:, s] = (store.minimum + everywhere)[rows]
            self._high[:, s] = (store.capacity + everywhere)[rows]

    def copies(self, days: int, least: int = LEAST_COPIES) -> int:
        """An even number of episodes that hold about so many days, and fit in memory."""
        wanted = max(days * 24 // self.length, min(least, days))
        variables, controls = self._low.shape[1], len(self.wiring.members)
        size = 4 * self.length * (variables * (variables + 3) + 150 * (controls + 1))
        return 2 * max(int(min(wanted, MOST_BYTES / size)) // 2, 1)

    def play(self, act: Act, copies: int, noise: float, rng: np.random.Generator) -> Rollout:
        """`noise` is the deviation of a shift that is added to each curve."""
        twins, curved = 1 + self._shift.any(), np.array(self.wiring.curved)

        def drawn(values: Array, axis: int = 0) -> Array:
            return np.repeat(values, twins, axis)

        places = np.repeat(rng.choice(self._places, copies // twins), twins)
        low, high = self._low[places], self._high[places]
        state = low + (high - low) * drawn(rng.random(low[::twins].shape))
        if not self.hub.continuous:
            elsewhere = drawn(rng.random(low[::twins].shape)) < ELSEWHERE
            state = np.where(elsewhere, state, self._usual[places])
        shifts = drawn(rng.normal(size=(copies // twins, len(curved)))) * self._shift
        shifts[1::2] *= -1
        kicks = drawn(rng.normal(size=(self.length, copies // twins, len(curved))), 1) * curved
        kicks *= noise * np.sqrt(1 - PERSISTENCE**2)
        steps, lengths = np.arange(self.length)[:, np.newaxis], self._steps[places]
        rows = self._rows[places] + np.minimum(steps, lengths - 1)
        states, drift, record = [state], np.zeros_like(shifts), []
        for t in range(self.length):
            context, summaries = self.wiring.split(self.transitions.observe(rows[t], states[-1]))
            curves, drift = act(context, summaries), PERSISTENCE * drift + kicks[t]
            curves[:, ~curved] = curves[:, ~curved].mean(axis=2, keepdims=True)
            actions = (curves + (drift + shifts)[..., np.newaxis]).reshape(copies, -1)
            step = self.transitions.step(rows[t], states[-1], actions.take(self.wiring.entries, 1))
            states.append(np.where((t < lengths)[:, np.newaxis], step.states, states[-1]))
            slopes = step.slopes[:, :, : state.shape[1]].astype(np.float32)
            record.append((context, summaries.copy(), curves, step.costs, slopes, step.places))
        seen, own, curves, costs, slopes, ends = map(np.array, zip(*record, strict=True))
        counts = steps < lengths
        return Rollout(
            rows, counts, seen, own, curves, np.array(states), costs * counts, slopes, ends, shifts
        )
