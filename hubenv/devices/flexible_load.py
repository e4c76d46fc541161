"""A load that needs an energy each day, and leaves the timing open."""

from typing import Literal

import numpy as np

from hubenv.base.arrays import Array, Flags
from hubenv.base.params import Amount
from hubenv.devices.shiftable import Shiftable
from hubenv.model.blocks import Control, Lever
from hubenv.model.inputs import Inputs
from hubenv.model.ledger import Ledger
from hubenv.model.quantities import Capacity
from hubenv.model.step import Step


class FlexibleLoad(Shiftable):
    """Takes `daily_kwh` on each day on which its window opens.

    min_kw <= efficiency * power_kw <= max_kw inside the window, and power_kw = 0 outside
    sum over the day of h * efficiency * power_kw = daily_kwh

    A shortfall at the day's end is priced as missed, and an unmet `min_kw` as unserved. With
    `day_starts`, and in a continuous hub, a part day at either end owes only what fits in it.
    """

    kind: Literal["flexible_load"] = "flexible_load"
    daily_kwh: Amount
    """The energy of a day. A hub without dates owes it even for a day that its episode cuts."""
    min_kw: Capacity = 0.0
    """The least that it takes in a step of its window."""
    max_kw: Capacity | None = None
    """The most that it takes."""

    def declare(self, step: Step) -> None:
        days, inside = self.days(step), self.open_steps(step)
        least = self._least_kw(step, inside)
        most = np.where(inside, np.minimum(step.limit("max_kw"), self.daily_kwh / step.hours), 0.0)
        due = self.daily_kwh * days.reduce(np.maximum, inside.astype(np.float64))
        feasible = step.hours * days.reduce(np.add, most)
        due = np.where(self.part_days(step), np.minimum(due, feasible), due)
        slack = 1e-9 * self.daily_kwh
        step.refuse(
            step.hours * days.reduce(np.add, least) > due + slack,
            "daily_kwh",
            "is less than min_kw over the window takes",
            "Raise it, or lower min_kw.",
        )
        step.refuse(least > most + slack, "min_kw", "is above max_kw", "Lower it.")
        # A night that the clocks shorten may fall short: the keys are right for all the others.
        skipped = self.skipped_hours(step) * days.reduce(np.maximum, most)
        step.refuse(
            feasible + skipped < due - slack,
            "daily_kwh",
            "is more than max_kw over the window gives",
            "Lower it, or widen the window.",
        )
        low, high = least / self.efficiency, np.maximum(most, least) / self.efficiency
        draw = step.flow("power_kw", {self.carrier: -1.0}, low=low, high=high)
        step.may_go_unserved(self.carrier, low)
        # Room is kept for the minima of the steps still to come.
        room = due - step.hours * (days.remaining(least) - least)
        served = self.owe(step, draw, due, np.maximum(room, 0.0))
        step.add(Control(step.name, Lever.PACE, draw, self.carrier, served, low))

    def _least_kw(self, inputs: Inputs, inside: Flags) -> Array:
        """`min_kw`, but not in an hour that the clocks repeat, if that would exceed `daily_kwh`."""
        timeline, least = inputs.timeline, np.where(inside, inputs["min_kw"], 0.0)
        excess = inputs.hours * self.days(inputs).reduce(np.add, least) > self.daily_kwh * (
            1 + 1e-9
        )
        for row in np.flatnonzero((timeline.clock_shift < 0) & excess):
            least[row : row + round(-timeline.clock_shift[row] / inputs.hours)] = 0.0
        return least

    def audit(self, ledger: Ledger) -> None:
        draw, inside = ledger.column("power_kw"), self.open_steps(ledger.whole)
        least = ledger.part(self._least_kw(ledger.whole, inside)) / self.efficiency
        most = np.where(inside, ledger.whole.limit("max_kw"), 0.0)
        ledger.within("power_kw", draw, least, ledger.part(most) / self.efficiency)
        ledger.demand(self.carrier, least)
        self.audit_days(ledger, draw, self.daily_kwh, ledger.hours * most)
