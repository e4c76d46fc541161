"""Reads columns of clean tables: ISO times in the first column or the index."""

import datetime as dt
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd

from hubenv.errors import suggest
from hubenv.reading.options import Kind, ReadOptions
from hubenv.reading.result import MissingColumnError, Reading


class Reader:
    """Reads columns from files, and parses each file once."""

    def __init__(self) -> None:
        self._frames: dict[Path, pd.DataFrame] = {}

    def _frame(self, source: Path | pd.DataFrame) -> pd.DataFrame:
        if isinstance(source, pd.DataFrame):
            dated = isinstance(source.index, pd.DatetimeIndex)
            return source if dated else source.set_index(source.columns[0])
        if source not in self._frames:
            self._frames[source] = pd.read_csv(source, index_col=0)
        return self._frames[source]

    def columns(self, source: Path | pd.DataFrame, options: ReadOptions) -> list[str]:
        """The headers of the columns that hold numbers."""
        return [str(name) for name in self._frame(source).select_dtypes("number")]

    def read(
        self,
        source: Path | pd.DataFrame,
        options: ReadOptions,
        *,
        wanted: Kind | None = None,
        default_zone: str | None = None,
    ) -> Reading:
        """One column, in the unit of the kind that is `wanted`."""
        frame, name = self._frame(source), options.column or ""
        if name not in frame:
            raise MissingColumnError(f"no column '{name}'. {suggest(name, frame.columns)}")
        times = pd.DatetimeIndex(pd.to_datetime(frame.index))
        if times.tz is None and (zone := options.timezone or default_zone):
            times = times.tz_localize(ZoneInfo(zone), ambiguous="infer")
        clock = times.tz
        times = times.tz_convert(dt.UTC) if clock else times.tz_localize(dt.UTC)
        step = pd.Timedelta((times[1:] - times[:-1]).min())
        values = pd.Series(frame[name].to_numpy(float), times).asfreq(step)
        words = str(clock) if clock else None
        return Reading(values, step, name, words, clock, None, wanted, None, None, False, ())
