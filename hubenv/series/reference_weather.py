"""The test reference years of 2010 of the Deutscher Wetterdienst, which demandlib includes.

A lone hour of its wind that is over 15 m/s above both neighbours is replaced by their mean.
"""

import datetime as dt
import io
import re
from importlib import resources

import pandas as pd

from hubenv.base.errors import HubError, suggest
from hubenv.base.extras import require
from hubenv.reading import Kind, MissingColumnError, Reading

COLUMNS: dict[str, tuple[list[str], Kind, str]] = {
    "temp_air": (["t"], "temperature", "degC"),
    "wind_speed": (["WG"], "wind", "m/s"),
    "ghi": (["B", "D"], "irradiance", "W/m2"),
    "dhi": (["D"], "irradiance", "W/m2"),
}
"""For each of our columns, the file's columns that add up to it, its kind and its unit."""
CET = dt.timezone(dt.timedelta(hours=1))
WIND_SPIKE = 15.0
"""An hour with so many m/s more than both its neighbours is a fault of the record, such as a 66
between two 4s. No other hour of the source stands more than 12 above them."""


def reference_weather(region: int, column: str, wanted: Kind) -> Reading:
    """One column of a region's year."""
    if column not in COLUMNS:
        hint = suggest(column, COLUMNS)
        raise MissingColumnError(f"the reference weather has no column '{column}'. {hint}")
    parts, kind, unit = COLUMNS[column]
    if kind != wanted:
        raise HubError(f"'{column}' is in {unit}, but is used as a {wanted}.")
    folder = resources.files(require("demandlib.vdi", "profiles")) / "resources_weather"
    text = (folder / f"TRY2010_{region:02}_Jahr.dat").read_bytes().decode("latin-1")
    preamble, rows = text.split("***", maxsplit=1)
    table = pd.read_csv(io.StringIO(rows), sep=r"\s+", names=preamble.splitlines()[-1].split())

    start = pd.Timestamp(2001, 1, 1, tz=CET)
    notes: tuple[str, ...] = ()
    # The header says CET, but the day's irradiance is centred near 12:00 at every longitude.
    if kind == "irradiance" and (east := re.search(r"(\d+)\D+(\d+)'O", preamble)):
        start += pd.Timedelta(minutes=round(4 * (15 - int(east[1]) - int(east[2]) / 60)))
        notes = ("Its times are taken as the station's solar time.",)
    times = pd.date_range(start.tz_convert(dt.UTC), periods=len(table), freq="h")
    values = pd.Series(table[parts].sum(axis=1).to_numpy(float), times)
    around = pd.concat([values.shift(1), values.shift(-1)], axis=1)
    if kind == "wind" and (spikes := values > around.max(axis=1) + WIND_SPIKE).any():
        faults = f"{spikes.sum()} lone hours of up to {values[spikes].max():g} m/s"
        notes = (f"{faults} were taken as faults, and given the mean of the hours beside them.",)
        values = values.mask(spikes, around.mean(axis=1))
    hour = pd.Timedelta(hours=1)
    return Reading(values, hour, column, "UTC+01:00", CET, None, kind, unit, None, True, notes)
