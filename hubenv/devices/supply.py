"""A connection to an outside network."""

from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from hubenv.base.arrays import Array
from hubenv.base.errors import KeyedError
from hubenv.base.params import Amount, Name
from hubenv.devices.base import Device
from hubenv.model.blocks import Control, Lever, Peak, Stock
from hubenv.model.formulas import Formula
from hubenv.model.ledger import Ledger
from hubenv.model.quantities import Cost, Emission, Limit, Price
from hubenv.model.step import Step


class Supply(Device):
    """Buys a carrier and, with a `sell_price`, also sells it, but never both in one step.

    cost = h * (price * buy_kw - sell_price * sell_kw)
    co2  = h * co2_kg_per_kwh * buy_kw

    Each calendar month also costs `demand_charge_per_kw` times its highest purchase among the steps
    in which that key is above 0. An episode that holds part of a month pays that part of the rate.
    """

    kind: Literal["supply"] = "supply"
    carrier: Name
    """What it buys."""
    price: Price = 0.0
    """Paid for each kWh bought."""
    max_kw: Limit | None = None
    """The most that can be bought."""
    max_daily_kwh: Amount | None = None
    """The most that can be bought on a calendar day."""
    co2_kg_per_kwh: Emission = 0.0
    """Emitted for each kWh bought. Sales earn no credit."""
    sell_price: Price | None = None
    """Earned for each kWh sold. Without it nothing can be sold."""
    max_sell_kw: Limit | None = None
    """The most that can be sold."""
    demand_charge_per_kw: Cost = 0.0
    """Paid each month for each kW of the highest purchase in one step."""

    @model_validator(mode="after")
    def _sales_have_a_price(self) -> Self:
        if self.sell_price is None and self.max_sell_kw:
            raise KeyedError("max_sell_kw", "has no effect without sell_price. Add sell_price.")
        return self

    def provides(self, supplied: set[str]) -> set[str]:
        return {self.carrier}

    def declare(self, step: Step) -> None:
        daily = np.inf if self.max_daily_kwh is None else self.max_daily_kwh
        buy = step.flow(
            "buy_kw",
            {self.carrier: 1.0},
            high=np.minimum(step.limit("max_kw"), daily / step.hours),
            cost_per_kwh=step["price"],
            co2_kg_per_kwh=step["co2_kg_per_kwh"],
            item="purchases",
        )
        if self.sell_price is not None:
            sell = step.flow(
                "sell_kw",
                {self.carrier: -1.0},
                high=step.limit("max_sell_kw"),
                cost_per_kwh=-step["sell_price"],
                item="sales",
            )
            step.never_both(buy, sell)
        if self.max_daily_kwh is not None:
            name, days = f"{step.name}.bought_kwh", step.timeline.days
            bought = Stock(name, self.carrier, buy, step.hours, daily, days)
            step.add(bought, Control(step.name, Lever.ALLOWANCE, buy, self.carrier, bought))
        if self.demand_charge_per_kw:
            months, item = step.timeline.months, f"{step.name}.demand_charge"
            peak = Peak(f"{step.name}.peak_kw", buy, self._peak_rate(step), months, item)
            step.add(peak, Control(f"{step.name}.peak", Lever.PEAK, buy, self.carrier, peak))

    def _peak_rate(self, step: Step) -> Array:
        """The rate for the part of each month that the episode holds."""
        timeline, rate = step.timeline, step["demand_charge_per_kw"]
        months = timeline.months
        step.refuse(
            isinstance(self.demand_charge_per_kw, str | Formula),
            "demand_charge_per_kw",
            "cannot be a series, as a month's rate is known ahead",
            'Give a number, or a timetable such as { "jun-sep" = 8, other = 5 }.',
        )
        step.refuse(
            (rate > 0) & (rate < months.reduce(np.maximum, rate)),
            "demand_charge_per_kw",
            "has two rates within one month",
            "Give each month one rate, and 0 for the hours that do not count.",
        )
        month = timeline.times.astype("datetime64[M]")
        length = (month + np.timedelta64(1, "M")).astype("datetime64[m]") - month
        # On the local clock, so that a month with a change of the clock is still one month.
        first, last = months.starts[months.index], np.arange(timeline.rows) + months.left
        held = timeline.times[last] - timeline.times[first]
        held = np.maximum(held.astype(np.int64), 0) + timeline.step_minutes
        return np.asarray(rate * held / length.astype(np.int64))

    def audit(self, ledger: Ledger) -> None:
        buy, sell = ledger.column("buy_kw"), ledger.column("sell_kw", 0.0)
        sells = self.sell_price is not None
        ledger.within("buy_kw", buy, 0.0, ledger.limit("max_kw"))
        ledger.within("sell_kw", sell, 0.0, ledger.limit("max_sell_kw") if sells else 0.0)
        ledger.forbid(ledger.runs(buy) & ledger.runs(sell), "buys and sells at once")
        ledger.feed(self.carrier, buy - sell)
        ledger.pay(ledger.hours * ledger["price"] * buy)
        if sells:
            ledger.pay(-ledger.hours * ledger["sell_price"] * sell)
        ledger.emit(ledger.hours * ledger["co2_kg_per_kwh"] * buy)
        if self.max_daily_kwh is not None:
            bought = np.concatenate([np.cumsum(buy[day]) for day in ledger.days()]) * ledger.hours
            ledger.within("bought_kwh", bought, 0.0, self.max_daily_kwh)
            ledger.agrees("bought_kwh", bought)
        if self.demand_charge_per_kw:
            self._audit_peaks(ledger, buy)

    def _audit_peaks(self, ledger: Ledger, buy: Array) -> None:
        rate, paid = np.full(len(buy), ledger["demand_charge_per_kw"]), np.zeros(len(buy))
        times = pd.DatetimeIndex(ledger.timeline.times)
        for rows in pd.Series(buy).groupby([times.year, times.month]).indices.values():
            first, last = times[rows[0]], times[rows[-1]]
            hours = max((last - first).total_seconds() / 3600, 0.0) + ledger.hours
            paid[rows[-1]] = np.max(rate[rows] * buy[rows]) * hours / (24 * first.days_in_month)
        ledger.pay(paid)
