"""A generator that the weather drives."""

from typing import Literal

from hubenv.devices.base import Device
from hubenv.ledger import Ledger
from hubenv.model.step import Step
from hubenv.params import Name
from hubenv.quantities import Availability, Capacity, Price


class Renewable(Device):
    """Gives any power from 0 to `capacity_kw * availability`; the rest is curtailed."""

    kind: Literal["renewable"] = "renewable"
    carrier: Name
    """What it makes."""
    capacity_kw: Capacity
    """The rated power."""
    availability: Availability = 1.0
    """The share of the rated power that the weather allows."""
    cost_per_kwh: Price = 0.0
    """Paid for each kWh made."""

    def provides(self, supplied: set[str]) -> set[str]:
        return {self.carrier}

    def declare(self, step: Step) -> None:
        step.flow(
            "power_kw",
            {self.carrier: 1.0},
            high=step["capacity_kw"] * step["availability"],
            cost_per_kwh=step["cost_per_kwh"],
        )

    def audit(self, ledger: Ledger) -> None:
        power = ledger.column("power_kw")
        ledger.within("power_kw", power, 0.0, ledger["capacity_kw"] * ledger["availability"])
        ledger.feed(self.carrier, power)
        ledger.pay(ledger.hours * ledger["cost_per_kwh"] * power)
