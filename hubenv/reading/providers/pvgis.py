"""PVGIS gives all times in UTC, and irradiance as a satellite saw it at one moment of the hour."""

import re

from hubenv.reading.table import Table

_OFFSET = re.compile(r"Irradiance Time Offset \(h\)[:,\s]+(-?\d+(?:[.,] ?\d+)?)")


def annotate(table: Table) -> None:
    """An EPW file is in UTC too, although its header names the site's zone."""
    text = "\n".join(table.prose)
    offset = _OFFSET.search(text)
    if not (offset or re.search(r"^PVGIS|^LOCATION, unknown, -, unknown, ECMWF/ERA", text, re.M)):
        return
    table.known.zone = "UTC"
    if minute := re.fullmatch(r"\d{8}:\d\d(?!00)(\d\d)", table.texts(0)[0]):
        table.known.sampled_hours = int(minute[1]) / 60
    elif offset:
        # It counts from a row's time, which in an EPW file is the end of the hour.
        hours = float(re.sub(", ?", ".", offset[1]))
        table.known.sampled_hours = hours + ("hour ending" in table.names)
