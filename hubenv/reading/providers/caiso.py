"""CAISO's OASIS heads its values `MW` whatever they are. Another column names the item."""

from hubenv.reading.table import Table


def annotate(table: Table) -> None:
    """Items that end in `_PRC` are prices, and the locational ones are per MWh."""
    for at in (at for at, name in enumerate(table.names) if name.upper().endswith("DATA_ITEM")):
        items = set(table.texts(at))
        if any(item.endswith("_PRC") for item in items):
            unit = "USD/MWh" if all(item.startswith("LMP") for item in items) else "MW or a price"
            for name in ("MW", "VALUE", "PRC"):
                table.known.units |= dict.fromkeys(table.matches(name), unit)
