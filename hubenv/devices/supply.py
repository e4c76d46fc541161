"""A connection to an outside network."""

from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from hubenv.base.errors import KeyedError
from hubenv.base.params import Amount, Name
from hubenv.devices.base import Device
from hubenv.devices.days import TimeOfDay, days_of
from hubenv.devices.demand_charge import DemandCharge
from hubenv.model.blocks import Control, Lever, Stock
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
    """The most that can be bought in a day."""
    day_starts: TimeOfDay | None = None
    """When that day starts, such as `"06:00"`. By default at midnight."""
    co2_kg_per_kwh: Emission = 0.0
    """Emitted for each kWh bought. Sales earn no credit."""
    sell_price: Price | None = None
    """Earned for each kWh sold. Without it nothing can be sold."""
    max_sell_kw: Limit | None = None
    """The most that can be sold."""
    demand_charge_per_kw: Cost = 0.0
    """Paid each month for each kW of the highest purchase in one step."""
    demand_charges: dict[Name, DemandCharge] | None = None
    """Further monthly charges, each a table with its own hours and, if need be, tiers."""

    @model_validator(mode="after")
    def _sales_have_a_price(self) -> Self:
        if self.sell_price is None and self.max_sell_kw:
            raise KeyedError("max_sell_kw", "has no effect without sell_price. Add sell_price.")
        if self.day_starts and self.max_daily_kwh is None:
            raise KeyedError("day_starts", "has no effect without max_daily_kwh. Add that.")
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
            name, days = f"{step.name}.bought_kwh", days_of(step, self.day_starts)
            bought = Stock(name, self.carrier, buy, step.hours, daily, days)
            step.add(bought, Control(step.name, Lever.ALLOWANCE, buy, self.carrier, bought))
        for charge, prefix, key in self.charges():
            charge.declare(step, buy, self.carrier, prefix, key)

    def charges(self) -> Iterator[tuple[DemandCharge, str, str]]:
        """Each demand charge, the start of its names, and the key of its rate."""
        if self.demand_charge_per_kw:
            yield (
                DemandCharge.model_construct(per_kw=self.demand_charge_per_kw),
                "",
                "demand_charge_per_kw",
            )
        for name, charge in (self.demand_charges or {}).items():
            yield charge, f"{name}.", f"demand_charges.{name}.per_kw"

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
            days = days_of(ledger.whole, self.day_starts)
            bought = ledger.count("bought_kwh", ledger.hours * buy, days)
            ledger.within("bought_kwh", bought, 0.0, self.max_daily_kwh)
            ledger.agrees("bought_kwh", bought)
        for charge, prefix, key in self.charges():
            charge.audit(ledger, buy, prefix, key)
