"""What it takes to write a new kind of device, under names that stay where they are."""

from hubenv.base.params import Amount, Name
from hubenv.model.blocks import Control, Lever, Stock
from hubenv.model.ledger import Ledger
from hubenv.model.quantities import Efficiency, Energy, Limit, Power, Price
from hubenv.model.step import Step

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
