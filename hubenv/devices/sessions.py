"""The `sessions` key of a charger, and each car's stay in the rows of a timeline."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import PlainSerializer, PlainValidator, SerializationInfo

from hubenv.base.arrays import Array
from hubenv.base.errors import HubError
from hubenv.model.episodes import STATION
from hubenv.model.timeline import Timeline
from hubenv.reading.sessions import read_sessions


class SessionTable:
    """A table of sessions as it was given, and as it was read. It never changes."""

    def __init__(self, given: Any) -> None:
        self.given = Path(given) if isinstance(given, str | os.PathLike) else None
        if isinstance(given, list | tuple) and all(isinstance(each, dict) for each in given):
            given = pd.DataFrame(given)
        if self.given is None and not isinstance(given, pd.DataFrame):
            raise HubError("must be a file's path, a list of tables or, in Python, a DataFrame.")
        self.table = read_sessions(self.given or given)
        self.stations: list[str] = sorted(set(self.table["station"])) or [""]

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def as_written(self, info: SerializationInfo) -> Any:
        """The path, or else the rows."""
        if self.given is not None:
            return str(self.given)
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
    mine, starts = cars[:, STATION] == station, timeline.episodes.starts
    firsts = starts[episodes[mine]]
    ends = firsts + timeline.episodes.left[firsts] + 1
    rows = cars[mine].tolist()
    begins = [max(math.floor(row[0]), first) for row, first in zip(rows, firsts, strict=True)]
    for i, (arrival, departure, kwh, _) in enumerate(rows):
        steps = np.arange(begins[i], min(math.ceil(departure), ends[i]))
        shares = np.minimum(steps + 1, departure) - np.maximum(steps, arrival)
        due = min(kwh, step_kwh * (departure - arrival))
        yield Stay(begins[i], shares, departure, due, begins[i + 1 : i + 2] == [steps[-1]])
