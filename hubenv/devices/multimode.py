"""A reversible heat pump, or an inverter that works both ways."""

from functools import reduce
from typing import Literal

import numpy as np
from pydantic import Field

from hubenv.base.params import Name
from hubenv.devices.commitment import Unit
from hubenv.devices.conversion import Conversion
from hubenv.model.blocks import Option
from hubenv.model.ledger import Ledger
from hubenv.model.step import OFF, ON, Step


class Multimode(Unit):
    """A converter with several modes, of which one at most runs in a step.

    It is on when it is in any mode, and changing mode is neither a start nor a stop.
    """

    kind: Literal["multimode"] = "multimode"
    modes: dict[Name, Conversion] = Field(min_length=2)
    """A table for each mode, with a converter's `input`, `outputs`, `max_input_kw`,
    `min_input_kw` and `cost_per_kwh`."""

    def provides(self, supplied: set[str]) -> set[str]:
        return {c for mode in self.modes.values() if mode.input in supplied for c in mode.outputs}

    def declare(self, step: Step) -> None:
        least = dict(
            mode.declare_draw(step, f"modes.{name}.", f"{name}_")
            for name, mode in self.modes.items()
        )
        stopped: Option = dict.fromkeys(least, OFF)
        running = [stopped | {draw: (kw, draw.high)} for draw, kw in least.items()]
        modes = list(self.modes.values())
        if self.committed:
            on = step.indicator()
            step.either(stopped | {on: OFF}, *(option | {on: ON} for option in running))
            for carrier in dict.fromkeys(mode.input for mode in modes):
                kws = [
                    kw for m, kw in zip(modes, least.values(), strict=True) if m.input == carrier
                ]
                step.may_starve(carrier, reduce(np.maximum, kws))
            self.commit(step, on, modes[0].input, max(least, key=lambda draw: np.max(draw.high)))
        elif all(mode.min_input_kw for mode in modes):
            step.either(stopped, *running)
        elif len(modes) == 2 and not any(mode.min_input_kw for mode in modes):
            step.never_both(*least)
        else:
            step.either(*running)
        if self.control == "agent":
            for (name, mode), draw in zip(self.modes.items(), least, strict=True):
                mode.hand_to_agent(step, draw, f"{step.name}.{name}", f"modes.{name}.")

    def audit(self, ledger: Ledger) -> None:
        runs = {name: ledger.runs(ledger.column(f"{name}_input_kw")) for name in self.modes}
        count = np.sum(list(runs.values()), axis=0)
        ledger.forbid(count > 1, "runs in two modes at once")
        must_draw = self.audit_commitment(ledger, count > 0)
        for name, mode in self.modes.items():
            key = f"modes.{name}."
            mode.audit_draw(ledger, runs[name], key=key, column=f"{name}_")
            least = ledger[f"{key}min_input_kw"]
            must_draw = must_draw & (least > 0) & (least <= ledger.limit(f"{key}max_input_kw"))
        ledger.forbid(must_draw & (count == 0), "is on below its minimum load")
