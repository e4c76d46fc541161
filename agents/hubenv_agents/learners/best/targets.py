"""What a rollout teaches: the cost's slope in each level, carried back through the dispatch.

The slope of the cost to go is the marginal value that a curve should have named. It passes back
through a store that runs at its limit, and is cut off where the store is the marginal device, so it
is the price of the next step at which that happens. A switch and a ceiling have no useful slope,
and learn from the difference between twin episodes.
"""

from typing import NamedTuple

import numpy as np

from hubenv.base.arrays import Array, Singles
from hubenv.base.limits import SLICES
from hubenv.model.blocks import Control, Lever, Model, Peak, Stock, Switch
from hubenv.observation.scaling import scaling_of
from hubenv.observation.summary import CURVE_GAIN, CURVE_RATE
from hubenv.simulation.marginal_values import MarginalValues
from hubenv_agents.learners.best.rollouts import Course, Rollout

FARTHEST = 24.0
"""In spreads, about the most that a curve can name. A rare penalty counts as no more."""
TOGGLE_TRACE = 0.8
"""How fast costs stop counting once twins are alike again. Until then they count in full."""
CEILING_STEP, TIER_STEP = 0.03, 0.1
"""In spreads, about how far one pair of twins moves a ceiling's target from what was played.
A ceiling that is too low costs a spike, so it moves slowly. Tiers lie far apart."""


class Lessons(NamedTuple):
    """By step, and all but the first by control too."""

    context: Singles
    summaries: Singles
    slices: Singles
    """The share of each slice in the point of the curve at which the dispatch stopped."""
    targets: Singles
    """The marginal value there, in spreads from the centre."""
    weights: Singles
    played: Singles
    """What the curve named there."""

    def take(self, steps: np.ndarray) -> "Lessons":
        """Some of the steps."""
        return Lessons(*(each.take(steps, axis=0) for each in self))


