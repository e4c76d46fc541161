"""What it takes to write a new kind of device, under names that stay where they are."""

from hubenv.ledger import Ledger
from hubenv.model.blocks import Control, Lever, Stock
from hubenv.model.step import Step
from hubenv.params import Amount, Name
from hubenv.quantities import Efficiency, Energy, Limit, Power, Price

__all__ = [
    "Amount",
    "Control",
    "Efficiency",
    "Energy",
    "Ledger",
    "Lever",
    "Limit",
    "Name",
    "Power",
    "Price",
    "Step",
    "Stock",
]
