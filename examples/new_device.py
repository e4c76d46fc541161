"""A new kind of device in one file: a load that may be curtailed, at a price and within a budget.

Once this file is imported, hub files can say `kind = "curtailable_load"`.
"""

from typing import Literal

import numpy as np

from hubenv.authoring import Amount, Control, Ledger, Lever, Name, Power, Price, Step, Stock
from hubenv.devices import Device


class CurtailableLoad(Device):
    """Draws `power_kw`, less what is curtailed. What is not drawn is never made up for."""

    kind: Literal["curtailable_load"] = "curtailable_load"
    carrier: Name
    """What it draws."""
    power_kw: Power
    """The load."""
    daily_kwh: Amount
    """The most that can be curtailed on a calendar day at `cost_per_kwh`."""
    cost_per_kwh: Price
    """Paid for each kWh curtailed within that budget."""
    excess_cost_per_kwh: Price
    """Paid for each kWh curtailed outside it, as in an outage."""

    def needs(self) -> set[str]:
        return {self.carrier}

    def declare(self, step: Step) -> None:
        load = step["power_kw"]
        step.flow("power_kw", {self.carrier: -1.0}, low=load, high=load)
        # Both ways of curtailing draw on one balance, so together they give back at most the load.
        room = step.link("room")
        step.flow(None, {room: 1.0}, high=load)
        relief = {self.carrier: 1.0, room: -1.0}
        curtailed = step.flow("curtailed_kw", relief, high=load, cost_per_kwh=step["cost_per_kwh"])
        step.flow("excess_kw", relief, high=load, cost_per_kwh=step["excess_cost_per_kwh"])
        # The budget links one step to the next, so the agent decides how fast it is used.
        used = Stock(
            f"{step.name}.curtailed_kwh",
            self.carrier,
            inflow=curtailed,
            gain=step.hours,
            capacity=self.daily_kwh,
            periods=step.timeline.days,
        )
        step.add(used, Control(step.name, Lever.ALLOWANCE, curtailed, self.carrier, owner=used))

    def audit(self, ledger: Ledger) -> None:
        load = ledger["power_kw"]
        curtailed, excess = ledger.column("curtailed_kw"), ledger.column("excess_kw")
        ledger.agrees("power_kw", load)
        ledger.within("curtailed_kw", curtailed, 0.0, load)
        ledger.within("excess_kw", excess, 0.0, load)
        ledger.within("all curtailment", curtailed + excess, 0.0, load)
        days = [ledger.hours * np.cumsum(curtailed[day]) for day in ledger.days()]
        days[0] += ledger.start("curtailed_kwh", 0.0)  # A training window can begin at noon.
        used = np.concatenate(days)
        ledger.within("curtailed_kwh", used, 0.0, self.daily_kwh)
        ledger.agrees("curtailed_kwh", used)
        ledger.feed(self.carrier, -load)
        ledger.feed(self.carrier, curtailed + excess)
        ledger.pay(ledger.hours * ledger["cost_per_kwh"] * curtailed)
        ledger.pay(ledger.hours * ledger["excess_cost_per_kwh"] * excess)
