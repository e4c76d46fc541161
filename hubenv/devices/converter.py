"""A boiler, CHP unit, heat pump, chiller, transformer or inverter."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hubenv.devices.commitment import Unit
from hubenv.errors import KeyedError
from hubenv.ledger import Ledger
from hubenv.model.blocks import Control, Lever
from hubenv.model.step import OFF, ON, Step
from hubenv.params import Name
from hubenv.quantities import Capacity, Limit, Price, Ratio


class Converter(Unit):
    """Turns one carrier into one or more others.

    output_kw[carrier] = outputs[carrier] * input_kw
    input_kw = 0 when off, and min_input_kw <= input_kw <= max_input_kw when on

    In a step whose maximum is below the minimum, as in an outage, it takes nothing, and a
    committed unit may stay on through it.
    """

    kind: Literal["converter"] = "converter"
    input: Name
    """The carrier that it takes."""
    outputs: dict[Name, Ratio] = Field(min_length=1)
    """For each carrier that it makes, the kW made per kW of input."""
    max_input_kw: Limit | None = None
    """The most that it takes."""
    min_input_kw: Capacity = 0.0
    """The least that it takes when on."""
    cost_per_kwh: Price = 0.0
    """Paid for each kWh of input."""
    control: Literal["dispatch", "agent"] = "dispatch"
    """Who sets the input: the step's dispatch, or an entry of the action."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.input in self.outputs:
            raise KeyedError("outputs", f"'{self.input}' is also the input. Use another carrier.")
        if self.max_input_kw is None and self.control == "agent":
            raise KeyedError("max_input_kw", 'is required with control = "agent". Add it.')
        return self

    def provides(self, supplied: set[str]) -> set[str]:
        return set(self.outputs) if self.input in supplied else set()

    def declare(self, step: Step) -> None:
        least, most = step["min_input_kw"], step.limit("max_input_kw")
        if np.ndim(least) == np.ndim(most) == 0:
            step.refuse(least > most, "min_input_kw", "is above max_input_kw", "Lower it.")
        least, high = np.where(least > most, 0.0, least), np.where(least > most, 0.0, most)
        outputs = {carrier: step[f"outputs.{carrier}"] for carrier in self.outputs}
        draw = step.flow(
            "input_kw", {self.input: -1.0, **outputs}, high=high, cost_per_kwh=step["cost_per_kwh"]
        )
        for carrier, ratio in outputs.items():
            step.report(f"{carrier}_out_kw", {draw: ratio})
        if self.committed:
            on = step.indicator()
            step.either({draw: OFF, on: OFF}, {draw: (least, high), on: ON})
            step.may_starve(self.input, least)
            self.commit(step, on, self.input, draw)
        elif self.min_input_kw:
            step.either({draw: OFF}, {draw: (least, high)})
        if self.control == "agent":
            step.refuse(np.isinf(most), "max_input_kw", "is infinite", "A set point needs a range.")
            step.add(Control(step.name, Lever.SET_POINT, draw, self.input, high=most))

    def audit(self, ledger: Ledger) -> None:
        draw = ledger.column("input_kw")
        least, most = ledger["min_input_kw"], ledger.limit("max_input_kw")
        on = self.audit_commitment(ledger, ledger.runs(draw))
        able = least <= most
        ledger.within("input_kw", draw, np.where(on & able, least, 0.0), np.where(able, most, 0.0))
        ledger.feed(self.input, -draw)
        ledger.pay(ledger.hours * ledger["cost_per_kwh"] * draw)
        for carrier in self.outputs:
            made = ledger[f"outputs.{carrier}"] * draw
            ledger.agrees(f"{carrier}_out_kw", made)
            ledger.feed(carrier, made)
