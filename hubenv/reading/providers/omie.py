"""OMIE's day-ahead prices: year, month, day, period, Portugal's price and Spain's."""

from hubenv.reading.table import Table


def annotate(table: Table) -> None:
    """Periods are counted straight through each day of Spain's clock."""
    if any(line.startswith("MARGINALPDBC") for line in table.prose):
        table.known.zone = "Europe/Madrid"
        table.known.units = dict.fromkeys((4, 5), "EUR/MWh")
        table.known.options["hour_25"] = "last"
