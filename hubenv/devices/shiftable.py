"""What flexible loads and tasks share: a window, and an energy that is due each day."""

import numpy as np

from hubenv.base.arrays import Array, Flags, Number
from hubenv.base.params import Fraction, Name
from hubenv.devices.base import Device
from hubenv.devices.days import Hours, TimeOfDay, covered, days_of, period_of
from hubenv.model.blocks import Flow, Stock
from hubenv.model.inputs import Inputs
from hubenv.model.ledger import Ledger
from hubenv.model.step import Step
from hubenv.model.timeline import Days


class Shiftable(Device):
    """A load that is owed some energy on each day on which its window opens."""

    steered = True

    carrier: Name
    """What it draws."""
    window: Hours = "0-24"
    """When it may run, such as `"6-17"` or `"mon-fri 0-7, 22-24"`."""
    day_starts: TimeOfDay | None = None
    """When its day starts. With `"12:00"` a night is one piece. By default at midnight."""
    efficiency: Fraction = 1.0
    """The share of the draw that is useful. Powers and energies here are the useful ones."""

    def needs(self) -> set[str]:
        return {self.carrier}

    def open_steps(self, inputs: Inputs) -> Flags:
        """The steps inside the window."""
        return covered(self.window, inputs, "window", self.day_starts)

    def days(self, inputs: Inputs) -> Days:
        """The days on which it is owed."""
        return days_of(inputs, self.day_starts, self.window)

    def part_days(self, inputs: Inputs) -> Flags:
        """The steps of days that an episode cuts, which owe only what is feasible in them."""
        return self.days(inputs).partial & bool(self.day_starts or inputs.timeline.continuous)

    def skipped_hours(self, inputs: Inputs) -> Array:
        """For each step, the hours of its day's window that a change of the clocks skips."""
        timeline, window = inputs.timeline, period_of(self.window, self.day_starts)
        skipped = np.zeros(timeline.rows)
        for row in np.flatnonzero(timeline.clock_shift > 0):
            steps = np.arange(1, round(timeline.clock_shift[row] / inputs.hours) + 1)
            times = timeline.times[row] - steps * np.timedelta64(timeline.step_minutes, "m")
            skipped[row] = inputs.hours * window.covers(times, timeline.step_minutes).sum()
        return self.days(inputs).reduce(np.add, skipped)

    def owe(self, step: Step, draw: Flow, due_kwh: Number, room_kwh: Number) -> Stock:
        """Declare the day's count of useful energy, which may be at most `room_kwh`."""
        gain, days = step.hours * self.efficiency, self.days(step)
        name = f"{step.name}.served_kwh"
        step.add(
            served := Stock(name, self.carrier, draw, gain, room_kwh, days, target_low=due_kwh)
        )
        return served

    def audit_days(
        self, ledger: Ledger, draw: Array, daily_kwh: float, feasible_kwh: Array
    ) -> None:
        """Check and enter the draw, and each day's shortfall.

        `feasible_kwh` is what each step of the whole run could add to its day.
        """
        ledger.feed(self.carrier, -draw)
        days = self.days(ledger.whole)
        due = daily_kwh * (days.reduce(np.add, self.open_steps(ledger.whole).astype(float)) > 0)
        due = np.where(
            self.part_days(ledger.whole), np.minimum(due, days.reduce(np.add, feasible_kwh)), due
        )
        served = ledger.count("served_kwh", draw * ledger.hours * self.efficiency, days)
        ledger.within("served_kwh", served, 0.0, daily_kwh)
        ledger.agrees("served_kwh", served, daily_kwh)
        missed = (ledger.part(due) - served) * ledger.part(days.closes)
        ledger.miss(missed, daily_kwh, "the day's energy is missed")
