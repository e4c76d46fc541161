"""An on/off job that must run for some hours each day."""

from typing import Literal

import numpy as np

from hubenv.base.arrays import Flags
from hubenv.base.params import Positive
from hubenv.devices.shiftable import Shiftable
from hubenv.model.blocks import Control, Lever, Switch
from hubenv.model.ledger import Ledger
from hubenv.model.step import OFF, ON, Step


class Task(Shiftable):
    """Runs at `power_kw` for `duration_hours` on each calendar day on which its window opens.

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
        days, inside = step.timeline.days, self.open_steps(step)
        longest = min(step.timeline.rows, round(48 / step.hours))  # More fits in no day either.
        piece = 1 if self.interruptible else min(steps, longest)
        can_start, usable = _room_for(piece, inside, days.left >= piece - 1)
        opens = days.reduce(np.maximum, inside.astype(np.float64))
        skipped = self.skipped_hours(step) / step.hours
        shortened = (skipped > 0) & (days.reduce(np.add, inside.astype(float)) + skipped >= steps)
        step.refuse(
            (days.reduce(np.add, usable.astype(np.float64)) < steps * opens) & ~shortened,
            "duration_hours",
            "does not fit in the window within one calendar day",
            "Shorten it, or widen the window.",
        )
        kw = self.power_kw / self.efficiency
        draw = step.flow("power_kw", {self.carrier: -1.0}, high=np.where(usable, kw, 0.0))
        on = step.indicator()
        step.either({draw: OFF, on: OFF}, {draw: (kw, kw), on: ON})
        due = self.power_kw * steps * step.hours * opens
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
        self.audit_days(ledger, draw, self.power_kw * self.duration_hours)
        broken = np.zeros(len(on), dtype=bool)
        for day in [] if self.interruptible else ledger.days():
            if len(ran := day[on[day]]):
                whole = len(ran) * ledger.hours > self.duration_hours * (1 - 1e-5)
                broken[ran[0]] = not whole or ran[-1] - ran[0] >= len(ran)
        ledger.forbid(broken, "is interrupted after starting")


def _room_for(piece: int, inside: Flags, day_is_long_enough: Flags) -> tuple[Flags, Flags]:
    """The steps from which `piece` steps in a row are open, and the steps that such runs cover."""
    ones = np.ones(piece)
    can_start = (np.convolve(inside, ones)[piece - 1 :] == piece) & day_is_long_enough
    return can_start, np.convolve(can_start, ones)[: len(inside)] > 0
