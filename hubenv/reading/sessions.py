"""Reads a table of charging sessions: when each car came and left, and the energy that it took."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

from hubenv.base.errors import HubError, suggest

COLUMNS = ("arrival", "departure", "kwh")


def read_sessions(source: Path | pd.DataFrame) -> pd.DataFrame:
    """`arrival`, `departure`, `kwh` and `station`, in the order of station and arrival.

    Times are in UTC if the table gives their offsets, and otherwise as it writes them.
    """
    table, word = (_opened(source), "line") if isinstance(source, Path) else (source.copy(), "row")
    table.columns = pd.Index([str(name).strip().lower() for name in table.columns])
    for name in COLUMNS:
        if name not in table:
            raise HubError(f"has no column '{name}'. {suggest(name, table.columns)}")
    table.index = pd.Index([f"{word} {i + 1 + (word == 'line')}" for i in range(len(table))])
    table = table.dropna(how="all")
    stations = table["station"] if "station" in table else pd.Series("", table.index)
    _refuse(stations.isna(), table, "has no station")
    found = pd.DataFrame({"kwh": pd.to_numeric(table["kwh"], errors="coerce")})
    found["station"] = stations.astype(str).str.strip()
    for name in COLUMNS[:2]:
        found[name] = pd.to_datetime(table[name], errors="coerce", format="ISO8601")
        _refuse(found[name].isna(), table, f"has no {name} such as 2024-03-05 08:30")
    _refuse(~np.isfinite(found["kwh"]) | (found["kwh"] < 0), table, "needs a kwh of 0 or more")
    _refuse(found["departure"] < found["arrival"], table, "has a departure before its arrival")
    found = found.sort_values(["station", "arrival", "departure"], kind="stable")
    _refuse_overlaps(found)
    return found


def _opened(path: Path) -> pd.DataFrame:
    try:
        return pd.read_csv(io.BytesIO(path.read_bytes()), skip_blank_lines=False, dtype=str)
    except OSError as error:
        raise HubError(f"{path} cannot be opened: {error.strerror}.") from None


def _refuse(wrong: "pd.Series[bool]", table: pd.DataFrame, problem: str) -> None:
    if wrong.any():
        place = str(wrong.idxmax())
        cells = ", ".join(f"{name} {table.loc[place, name]!s}" for name in COLUMNS)
        raise HubError(f"{place} {problem}: {cells}. Correct it, or leave it out.")


def _refuse_overlaps(found: pd.DataFrame) -> None:
    before = found.shift()
    clash = (found["station"] == before["station"]) & (found["arrival"] < before["departure"])
    if clash.any():
        i = int(clash.to_numpy().argmax())
        first, second = found.iloc[i - 1], found.iloc[i]
        where = f"station {name}" if (name := second["station"]) else "one station"
        fix = "Leave one out." if name else "Leave one out, or add a column 'station'."
        raise HubError(
            f"{first.name} and {second.name} have two cars at {where}: one arrives at "
            f"{second['arrival']:%Y-%m-%d %H:%M}, before the other leaves at "
            f"{first['departure']:%Y-%m-%d %H:%M}. {fix}"
        )
