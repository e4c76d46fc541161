"""A boiler, CHP unit, heat pump, chiller, transformer or inverter."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from hubenv.base.errors import KeyedError
from hubenv.base.params import Amount, Positive
from hubenv.devices.commitment import Unit
from hubenv.devices.conversion import Conversion, PartLoad
from hubenv.model.blocks import PLAY, Ramp
from hubenv.model.ledger import Ledger
from hubenv.model.step import OFF, ON, Step


class Converter(Conversion, Unit):
    """Turns one carrier into one or more others.

    output_kw[carrier] = outputs[carrier] * input_kw
    input_kw = 0 when off, and min_input_kw <= input_kw <= max_input_kw when on

    In a step whose maximum is below the minimum, as in an outage, it takes nothing, and a
    committed unit may stay on through it.

    With a ramp of `R = h * ramp_kw_per_hour`, and `before` the input of the step before:

    input_kw <= max(before + R, min_input_kw)
    input_kw >= min(before - R, max_input_kw), unless before <= min_input_kw
    """

    kind: Literal["converter"] = "converter"
    part_load: PartLoad | None = None
    """A table that makes the efficiencies depend on the load."""
    ramp_kw_per_hour: Positive | None = None
    """How fast the input may rise or fall. It brings an entry of the action, which sets the input,
    and whose 0 leaves that to the dispatch."""
    initial_input_kw: Amount | None = None
    """With a ramp, the input before the first step. By default 0."""

    @model_validator(mode="after")
    def _curve_fits(self) -> Self:
        if self.part_load is not None:
            self.check_curve(self.part_load)
        if self.initial_input_kw and self.ramp_kw_per_hour is None:
            raise KeyedError(
                "initial_input_kw", "has no effect without ramp_kw_per_hour. Add that."
            )
        if self.initial_input_kw and self.committed and not self.initially_on:
            raise KeyedError("initial_input_kw", "is above 0, so set initially_on = true.")
        return self

    def provides(self, supplied: set[str]) -> set[str]:
        return set(self.outputs) if self.input in supplied else set()

    def declare(self, step: Step) -> None:
        if self.part_load is not None:
            draw, on, segments = self.declare_curve(step, self.part_load)
            least = self.part_load.load[0] * draw.high
            stopped = {flow: OFF for option in segments for flow in option}
            step.either({**stopped, draw: OFF, on: OFF}, *({**each, on: ON} for each in segments))
        else:
            draw, least = self.declare_draw(step)
            if self.committed:
                on = step.indicator()
                step.either({draw: OFF, on: OFF}, {draw: (least, draw.high), on: ON})
            elif self.min_input_kw:
                step.either({draw: OFF}, {draw: (least, draw.high)})
        switch = self.commit(step, on, self.input, draw) if self.committed else None
        if self.ramp_kw_per_hour:
            most, initial = step.finite("max_input_kw"), self.initial_input_kw or 0.0
            if np.ndim(most) == 0:
                step.refuse(
                    initial > most, "initial_input_kw", "is above max_input_kw", "Lower it."
                )
            kw = self.ramp_kw_per_hour * step.hours
            play = PLAY * np.maximum(least, kw)
            step.add(Ramp(f"{step.name}.input_kw", draw, kw, least, play, initial, switch))
            step.may_starve(self.input, draw.high)
        elif self.committed:
            step.may_starve(self.input, least)
        if self.control == "agent" or self.ramp_kw_per_hour:
            self.hand_to_agent(step, draw, step.name)

    def audit(self, ledger: Ledger) -> None:
        on = self.audit_commitment(ledger, ledger.runs(ledger.column("input_kw")))
        self.audit_draw(ledger, on, self.part_load)
        if self.ramp_kw_per_hour:
            draw, most = ledger.column("input_kw"), ledger["max_input_kw"]
            before = np.append(ledger.start("input_kw", self.initial_input_kw or 0.0), draw[:-1])
            least = self.part_load.load[0] * most if self.part_load else ledger["min_input_kw"]
            least, most = np.where(least > most, 0.0, least), np.where(least > most, 0.0, most)
            kw = self.ramp_kw_per_hour * ledger.hours
            may_stop = before <= np.maximum(least, kw) * (1 + PLAY)
            lowest = np.where(may_stop, 0.0, np.minimum(before - kw, most))
            ledger.within("the ramped input_kw", draw, lowest, np.maximum(before + kw, least))
