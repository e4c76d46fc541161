"""An on/off job that must run for some hours each day."""

from typing import Literal

import numpy as np

from hubenv.base.arrays import Flags
from hubenv.base.params import Positive
from hubenv.devices.shiftable import Shiftable
from hubenv.model.blocks import Control, Lever, Switch
from hubenv.model.inputs import Inputs
from hubenv.model.ledger import Ledger
from hubenv.model.step import OFF, ON, Step


class Task(Shiftable):
    """Runs at `power_kw` for `duration_hours` on each day on which its window opens.

    Hours that it does not get are priced as missed.
    """

    kind: Literal["task"] = "task"
    power_kw: Positive
    """What it takes while it runs."""
    duration_hours: Positive
    """How long it runs each day: a whole number of steps."""
    interruptible: bool = False
    """Whether it may pause. If not, it runs in one piece once it has started."""

    def declare(self, step: Step) -> None:
        steps = round(self.duration_hours / step.hours)
        step.refuse(
            abs(steps * step.hours - self.duration_hours) > 1e-6 * self.duration_hours,
            "duration_hours",
            "is not a whole number of steps",
            "Round it, or shorten step_minutes.",
        )
        days, inside = self.days(step), self.open_steps(step)
        piece, can_start, usable = self._room(step)
        owed = steps * days.reduce(np.maximum, inside.astype(np.float64))
        fitting = days.reduce(np.add, usable.astype(np.float64))
        owed = np.where(self.part_days(step), np.minimum(owed, fitting), owed)
        skipped = self.skipped_hours(step) / step.hours
        shortened = (skipped > 0) & (days.reduce(np.add, inside.astype(float)) + skipped >= steps)
        step.refuse(
            (fitting < owed) & ~shortened,
            "duration_hours",
            "does not fit in the window within one day",
            "Shorten it, widen the window, or set day_starts.",
        )
        kw = self.power_kw / self.efficiency
        draw = step.flow("power_kw", {self.carrier: -1.0}, high=np.where(usable, kw, 0.0))
        on = step.indicator()
        step.either({draw: OFF, on: OFF}, {draw: (kw, kw), on: ON})
        due = self.power_kw * owed * step.hours
        self.owe(step, draw, due, due)
        switch = Switch(step.name, on, days, up_steps=piece, can_start=can_start)
        step.add(
            switch, Control(f"{step.name}.on", Lever.TOGGLE, on, self.carrier, switch, high=kw)
        )
        if piece > 1:
            step.may_starve(self.carrier, draw.high)

    def audit(self, ledger: Ledger) -> None:
        draw = ledger.column("power_kw")
        on = ledger.runs(draw)
        kw = on * self.open_steps(ledger) * self.power_kw / self.efficiency
        ledger.within("power_kw", draw, kw, kw)
        ledger.agrees("on", on.astype(np.float64))
        feasible = np.where(self._room(ledger.whole)[2], self.power_kw * ledger.hours, 0.0)
        self.audit_days(ledger, draw, self.power_kw * self.duration_hours, feasible)
        if not self.interruptible:
            days, step_kwh = self.days(ledger.whole), self.power_kw * ledger.hours
            ran = np.rint(ledger.count("served_kwh", np.where(on, step_kwh, 0.0), days) / step_kwh)
            unfinished = (ran > 0) & (ran < round(self.duration_hours / ledger.hours))
            broken = np.flatnonzero(unfinished & (~on | ledger.part(days.closes)))
            day = ledger.part(days.index)
            began = (ran > 0) & ((np.diff(ran, prepend=0) == ran) | (np.diff(day, prepend=-1) > 0))
            ledger.forbid(began & np.isin(day, day[broken]), "is interrupted after starting")

    def _room(self, inputs: Inputs) -> tuple[int, Flags, Flags]:
        """The steps that it runs in a row, those from which that many are open, and all these."""
        longest = min(inputs.timeline.rows + 1, round(48 / inputs.hours))  # More fits in no day.
        piece = 1 if self.interruptible else min(round(self.duration_hours / inputs.hours), longest)
        inside, ones = self.open_steps(inputs), np.ones(piece)
        can_start = np.convolve(inside, ones)[piece - 1 :] == piece
        can_start &= self.days(inputs).left >= piece - 1
        return piece, can_start, np.convolve(can_start, ones)[: len(inside)] > 0
