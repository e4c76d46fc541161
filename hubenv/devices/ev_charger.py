"""Charging stations for electric cars, which are unknown until they arrive."""

from typing import Literal, Self

import numpy as np
from pydantic import StrictBool, model_validator

from hubenv.base.arrays import Array, Number
from hubenv.base.errors import KeyedError
from hubenv.base.params import Amount, Fraction, Name, Positive
from hubenv.devices.base import Device
from hubenv.devices.sessions import Sessions, stays
from hubenv.model.blocks import Control, Flow, Handover, Lever, Shown, Stock
from hubenv.model.ledger import Ledger
from hubenv.model.step import Step
from hubenv.model.timeline import Periods

USUAL_HOURS = 4.0
"""Observed energies are in units of so many hours at full power, and times in twice that."""


class EVCharger(Device):
    """One station or a car park. A car that is there for the share `p` of a step of `h` hours:

        0 <= power_kw <= p * max_kw,   0 <= discharge_kw <= p * max_discharge_kw
        served = served + h * (efficiency * power_kw - discharge_kw / efficiency)
        0 <= served <= due = min(kwh, efficiency * max_kw * hours of its stay)

    What is due and not served when the car leaves is priced as missed. A stay that a run cuts
    counts with the hours inside it, and separate episodes share its `kwh` by those hours. When a
    car leaves and the next arrives within one step, the action is for the new car, and the dispatch
    gives the other `handover_kw`, a part of `power_kw`.
    """

    kind: Literal["ev_charger"] = "ev_charger"
    carrier: Name
    """What it draws."""
    max_kw: Positive
    """The most that each station draws."""
    sessions: Sessions
    """A file, a list of tables or a DataFrame: `arrival`, `departure`, `kwh` into the car and, for
    a car park, `station`. Times without an offset are on the site's clock."""
    efficiency: Fraction = 1.0
    """The share of the draw that reaches the car, and of what the car gives back."""
    pooled: StrictBool = False
    """Whether one entry of the action sets the sum of all stations. The cars with the least time
    to spare are served first."""
    max_discharge_kw: Amount = 0.0
    """The most that each station gives back. A car never has less than it came with."""

    @model_validator(mode="after")
    def _a_pool_only_charges(self) -> Self:
        if self.pooled and self.max_discharge_kw:
            raise KeyedError("max_discharge_kw", "cannot go with pooled. Remove one of them.")
        return self

    def needs(self) -> set[str]:
        return {self.carrier}

    def declare(self, step: Step) -> None:
        feed = step.link("pool") if self.pooled else self.carrier
        stocks = [self._declare_station(step, i, feed) for i in range(len(self.sessions.stations))]
        if self.sessions.stations != [""]:
            flows = [f for s in stocks if s.handover for f in (s.inflow, s.handover.flow)]
            step.report("power_kw", dict.fromkeys(flows, 1.0))
        if self.pooled:
            most = sum(stock.inflow.high for stock in stocks)
            total = step.flow(None, {self.carrier: -1.0, feed: 1.0}, high=most)
            step.add(Control(step.name, Lever.POOL, total, self.carrier, pooled=stocks))

    def prefix(self, station: int) -> str:
        """What a station's names start with, after that of the device."""
        return f"{name}." if (name := self.sessions.stations[station]) else ""

    def _declare_station(self, step: Step, station: int, feed: str) -> Stock:
        rows, gain = step.timeline.rows, step.hours * self.efficiency
        full = gain * self.max_kw
        share, due, deferred, hours_left, old_due, old_most = np.zeros((6, rows))
        closes = np.ones(rows, dtype=bool)
        for stay in stays(step.timeline, step.name, station, full):
            end = stay.first + len(stay.shares) - stay.hands_over
            own = slice(stay.first, end)
            share[own], due[own] = stay.shares[: end - stay.first], stay.due_kwh
            hours_left[own] = (stay.departure - np.arange(stay.first, end)) * step.hours
            deferred[own] = full * max(stay.departure - end, 0.0)
            closes[stay.first : max(end - 1, stay.first)] = False
            if stay.hands_over:
                old_due[end] += stay.due_kwh
                old_most[end] += min(full * stay.shares[-1], stay.due_kwh)

        prefix = self.prefix(station)
        name, kept = f"{step.name}.{prefix}", np.where(old_due > 0, 0.0, 1.0)
        draw = step.flow(None, {feed: -1.0}, high=share * self.max_kw)
        old = step.flow(f"{prefix}handover_kw", {self.carrier: -1.0}, high=old_most / gain)
        step.report(f"{prefix}power_kw", {draw: 1.0, old: 1.0})
        back: Flow | None = None
        low: Number = 0.0
        if self.max_discharge_kw:
            low = -share * self.max_discharge_kw
            back = step.flow(f"{prefix}discharge_kw", {self.carrier: 1.0}, high=-low)
            step.never_both(draw, back)
        size = USUAL_HOURS * self.efficiency * self.max_kw
        served = Stock(
            f"{name}served_kwh",
            self.carrier,
            inflow=draw,
            outflow=back,
            gain=gain,
            drain=step.hours / self.efficiency,
            retention=kept,
            capacity=due,
            periods=Periods(closes),
            target_low=np.maximum(due - deferred, 0.0),
            handover=Handover(old, old_due, deferred),
            scale=(0.0, size),
        )
        step.add(
            served,
            Shown(f"{name}needed_kwh", served, due, -kept, size),
            Shown(f"{name}hours_left", served, hours_left, 0.0, 2 * USUAL_HOURS),
        )
        if not self.pooled:
            step.add(Control(name[:-1], Lever.PACE, draw, self.carrier, served, low))
        return served

    def audit(self, ledger: Ledger) -> None:
        stations = range(len(self.sessions.stations))
        ledger.agrees("power_kw", sum(self._audit_station(ledger, i) for i in stations))

    def _audit_station(self, ledger: Ledger, station: int) -> Array:
        prefix, gain = self.prefix(station), ledger.hours * self.efficiency
        power, old = ledger.column(f"{prefix}power_kw"), ledger.column(f"{prefix}handover_kw", 0.0)
        back, full = ledger.column(f"{prefix}discharge_kw", 0.0), gain * self.max_kw
        added = gain * (power - old) - ledger.hours / self.efficiency * back
        share, served, due, missed, old_most = np.zeros((5, len(power)))
        for stay in stays(ledger.whole.timeline, ledger.name, station, full):
            rows = stay.first - ledger.first + np.arange(len(stay.shares))
            own = (rows >= 0) & (rows < min(len(power), rows[-1] + 1 - stay.hands_over))
            level = ledger.start(f"{prefix}served_kwh", 0.0) if rows[0] < 0 else 0.0
            if own.any():
                served[rows[own]] = level + np.cumsum(added[rows[own]])
                share[rows[own]], due[rows[own]] = stay.shares[own], stay.due_kwh
                level = served[rows[own][-1]]
            if 0 <= rows[-1] < len(power):
                missed[rows[-1]] += stay.due_kwh - level
                most = min(full * stay.shares[-1], stay.due_kwh - level)
                old_most[rows[-1]] += stay.hands_over * most
        size = max(float(due.max()), full)
        ledger.within(f"{prefix}power_kw", power - old, 0.0, share * self.max_kw, self.max_kw)
        ledger.within(f"{prefix}handover_kw", old, 0.0, old_most / gain, size / gain)
        ledger.within(f"{prefix}discharge_kw", back, 0.0, share * self.max_discharge_kw)
        ledger.within(f"{prefix}served_kwh", served, 0.0, due, size)
        ledger.agrees(f"{prefix}served_kwh", served, size)
        both = (power - old > ledger.tolerance * self.max_kw) & ledger.runs(back)
        ledger.forbid(both, "charges and discharges at once")
        ledger.miss(missed - gain * old, size, f"{prefix}energy is missed when a car leaves")
        ledger.feed(self.carrier, -power)
        ledger.feed(self.carrier, back)
        return power
