"""EnergyPlus weather files, through pvlib."""

import io

import numpy as np

from hubenv.base.errors import HubError
from hubenv.reading import limits
from hubenv.reading.table import Table

# The unit of each field that a hub can use, and the value from which it means "missing".
_FIELDS = {
    "temp_air": ("degC", 99.9),
    "temp_dew": ("degC", 99.9),
    "relative_humidity": ("%", 999),
    "atmospheric_pressure": ("Pa", 999999),
    **dict.fromkeys(("etr", "etrn", "ghi_infrared", "ghi", "dni", "dhi"), ("W/m2", 9999)),
    "wind_direction": ("deg", 999),
    "wind_speed": ("m/s", 999),
    "albedo": ("1", 999),
}


def is_epw(text: str) -> bool:
    return text.startswith("LOCATION,") and "\nDATA PERIODS," in text


def read(text: str) -> Table:
    from pvlib.iotools import read_epw

    limits.table_fits(text.count("\n"), 35)
    frame, site = read_epw(io.StringIO(text))
    lines = np.arange(len(frame)) + 9
    columns = {name: frame[name] for name in ("year", "month", "day")}
    # Programs write the minutes as 15 to 60, as 0 to 45 or not at all, so the rows are counted.
    hours = frame.groupby(["year", "month", "day", "hour"])
    sizes = hours["minute"].transform("size").to_numpy()
    if (count := int(np.median(sizes))) == 1:
        columns["hour ending"] = frame["hour"]
    elif 60 % count or (sizes != count).any():
        at = int(np.argmax(sizes != count))
        raise HubError(
            f"row {lines[at]}: this hour has {sizes[at]} rows. "
            "Give each hour the same number, and one that divides 60."
        )
    else:
        columns |= {"start hour": frame["hour"] - 1, "minute": hours.cumcount() * 60 // count}
    units = {len(columns) + at: f"({unit})" for at, (unit, _) in enumerate(_FIELDS.values())}
    for name, (_, missing) in _FIELDS.items():
        columns[name] = frame[name].where(frame[name] < missing)
    return Table(
        list(columns),
        [column.astype(float).tolist() for column in columns.values()],
        lines,
        units,
        [["time zone", str(site["TZ"])], *(line.split(",") for line in text.split("\n", 7)[:7])],
    )
