"""Ramp limits as rows of a program. Only a start, a stop or an outage needs a choice."""

import numpy as np

from hubenv.base.arrays import Array
from hubenv.model.blocks import Ramp
from hubenv_oracle.milp.disjunction import Bounds, Disjunction
from hubenv_oracle.milp.program import Indices, Program

NONE = (0.0, 0.0)


class RampRows:
    """A flow moves by the ramp at most, plus a jump that is allowed only where the rule says."""

    def __init__(
        self, program: Program, ramp: Ramp, flow: Indices, events: tuple[Indices, Indices] | None
    ) -> None:
        """`events` are a committed unit's starts and stops."""
        self._flow, self._kw, steps = flow, ramp.step_kw, len(flow)
        self._before = before = np.append(
            program.variables(1, ramp.initial, ramp.initial), flow[:-1]
        )
        least, high = np.full(steps, ramp.least), program.high[flow]
        jump = np.maximum(least - ramp.step_kw, 0.0)
        outage = np.maximum(program.high[before] - ramp.step_kw - high, 0.0)
        self._up = up = program.variables(steps, high=jump)
        self._down = down = program.variables(steps, high=np.maximum(jump, outage))
        program.rows([(flow, 1.0), (before, -1.0), (up, -1.0)], high=ramp.step_kw)
        program.rows([(before, 1.0), (flow, -1.0), (down, -1.0)], high=ramp.step_kw)
        self.choices: list[Disjunction] = []
        falls: list[Bounds] = []
        if jump.any():
            self.choices.append(Disjunction(program, [up, flow], [{0: NONE}, {1: (0.0, least)}]))
            falls.append({1: (0.0, least)})
        if outage.any():
            falls.append({2: (high, high)})
        if falls:
            self.choices.append(Disjunction(program, [down, before, flow], [{0: NONE}, *falls]))
        if events and jump.any():  # These follow from the choices, and mostly spare their binaries.
            rises = least > np.append(ramp.initial, least[:-1])
            program.rows([(up, 1.0), (events[0], -jump)], high=jump * rises)
            program.rows([(down, 1.0), (events[1], -jump)], high=outage)

    def trim(self, x: Array) -> None:
        """Jumps cost nothing, so a solver can leave them larger than the flow needs."""
        change = x[self._flow] - x[self._before]
        x[self._up] = np.clip(change - self._kw, 0.0, x[self._up])
        x[self._down] = np.clip(-change - self._kw, 0.0, x[self._down])
