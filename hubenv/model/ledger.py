"""The books that an audit keeps while each device checks its part of a schedule."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubenv.base.arrays import Array, Flags, Number
from hubenv.base.errors import HubError, suggest
from hubenv.base.params import Params
from hubenv.model.episodes import Window, run_of
from hubenv.model.inputs import Inputs
from hubenv.model.timeline import Periods, Timeline


@dataclass
class Books:
    """What all devices together have entered."""

    timeline: Timeline
    schedule: pd.DataFrame
    tolerance: float
    whole: Timeline
    """The same rows, or for a window those of its run."""
    fed_kw: dict[str, dict[str, Number]] = field(default_factory=dict)
    """By carrier, then device."""
    gross_kw: dict[str, Number] = field(default_factory=dict)
    demand_kw: dict[str, Number] = field(default_factory=dict)
    money: float = 0.0
    co2_kg: float = 0.0
    missed_kwh: float = 0.0
    breach_kwh: float = 0.0
    sag_kwh: float = 0.0
    penalties: float = 0.0
    """Those at a device's own price."""
    violations: list[str] = field(default_factory=list)
    shortfalls: list[str] = field(default_factory=list)

    @cached_property
    def _columns(self) -> dict[Any, NDArray[Any]]:
        """Taking them from pandas one at a time would be most of a short audit's time."""
        names, values = self.schedule.columns.tolist(), self.schedule.to_numpy().T.copy()
        return dict(zip(names, values, strict=True))

    def column(self, name: str, default: Number | None = None) -> Array:
        """A column of the schedule, or `default` where it has none."""
        if name not in self._columns:
            if default is None:
                known = map(str, self.schedule.columns)
                raise HubError(f"the schedule has no column '{name}'. {suggest(name, known)}")
            return np.full(self.timeline.rows, default, dtype=np.float64)
        if len(self._columns) < self.schedule.shape[1] and sum(self.schedule.columns == name) > 1:
            raise HubError(f"the schedule has the column '{name}' twice. Keep one.")
        values = self._columns[name]
        if values.dtype != np.float64:
            values = pd.to_numeric(pd.Series(values), errors="coerce").to_numpy(dtype=np.float64)
        if not np.isfinite(values).all():
            step = np.argmin(np.isfinite(values)) + 1
            raise HubError(f"the schedule's column '{name}' is not a number at step {step}.")
        return values

    def describe(self, excess: Number, scale: Number, text: str) -> list[str]:
        """One line about the steps where `excess` is above the tolerance; none if it never is."""
        excess = np.full(self.timeline.rows, excess, dtype=np.float64)
        if excess.max() <= 1e-12:
            return []
        size = np.max(np.abs(scale), where=np.isfinite(scale), initial=0.0)
        steps = np.flatnonzero(excess > self.tolerance * size + 1e-12) + 1
        if not len(steps):
            return []
        listed = ", ".join(map(str, steps[:8])) + (", ..." if len(steps) > 8 else "")
        return [f"{text} by up to {excess.max():.6g} at step{'s' * (len(steps) > 1)} {listed}"]


