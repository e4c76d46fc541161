"""What is true of one provider's files, and cannot be read from them. One file for each."""

from hubenv.reading.providers import caiso, omie, open_meteo, pvgis
from hubenv.reading.table import Table


def annotate(table: Table) -> Table:
    """The table, with what its provider's manual says about it."""
    for provider in (caiso, omie, open_meteo, pvgis):
        provider.annotate(table)
    return table