class Teacher:
    """Turns the rollouts of one course into lessons."""

    def __init__(self, course: Course) -> None:
        self._course, model = course, course.model
        self._centre, self._spread = (
            np.column_stack([np.broadcast_to(each, model.timeline.rows) for each in part])
            for part in zip(*course.transitions.scales, strict=True)
        )
        names = scaling_of(course.hub).state_names
        self._kwh = np.array([_kwh_per_unit(model, names, c) for c in model.controls])
        """By control and state variable, the kWh of its curve that one unit stands for."""
        self._own = self._kwh * (np.count_nonzero(self._kwh, axis=1, keepdims=True) == 1)
        # Steps and controls with more money at stake count more, but less than in proportion.
        stakes = course.hub.remember(MarginalValues).stakes * course.wiring.curved + 1e-300
        relative = np.sqrt(self._spread / self._spread.mean(axis=0))
        self._stakes = np.minimum(relative / relative.mean(axis=0), 4) * np.sqrt(
            stakes / stakes.max()
        )

    def lessons(self, rollout: Rollout, trace: float) -> Lessons:
        """With a `trace` below 1, the network's own later values replace part of the sampled."""
        chose = ~np.isnan(rollout.places) & rollout.counts[..., np.newaxis]
        place = np.clip(np.nan_to_num(rollout.places) * SLICES - 0.5, 0, SLICES - 1)
        slices = np.maximum(
            1 - np.abs(place[..., np.newaxis].astype("f4") - np.arange(SLICES, dtype="f4")), 0
        )
        slices[:, :, ~np.array(self._course.wiring.curved)] = 1 / SLICES
        centre, spread = self._centre[rollout.rows], self._spread[rollout.rows]
        entries = np.clip(np.sum(slices * rollout.curves, axis=3), -1, 1)
        played = CURVE_GAIN * np.sinh(CURVE_RATE * entries)
        named = -((centre + spread * played) * chose) @ self._own
        slopes = self._carry_back(rollout, named, chose @ (self._own != 0), trace)
        targets = (self._values(rollout, slopes) - centre) / spread
        weights = chose * self._stakes[rollout.rows]
        for c, (change, weight) in self._from_twins(rollout, named).items():
            targets[..., c] = played[..., c] + np.repeat(change, 2, axis=1)
            weights[..., c] = np.repeat(weight, 2, axis=1)
        if self._course.hub.continuous:  # Nothing follows a window's last step.
            weights[:-1] *= rollout.counts[1:, :, np.newaxis]
            weights[-1] = 0
        parts = rollout.context, rollout.summaries, slices, np.clip(targets, -FARTHEST, FARTHEST)
        return Lessons(
            *(
                each.reshape(rollout.costs.size, *each.shape[2:]).astype("f4", copy=False)
                for each in (*parts, weights, played)
            )
        )

    def _carry_back(self, rollout: Rollout, named: Array, is_named: Array, trace: float) -> Array:
        """The slope of the later steps' cost in the state after each step."""
        found, later = np.empty_like(named), np.zeros_like(named[0])
        goes_on = np.vstack([rollout.counts[1:], np.zeros_like(rollout.counts[0])])[..., np.newaxis]
        for t in reversed(range(len(named))):
            found[t] = np.where(goes_on[t], later, named[t] * self._course.hub.continuous)
            mixed = found[t] + (1 - trace) * (named[t] - found[t]) * (is_named[t] & goes_on[t])
            later = rollout.slopes[t, :, 0] + np.einsum(
                "cv,cvi->ci", mixed, rollout.slopes[t, :, 1:]
            )
        return found

    def _values(self, rollout: Rollout, slopes: Array) -> Array:
        """Per kWh of each curve. A pool's is the mean over the cars that still need energy."""
        per_kwh = np.divide(1, self._kwh, where=self._kwh != 0, out=np.zeros_like(self._kwh))
        values, model = -slopes @ per_kwh.T, self._course.model
        for c, control in enumerate(model.controls):
            if cars := [model.stocks.index(car) for car in control.pooled]:
                due = np.column_stack(
                    [car.capacity * ~car.periods.closes for car in control.pooled]
                )
                there = rollout.states[:-1, :, cars] < due[rollout.rows] * (1 - 1e-6)
                total = np.sum(-slopes[..., cars] * per_kwh[c, cars] * there, axis=2)
                mean = total / np.maximum(there.sum(axis=2), 1)
                values[..., c] = np.where(there.any(axis=2), mean, self._centre[rollout.rows, c])
        return np.asarray(values)

    def _from_twins(self, rollout: Rollout, named: Array) -> dict[int, tuple[Array, Array]]:
        """For each switch and ceiling, by step and pair: the change wanted, and its weight."""
        found: dict[int, tuple[Array, Array]] = {}
        if not rollout.shifts.any():
            return found
        model, counts = self._course.model, rollout.counts[:, ::2]
        # By how much more the first twin has paid, with what it holds counted at its named value.
        held = np.sum((named[:, ::2] + named[:, 1::2]) / 2 * _apart(rollout.states[1:]), axis=2)
        extra = (_apart(rollout.costs) + np.diff(held * counts, axis=0, prepend=0.0)) * counts
        total = extra.sum(axis=0) / (np.sqrt(np.mean(extra.sum(axis=0) ** 2)) + 1e-300)
        for c, control in enumerate(model.controls):
            shifts = rollout.shifts[::2, c]
            if isinstance(control.owner, Peak):
                step = TIER_STEP if control.owner.tiers else CEILING_STEP
                change = -step * total * shifts / shifts.std().clip(1e-3)
                found[c] = change * counts, counts.astype(float)
            elif isinstance(control.owner, Switch):
                slot = len(model.stocks) + 2 * model.switches.index(control.owner)
                device = control.flow.device
                work = [s for s, stock in enumerate(model.stocks) if stock.inflow.device == device]
                apart = _apart(rollout.states[..., [slot, slot + 1, *work]])
                differ, later = np.asarray((np.abs(apart) > 1e-9).any(axis=2)), extra.copy()
                parted = apart[1:, :, 0] * ~differ[:-1]
                for t in reversed(range(len(extra) - 1)):
                    later[t] += np.where(differ[t + 1], 1.0, TOGGLE_TRACE) * later[t + 1]
                kwh = np.mean(control.top) * model.timeline.step_hours + 1e-300
                change = -parted * later / kwh / self._spread[rollout.rows[:, ::2], c]
                found[c] = change, np.abs(parted)
        return found


def _apart(values: Array) -> Array:
    return values[:, ::2] - values[:, 1::2]


def _kwh_per_unit(model: Model, names: tuple[str, ...], control: Control) -> Array:
    kwh, hours = np.zeros(len(names)), model.timeline.step_hours
    if isinstance(control.owner, Stock):
        kwh[model.stocks.index(control.owner)] = control.owner.kwh_per_unit
    for car in control.pooled:
        kwh[model.stocks.index(car)] = hours / np.mean(car.gain)
    for ramp in model.ramps:
        if control.lever == Lever.SET_POINT and ramp.flow is control.flow:
            kwh[names.index(ramp.name)] = hours
    return kwh
