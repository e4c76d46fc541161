"""Generators that the weather drives."""

from abc import abstractmethod
from typing import Literal

from hubenv.base.arrays import Number
from hubenv.base.params import Name
from hubenv.devices.base import Device
from hubenv.model.inputs import Inputs
from hubenv.model.ledger import Ledger
from hubenv.model.quantities import Availability, Capacity, Price
from hubenv.model.step import Step


class Generator(Device):
    """Gives any power from 0 to what the weather allows; the rest is curtailed."""

    carrier: Name
    """What it makes."""
    cost_per_kwh: Price = 0.0
    """Paid for each kWh made."""

    @abstractmethod
    def available_kw(self, inputs: Inputs) -> Number:
        """The most that it can give in each step."""

    def provides(self, supplied: set[str]) -> set[str]:
        return {self.carrier}

    def declare(self, step: Step) -> None:
        most, cost = self.available_kw(step), step["cost_per_kwh"]
        step.flow("power_kw", {self.carrier: 1.0}, high=most, cost_per_kwh=cost)

    def audit(self, ledger: Ledger) -> None:
        power = ledger.column("power_kw")
        ledger.within("power_kw", power, 0.0, self.available_kw(ledger))
        ledger.feed(self.carrier, power)
        ledger.pay(ledger.hours * ledger["cost_per_kwh"] * power)


class Renewable(Generator):
    """Gives any power from 0 to `capacity_kw * availability`; the rest is curtailed."""

    kind: Literal["renewable"] = "renewable"
    capacity_kw: Capacity
    """The rated power."""
    availability: Availability = 1.0
    """The share of the rated power that the weather allows."""

    def available_kw(self, inputs: Inputs) -> Number:
        return inputs["capacity_kw"] * inputs["availability"]
