"""One step of a rolling plan: from a state and some futures to the set points for now."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from hubenv import Hub
from hubenv.base.arrays import Array
from hubenv.model.blocks import Flow, Model, Stock
from hubenv.simulation.outlook import Outlook
from hubenv_oracle.rolling.branching import Effort, best_plan
from hubenv_oracle.rolling.charges import add_charge, add_one_peak, paid_kw
from hubenv_oracle.rolling.declaring import Declarer
from hubenv_oracle.rolling.links import EndValue, add_ramp, add_stock, add_switch
from hubenv_oracle.rolling.lookahead import Lookahead
from hubenv_oracle.rolling.stages import Stages, stages_of
from hubenv_oracle.rolling.template import Template

MOST_STEPS = 700
"""Peaks are sought step by step in so many steps, and hour by hour in more."""
PEAK_SOLVES = 40
MOST_PROGRAMS = 200
"""There is one for each shape of horizon."""


class Controller:
    """Keeps a live program for each shape of horizon. Use it from one thread at a time.

    Either/or choices are kept for `exact_hours` ahead, as far as `effort` allows.
    """

    def __init__(self, hub: Hub, *, exact_hours: float, effort: Effort) -> None:
        self._template, self._effort = hub.remember(Template), effort
        self.declare = Declarer(hub)
        self._exact = max(math.ceil(exact_hours * 60 / hub.step_minutes), 1)
        switches = self._template.model.switches
        self._single = min(max((s.up_steps + s.down_steps for s in switches), default=0), 96)
        self._programs: dict[tuple[int, ...], Lookahead] = {}

    def set_points(
        self,
        model: Model,
        state: Outlook,
        end: int,
        *,
        ends: Mapping[str, EndValue] = {},
        ceilings: Mapping[str, float] = {},
        peaks: Mapping[str, float] = {},
    ) -> Array | None:
        """What each entry of the action should ask for, on a plan up to the step `end`.

        `peaks` are those that each demand charge is expected to reach. None if the solver failed.
        """
        timeline, now = model.timeline, state.step
        minutes, futures = timeline.minute[now:end], len(timeline.members)
        stages = stages_of(minutes, now, timeline.step_minutes, self._single, futures)
        with self._program((*stages.shape, stages.single)) as ahead:
            _add_links(ahead, model, stages, state, ends, ceilings)
            for peak in model.peaks:
                add_charge(ahead, peak, timeline, state, peaks.get(peak.name))
            ahead.program.end()
            x = best_plan(ahead.program, ahead.choices, self._effort)
        if x is None:
            return None

        def kw(flow: Flow | None) -> float:
            if flow is None or abs(value := x[j := ahead.flows[flow.index][0, 0]]) < 1e-7:
                return 0.0
            return float(value * ahead.program.unit[j])

        return np.array(
            [
                kw(c.flow) - kw(c.owner.outflow if isinstance(c.owner, Stock) else None)
                for c in model.controls
            ]
        )

    def best_peaks(
        self,
        model: Model,
        state: Mapping[str, float],
        rates: Mapping[str, float],
        ends: Mapping[str, EndValue],
    ) -> dict[str, float]:
        """The peaks of the relaxed optimum of all the model's steps, at other `rates` by charge."""
        timeline = model.timeline
        hourly = np.append(timeline.minute % 60 < timeline.step_minutes, True) | (
            timeline.rows <= MOST_STEPS
        )
        hourly[:2] = True
        stages = Stages(np.flatnonzero(hourly), 1)
        with self._program((0, *stages.shape, stages.single)) as ahead:
            _add_links(ahead, model, stages, state, ends, {})
            ahead.choices = []
            peaks = {
                p.name: add_one_peak(ahead, p, rates[p.name], paid_kw(p, state))
                for p in model.peaks
            }
            ahead.program.end()
            x = best_plan(ahead.program, ahead.choices, Effort(PEAK_SOLVES, PEAK_SOLVES))
        return (
            {}
            if x is None
            else {name: float(x[j] * self._template.kw) for name, j in peaks.items()}
        )

    @contextmanager
    def _program(self, shape: tuple[int, ...]) -> Iterator[Lookahead]:
        """A pass that is cut short leaves its program half declared, so that one is not kept."""
        ahead = self._programs.pop(shape, None) or Lookahead(self._template, self._exact)
        yield ahead
        if len(self._programs) >= MOST_PROGRAMS:
            del self._programs[next(iter(self._programs))]
        self._programs[shape] = ahead


def _add_links(
    ahead: Lookahead,
    model: Model,
    stages: Stages,
    state: Mapping[str, float],
    ends: Mapping[str, EndValue],
    ceilings: Mapping[str, float],
) -> None:
    """Start a pass with all but the demand charges."""
    ahead.begin(model, stages)
    for stock in model.stocks:
        own = state[stock.name], ends.get(stock.name), ceilings.get(stock.name)
        add_stock(ahead, stock, stock.periods is not model.timeline.episodes, *own)
    for switch in model.switches:
        add_switch(ahead, switch, state)
    for ramp in model.ramps:
        add_ramp(ahead, ramp, state[ramp.name])
