"""Unit commitment: the keys and rules of any unit that remembers whether it is on."""

import math
from typing import Literal

import numpy as np

from hubenv.base.arrays import Flags, Number
from hubenv.base.params import Amount
from hubenv.devices.base import Device
from hubenv.model.blocks import Control, Flow, Lever, Switch
from hubenv.model.ledger import Ledger
from hubenv.model.quantities import Cost
from hubenv.model.step import Step


class Unit(Device):
    """A device that may cost money to start or stop, and may have to stay on or off a while."""

    start_cost: Cost = 0.0
    """Paid for each start."""
    stop_cost: Cost = 0.0
    """Paid for each stop."""
    min_up_hours: Amount = 0.0
    """The least time on after a start, cut off at the episode's end."""
    min_down_hours: Amount = 0.0
    """The least time off after a stop, cut off at the episode's end."""
    initially_on: bool = False
    """Whether it is on before the first step."""
    hours_in_initial_state: Amount | None = None
    """How long it has been on or off by then. By default, long enough to switch."""
    control: Literal["dispatch", "agent"] = "dispatch"
    """Who sets the input: the step's dispatch, or an entry of the action."""

    @property
    def committed(self) -> bool:
        """Whether being on in one step matters in the next."""
        return any([self.start_cost, self.stop_cost, self.min_up_hours, self.min_down_hours])

    def commit(self, step: Step, on: Flow, carrier: str, size: Flow | Number) -> Switch:
        """Give the indicator `on` its memory, and the agent a say in it."""

        def steps(hours: float) -> int:
            return math.ceil(min(hours / step.hours, 1e6) - 1e-9)

        owed = self.min_up_hours if self.initially_on else self.min_down_hours
        served = owed if self.hours_in_initial_state is None else self.hours_in_initial_state
        switch = Switch(
            step.name,
            on,
            step.timeline.episodes,
            start_cost=step["start_cost"],
            stop_cost=step["stop_cost"],
            up_steps=max(steps(self.min_up_hours), 1),
            down_steps=max(steps(self.min_down_hours), 1),
            initially_on=self.initially_on,
            initially_locked=max(steps(owed - served), 0),
        )
        step.add(switch, Control(f"{step.name}.on", Lever.TOGGLE, on, carrier, switch, high=size))
        return switch

    def audit_commitment(self, ledger: Ledger, running: Flags) -> Flags:
        """Check and bill the starts and stops, and return where the unit is on."""
        stated = ledger.column("on", running.astype(np.float64))
        on = stated > 0.5
        ledger.forbid(np.abs(stated - on) > 1e-6, "is neither on nor off")
        ledger.forbid(running & ~on, "runs while it is off")
        before = np.concatenate([[ledger.start("on", self.initially_on) > 0.5], on[:-1]])
        ledger.pay(ledger["start_cost"] * (on & ~before) + ledger["stop_cost"] * (before & ~on))
        held = math.inf if self.hours_in_initial_state is None else self.hours_in_initial_state
        if (locked := ledger.start("locked_steps", -1)) >= 0:
            held = (self.min_up_hours if before[0] else self.min_down_hours) - locked * ledger.hours
        early = np.zeros(len(on), dtype=bool)
        for t in range(len(on)):
            if on[t] != before[t]:
                early[t] = held < (self.min_up_hours if before[t] else self.min_down_hours) - 1e-9
                held = 0.0
            held += ledger.hours
        ledger.forbid(early, "switches before its minimum up or down time is over")
        return on
