"""Open-Meteo, whose files show by their preamble."""

import re

from hubenv.reading.table import Table

_MEANS = re.compile(
    r"((shortwave|direct|diffuse|terrestrial)_radiation|(direct_normal|global_tilted)_irradiance)"
    r"(?!_instant|_sum)"
)
_NOTE = "Open-Meteo's radiation is the mean over the step before each time."


def annotate(table: Table) -> None:
    """Columns named `_instant` are no means, and keep their times."""
    if "utc offset seconds" in table.pairs:
        table.known.ending = {
            at: _NOTE for at, name in enumerate(table.names) if _MEANS.match(name)
        }