class Ledger(Inputs):
    """One device's inputs, its columns of the schedule, and the means to enter what they imply."""

    def __init__(self, name: str, device: Params, books: Books) -> None:
        super().__init__(name, device, books.timeline)
        self._books = books
        self.tolerance = books.tolerance
        episode = books.timeline.members[0]
        self.whole, self.first = Inputs(name, device, books.whole), run_of(episode)[1]
        """For a window, the inputs of its whole run, and its first step there."""
        self.open_ended = episode.open_ended
        self._initial = episode.initial if isinstance(episode, Window) else {}

    def start(self, variable: str, usual: float) -> float:
        """One of this device's variables of the state before the first step."""
        return self._initial.get(f"{self.name}.{variable}", usual)

    def part(self, values: NDArray[Any]) -> NDArray[Any]:
        """The audited steps of values for the rows of `whole`."""
        return values[self.first : self.first + self.timeline.rows]

    def column(self, column: str, default: Number | None = None) -> Array:
        """One of this device's columns. With a `default`, the schedule may leave it out."""
        return self._books.column(f"{self.name}.{column}", default)

    def within(
        self, what: str, values: Number, low: Number, high: Number, size: float = 0.0
    ) -> None:
        """Note a violation wherever `values` leave their limits. Rounding is of `size` at least."""
        scale = max(np.abs(values).max(), np.abs(low).max(), size)
        books, subject = self._books, f"{self.name}: {what} is"
        books.violations += books.describe(low - values, scale, f"{subject} below its minimum")
        books.violations += books.describe(values - high, scale, f"{subject} above its maximum")

    def agrees(self, column: str, values: Number, scale: Number = 0.0) -> None:
        """Note a violation where the schedule states another value than the equations give."""
        stated = self.column(column, values)
        text = f"{self.name}: {column} differs from what the equations give"
        size = np.maximum(np.abs(values), scale)
        self._books.violations += self._books.describe(np.abs(stated - values), size, text)

    def forbid(self, wrong: Flags, what: str) -> None:
        """Note a violation at the steps that are `wrong`."""
        if wrong.any():
            steps = ", ".join(map(str, np.flatnonzero(wrong)[:8] + 1))
            self._books.violations.append(f"{self.name}: {what} at step {steps}")

    def days(self) -> list[NDArray[np.intp]]:
        """The steps of each calendar day."""
        dates = self.timeline.times.astype("datetime64[D]")
        return [np.flatnonzero(dates == date) for date in np.unique(dates)]

    def count(self, variable: str, added: Array, periods: Periods) -> Array:
        """The running sum of `added` in each of `whole`'s periods, on top of the first state."""
        starts = np.flatnonzero(self.part(periods.opens)[1:]) + 1
        sums = [np.cumsum(each) for each in np.split(added, starts)]
        return np.concatenate([sums[0] + self.start(variable, 0.0), *sums[1:]])

    def runs(self, kw: Array) -> Flags:
        """Where a power is above zero by more than rounding."""
        return np.asarray(kw > self.tolerance * np.max(kw) + 1e-12)

    def feed(self, carrier: str, kw: Number) -> None:
        """Enter power that goes onto a carrier; negative for power taken from it."""
        books = self._books
        fed = books.fed_kw.setdefault(carrier, {})
        fed[self.name] = fed.get(self.name, 0.0) + kw
        books.gross_kw[carrier] = books.gross_kw.get(carrier, 0.0) + np.abs(kw)

    def hold(self, carrier: str, kwh: Number) -> None:
        """Enter a store's size. Its power is a difference of levels, and has their rounding."""
        gross = self._books.gross_kw
        gross[carrier] = gross.get(carrier, 0.0) + 1e-6 * kwh / self.hours

    def demand(self, carrier: str, kw: Number) -> None:
        """Enter demand that may be reported as unserved."""
        self._books.demand_kw[carrier] = self._books.demand_kw.get(carrier, 0.0) + kw

    def pay(self, money: Number) -> None:
        """Enter what is paid in each step."""
        self._books.money += float(np.full(self.timeline.rows, money, dtype=np.float64).sum())

    def emit(self, kg: Array) -> None:
        """Enter the CO2 of each step."""
        self._books.co2_kg += float(kg.sum())

    def miss(
        self,
        kwh: NDArray[np.floating],
        scale: Number,
        what: str,
        *,
        breach: bool = False,
        price: float | None = None,
    ) -> None:
        """Enter energy by which a target is missed, or a level is out of range. Both are priced."""
        books = self._books
        books.shortfalls += books.describe(kwh.astype(float), scale, f"{self.name}: {what}")
        if breach:
            books.breach_kwh += _beyond_rounding(kwh, scale)
        elif price is not None:
            books.penalties += price * _beyond_rounding(kwh, scale)
        else:
            books.missed_kwh += _beyond_rounding(kwh, scale)

    def sag(self, kwh: Array, scale: Number, what: str) -> None:
        """Enter energy by which standing loss alone leaves a level below its minimum."""
        self._books.shortfalls += self._books.describe(kwh, scale, f"{self.name}: {what}")
        self._books.sag_kwh += _beyond_rounding(kwh, scale)

    def overstep(self, kwh: Array, scale: Number, what: str) -> None:
        """Note a violation by which a level is out of range, and price it like any such level."""
        self._books.violations += self._books.describe(kwh, scale, f"{self.name}: {what}")
        self._books.breach_kwh += _beyond_rounding(kwh, scale)


def _beyond_rounding(kwh: NDArray[np.floating], scale: Number) -> float:
    return float(kwh[kwh > 1e-9 * scale].sum())
