"""What flexible loads and tasks share: a window, and an energy that is due each day."""

import numpy as np
from pydantic import field_validator

from hubenv.base.arrays import Array, Flags, Number
from hubenv.base.errors import HubError, KeyedError
from hubenv.base.params import Fraction, Name
from hubenv.devices.base import Device
from hubenv.model.blocks import Flow, Stock
from hubenv.model.inputs import Inputs
from hubenv.model.ledger import Ledger
from hubenv.model.step import Step
from hubenv.model.timetables import Period


class Shiftable(Device):
    """A load that is owed some energy on each calendar day on which its window opens."""

    steered = True

    carrier: Name
    """What it draws."""
    window: str = "0-24"
    """When it may run, such as `"6-17"` or `"mon-fri 0-7, 22-24"`."""
    efficiency: Fraction = 1.0
    """The share of the draw that is useful. Powers and energies here are the useful ones."""

    @field_validator("window")
    @classmethod
    def _is_a_period(cls, window: str) -> str:
        Period.parse(window)
        return window

    def needs(self) -> set[str]:
        return {self.carrier}

    def open_steps(self, inputs: Inputs) -> Flags:
        """The steps inside the window."""
        timeline = inputs.timeline
        try:
            inside = Period.parse(self.window).covers(timeline.times, timeline.step_minutes)
        except HubError as error:
            raise KeyedError(f"devices.{inputs.name}.window", str(error)) from None
        return inside

    def skipped_hours(self, inputs: Inputs) -> Array:
        """For each step, the hours of its day's window that a change of the clocks skips."""
        timeline, window = inputs.timeline, Period.parse(self.window)
        skipped = np.zeros(timeline.rows)
        for row in np.flatnonzero(timeline.clock_shift > 0):
            steps = np.arange(1, round(timeline.clock_shift[row] / inputs.hours) + 1)
            times = timeline.times[row] - steps * np.timedelta64(timeline.step_minutes, "m")
            skipped[row] = inputs.hours * window.covers(times, timeline.step_minutes).sum()
        return timeline.days.reduce(np.add, skipped)

    def owe(self, step: Step, draw: Flow, due_kwh: Number, room_kwh: Number) -> Stock:
        """Declare the day's count of useful energy, which may be at most `room_kwh`."""
        gain, days = step.hours * self.efficiency, step.timeline.days
        name = f"{step.name}.served_kwh"
        step.add(
            served := Stock(name, self.carrier, draw, gain, room_kwh, days, target_low=due_kwh)
        )
        return served

    def audit_days(self, ledger: Ledger, draw: Array, daily_kwh: float) -> None:
        """Check and enter the draw, and each day's shortfall."""
        ledger.feed(self.carrier, -draw)
        served, missed = np.zeros(len(draw)), np.zeros(len(draw))
        inside = self.open_steps(ledger)
        for day in ledger.days():
            served[day] = np.cumsum(draw[day]) * ledger.hours * self.efficiency
            missed[day[-1]] = daily_kwh * inside[day].any() - served[day[-1]]
        ledger.within("served_kwh", served, 0.0, daily_kwh)
        ledger.agrees("served_kwh", served, daily_kwh)
        ledger.miss(missed, daily_kwh, "the day's energy is missed")
