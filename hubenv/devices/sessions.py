"""The `sessions` key of a charger, and each car's stay in the rows of a timeline.

`kwh` goes into the car, `station` is optional, and other columns are ignored. The table is a CSV,
TSV, xlsx or Parquet file, a list of TOML tables, or a DataFrame. Encodings, separators, numbers and
dates are read as for series. Settle what a file leaves open with
`sessions = { file = "sessions.csv", day_first = true, timezone = "UTC" }`.

Times without an offset are on the site's clock, and an hour that the clocks repeat is taken as the
first. A hub without series has the days of its sessions. A departure before its arrival, two cars
at one station, and a table that lies wholly outside the series are errors.

A need beyond what the stay allows costs nothing, and `hubenv check` reports it.
"""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import PlainSerializer, PlainValidator, SerializationInfo, StrictBool, StrictInt

from hubenv.base.arrays import Array
from hubenv.base.errors import HubError
from hubenv.base.params import Name, Params
from hubenv.model.episodes import ARRIVAL, DEPARTURE, STATION
from hubenv.model.timeline import Timeline
from hubenv.reading.options import ReadOptions
from hubenv.reading.sessions import COLUMNS, read_sessions


class SessionFile(Params):
    """In place of a path, for a file that leaves something open."""

    file: Name
    """A CSV, TSV, xlsx or Parquet file."""
    timezone: Name | None = None
    """The clock of times without an offset, if it is not the site's."""
    day_first: StrictBool | None = None
    """Whether 01/02/2024 is 1 February (true) or 2 January (false)."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    sheet: StrictInt | Name | None = None
    """The sheet of a workbook: its name, or its number, from 1."""
    encoding: Name | None = None
    """The text encoding, such as "cp1252"."""


class SessionTable:
    """A table of sessions as it was given, and as it was read. It never changes."""

    def __init__(self, given: Any) -> None:
        if isinstance(given, str | os.PathLike):
            given = {"file": given}
        self._file: dict[str, Any] = {}
        if isinstance(given, dict) and not given.keys() & COLUMNS:
            keys = {
                str(k): os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in given.items()
            }
            self._file = SessionFile(**keys).model_dump(exclude_none=True)
            given = Path(self._file["file"])
        elif isinstance(given, list | tuple) and all(isinstance(each, dict) for each in given):
            given = pd.DataFrame(given, dtype=object)
        elif not isinstance(given, pd.DataFrame):
            raise HubError(
                "must be a file's path, a list of tables such as [{ arrival = 2024-03-05T08:30:00, "
                "departure = 2024-03-05T17:00:00, kwh = 12 }] or, in Python, a DataFrame."
            )
        options = ReadOptions(**{key: each for key, each in self._file.items() if key != "file"})
        try:
            self.table = read_sessions(given, options)
        except HubError as error:
            key = re.search(rf"[Ss]et ({'|'.join(SessionFile.model_fields)})\b", str(error))
            if key is None or not self._file:
                raise
            raise HubError(
                f'{error} Write sessions = {{ file = "...", {key[1]} = ... }}.'
            ) from None
        self.stations: list[str] = sorted(set(self.table["station"])) or [""]

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def as_written(self, info: SerializationInfo) -> Any:
        """The file, or else the rows."""
        if self._file:
            return dict(self._file) if len(self._file) > 1 else self._file["file"]
        if not info.mode_is_json():
            return self
        return self.rows()

    def rows(self) -> Any:
        """The table as plain data, from which it can be read again."""
        return self.table.astype({"arrival": str, "departure": str}).to_dict("records")


Sessions = Annotated[
    SessionTable,
    PlainValidator(lambda given: given if isinstance(given, SessionTable) else SessionTable(given)),
    PlainSerializer(SessionTable.as_written),
]


class Stay(NamedTuple):
    """One car at one station."""

    first: int
    """The first row in which it is there."""
    shares: Array
    """The share of that row, and of each that follows, for which it is there."""
    departure: float
    """In rows. It is beyond the last only in an excerpt."""
    due_kwh: float
    """What it needs, or what its stay allows if that is less."""
    hands_over: bool
    """Whether the next car arrives within the step in which this one leaves."""


def stays(timeline: Timeline, name: str, station: int, step_kwh: float) -> Iterator[Stay]:
    """The cars at one station of a charger that can deliver `step_kwh` in a step."""
    cars, episodes = timeline.sessions(name)
    mine = (cars[:, STATION] == station) & (cars[:, DEPARTURE] > cars[:, ARRIVAL])
    firsts = timeline.episodes.starts[episodes[mine]]
    ends = firsts + timeline.episodes.left[firsts] + 1
    rows = cars[mine].tolist()
    begins = [max(math.floor(row[0]), first) for row, first in zip(rows, firsts, strict=True)]
    for i, (arrival, departure, kwh, _) in enumerate(rows):
        steps = np.arange(begins[i], min(math.ceil(departure), ends[i]))
        shares = np.minimum(steps + 1, departure) - np.maximum(steps, arrival)
        due = min(kwh, step_kwh * (departure - arrival))
        yield Stay(begins[i], shares, departure, due, begins[i + 1 : i + 2] == [steps[-1]])
