"""A load that must be served when it occurs."""

from typing import Literal

from hubenv.base.params import Name
from hubenv.devices.base import Device
from hubenv.model.ledger import Ledger
from hubenv.model.quantities import Efficiency, Power
from hubenv.model.step import Step


class Demand(Device):
    """Draws `power_kw / efficiency`. What the hub cannot serve is reported and priced."""

    kind: Literal["demand"] = "demand"
    carrier: Name
    """What it draws."""
    power_kw: Power
    """The load."""
    efficiency: Efficiency = 1.0
    """The share of the draw that reaches the load."""

    def needs(self) -> set[str]:
        return {self.carrier}

    def declare(self, step: Step) -> None:
        draw = step["power_kw"] / step["efficiency"]
        step.flow("power_kw", {self.carrier: -1.0}, low=draw, high=draw)
        step.may_go_unserved(self.carrier, draw)

    def audit(self, ledger: Ledger) -> None:
        draw = ledger["power_kw"] / ledger["efficiency"]
        ledger.agrees("power_kw", draw)
        ledger.feed(self.carrier, -draw)
        ledger.demand(self.carrier, draw)
