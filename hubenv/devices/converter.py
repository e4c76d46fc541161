"""A boiler, CHP unit, heat pump, chiller, transformer or inverter."""

from typing import Literal, Self

from pydantic import model_validator

from hubenv.devices.commitment import Unit
from hubenv.devices.conversion import Conversion, PartLoad
from hubenv.model.ledger import Ledger
from hubenv.model.step import OFF, ON, Step


class Converter(Conversion, Unit):
    """Turns one carrier into one or more others.

    output_kw[carrier] = outputs[carrier] * input_kw
    input_kw = 0 when off, and min_input_kw <= input_kw <= max_input_kw when on

    In a step whose maximum is below the minimum, as in an outage, it takes nothing, and a
    committed unit may stay on through it.
    """

    kind: Literal["converter"] = "converter"
    part_load: PartLoad | None = None
    """A table that makes the efficiencies depend on the load."""

    @model_validator(mode="after")
    def _curve_fits(self) -> Self:
        if self.part_load is not None:
            self.check_curve(self.part_load)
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
        if self.committed:
            step.may_starve(self.input, least)
            self.commit(step, on, self.input, draw)
        if self.control == "agent":
            self.hand_to_agent(step, draw, step.name)

    def audit(self, ledger: Ledger) -> None:
        on = self.audit_commitment(ledger, ledger.runs(ledger.column("input_kw")))
        self.audit_draw(ledger, on, self.part_load)
