"""The ways in: `Reader` for many columns of many files, and `read_series` for one."""

import datetime as dt
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from hubenv.base.errors import HubError
from hubenv.reading.axis import Timing
from hubenv.reading.column import numeric_columns, read_column
from hubenv.reading.options import Hour25, Kind, ReadOptions, Stamp
from hubenv.reading.providers import annotate, citylearn
from hubenv.reading.result import MissingColumnError, Reading
from hubenv.reading.sources import from_frame, open_file
from hubenv.reading.table import Table, quoted
from hubenv.reading.time_columns import candidates, choose
from hubenv.reading.units import Unit
from hubenv.reading.untimed import count_times
from hubenv.reading.wide import lengthen
from hubenv.reading.years import onto_year

Source = Path | pd.DataFrame


class Reader:
    """Reads columns from files, and parses each file once. It does not notice later changes."""

    def __init__(self, together: Sequence[tuple[Source, ReadOptions]] = ()) -> None:
        """`together` are a site's files, among which one without times may find its own."""
        self._together = together
        # The source is kept so that no other DataFrame can take its id.
        self._tables: dict[tuple[object, ...], tuple[Source, list[Table]]] = {}
        self._timings: dict[tuple[object, ...], Timing] = {}

    def columns(self, source: Source, options: ReadOptions) -> list[str]:
        """The headers of the columns that hold numbers, other than times."""
        with naming(source):
            table, _ = self._table(source, options)
            timing = choose(table, options.time_column)[2]
            return [table.labels[at] for at in numeric_columns(table, timing)]

    def read(
        self,
        source: Source,
        options: ReadOptions,
        *,
        wanted: Kind | None = None,
        default_zone: str | None = None,
        default_unit: Unit | None = None,
    ) -> Reading:
        """One column, in the unit of its kind.

        A column that states no unit is in `default_unit`, or else in that of the `wanted` kind.
        Times for which neither the file nor the options name a zone are in `default_zone`.
        """
        return self._read(source, options, wanted, default_zone, default_unit, strict=False)

    def _read(
        self,
        source: Source,
        options: ReadOptions,
        wanted: Kind | None,
        default_zone: str | None,
        default_unit: Unit | None,
        *,
        strict: bool,
    ) -> Reading:
        with naming(source), np.errstate(over="ignore", invalid="ignore"):
            table, options = self._table(source, options)
            given = options.model_dump(exclude_none=True)
            if table.known.calendar and options.stamp not in (None, "start"):
                raise HubError("it has no stamps. Remove stamp: start is where row 1 begins.")
            options = ReadOptions(**{**table.known.options, **given})
            if options.column:
                table.find(options.column)
            of_times = options.model_dump(exclude={"column", "unit", "decimal", "cumulative"})
            key = (id(table), default_zone, *of_times.values())
            if key not in self._timings:
                self._timings[key] = Timing(table, options, default_zone)
            timing = self._timings[key]
            if strict:
                timing.require_zone()
            reading = read_column(timing, options, wanted, default_unit, strict=strict)
            return onto_year(reading, options.year) if options.year else reading

    def _table(self, source: Source, options: ReadOptions) -> tuple[Table, ReadOptions]:
        """The table to read from, and the options that are left to apply to it."""
        identity = id(source) if isinstance(source, pd.DataFrame) else source
        parsing = {"sheet", "encoding", "time_column", "decimal", "start", "step_minutes"}
        key = (identity, *options.model_dump(include=parsing).values())
        if key not in self._tables:
            tables = [self._timed(annotate(table), options) for table in _open(source, options)]
            self._tables[key] = source, tables
        tables = self._tables[key][1]
        if len(tables) == 1:
            return tables[0], options
        if isinstance(options.block, int) and options.block <= len(tables):
            return tables[options.block - 1], options.model_copy(update={"block": None})
        for name, left in ((options.column, options.block), (options.block, None)):
            having = [table for table in tables if isinstance(name, str) and table.matches(name)]
            if len(having) == 1:
                return having[0], options.model_copy(update={"block": left})
        listed = "; ".join(
            f"{number}: {quoted(table.names[:4])} (from row {table.lines[0]})"
            for number, table in enumerate(tables[:12], start=1)
        )
        raise HubError(f"it holds tables with different headers. Set block to a number. {listed}.")

    def _timed(self, table: Table, options: ReadOptions) -> Table:
        """The table with a row and a time for each interval."""
        if options.time_column or candidates(table, None):
            if options.start or options.step_minutes:
                raise HubError("it has times of its own. Remove start and step_minutes.")
            return lengthen(table)
        if citylearn.is_building(table) and not options.start:
            return citylearn.dated(table)
        if citylearn.is_companion(table) and not options.start:
            for source, keys in self._together:
                other = None
                with suppress(HubError):  # It is reported if that file is used.
                    other = _open(source, keys)[0]
                if other and citylearn.is_building(other):
                    return citylearn.beside(table, self._table(source, keys)[0])
        return count_times(table, options)


def _open(source: Source, options: ReadOptions) -> list[Table]:
    if isinstance(source, pd.DataFrame):
        return [from_frame(source, options.time_column)]
    return open_file(Path(source), options)


@contextmanager
def naming(source: Source) -> Iterator[None]:
    """Start every message with the file's name."""
    try:
        yield
    except HubError as error:
        name = source
        if isinstance(source, pd.DataFrame):
            name = source.attrs.get("hubenv_name", "the DataFrame")
        kind = MissingColumnError if isinstance(error, MissingColumnError) else HubError
        raise kind(f"{name}{', ' if str(error).startswith('row ') else ': '}{error}") from None


def read_series(
    path: str | os.PathLike[str] | pd.DataFrame,
    column: str | None = None,
    timezone: str | None = None,
    unit: str | None = None,
    *,
    time_column: str | None = None,
    stamp: Stamp | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    cumulative: bool | None = None,
    block: int | str | None = None,
    sheet: int | str | None = None,
    year: int | None = None,
    hour_25: Hour25 | None = None,
    encoding: str | None = None,
    start: str | dt.date | None = None,
    step_minutes: int | None = None,
) -> "pd.Series[float]":
    """One column of a CSV, TSV, xlsx, Parquet or EPW file, or of a DataFrame.

    The series is at the file's own step, indexed by the UTC start of each interval, and NaN where
    a value is missing. It is in kW, currency per kWh, kg per kWh, degrees C, W/m2 or m/s.
    `attrs["notes"]` lists what was inferred. Whatever the file leaves ambiguous is a `HubError`
    that names the option to set. The options are those of `ReadOptions`.
    """
    if not isinstance(path, str | os.PathLike | pd.DataFrame):
        raise HubError(f"path must be a file's path or a DataFrame, not {type(path).__name__}.")
    options = ReadOptions(
        column=column,
        timezone=timezone,
        unit=unit,
        time_column=time_column,
        stamp=stamp,
        day_first=day_first,
        decimal=decimal,
        cumulative=cumulative,
        block=block,
        sheet=sheet,
        year=year,
        hour_25=hour_25,
        encoding=encoding,
        start=start,
        step_minutes=step_minutes,
    )
    source = path if isinstance(path, pd.DataFrame) else Path(path)
    reading = Reader()._read(source, options, None, None, None, strict=True)
    reading.values.attrs["notes"] = reading.notes
    return reading.values
