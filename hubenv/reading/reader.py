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

    An option wins over the file, which is never changed. In `column`, letter case, spaces and the
    kind of brackets may differ, a unit in brackets may be left out, and `"Energy #2"` is the second
    of two equal headers.

    ## Tables

    - Cells are separated by commas, semicolons, tabs, bars or spaces. Titles, footers, rows of
      totals, empty rows, a row of units and repeated headers are passed over.
    - A row among the records that has a value and no valid time is an error.
    - A row that may have lost a cell, or gained one from a comma in a number, is an error. If more
      than one row and over 2% are short, or each row is a day, they are taken to lack their last
      cells, with a note.
    - A file without a last line break may be cut off. Its last number is left out, with a note, if
      its row is short or if it ends sooner than each of 10 or more numbers above it. A whole number
      that fits the latest ones, as 98 after 104, is kept. **A cut that leaves a number like the
      others cannot be seen.**
    - Rows may be in any order. A repeated time must have the same value.
    - A table may have a row for each day and a column for each interval.
    - Series may be stacked, or interleaved under a label such as a meter or a price area. A `block`
      that is part of several labels joins them: `"Afname"` takes `Afname Dag` and `Afname Nacht`.
    - `column 1`, `column 2` and so on name columns by their place, with or without a header.

    ## Files without times

    A whole year of hours or quarter hours (8,760, 8,784, 35,040 or 35,136 rows) is a typical year
    from 1 January. Any other length takes `start` and `step_minutes`, whose equal steps go on
    through a change of the clocks. **Set both for four years of hours, and `start` for a year that
    begins on another day.** Without `timezone`, the index is the file's own clock. A column of
    hours or seconds that disagrees with such a year is an error.

    An empty line among the rows is an error, unless the file is a whole year with it, as a missing
    value, or without it. A DataFrame's NaN keeps its place.

    ## Providers

    - CityLearn: A building lies on the latest year up to 2023 that fits its `month`, `hour` and
      `day_type`, in standard time. Monday is 1, and a file within one month starts on the 1st. Set
      `unit` to `"kWh"` for loads and `"W/kW"` for `solar_generation`. In a hub, `pricing.csv`,
      `weather.csv` and `carbon_intensity.csv` take the building's times; alone they are files
      without times.
    - EPW: Columns have pvlib's names, such as `temp_air`, `ghi`, `dni`, `dhi` and `wind_speed`. An
      hour may have several rows.
    - PVGIS: In UTC, its EPW files too. `pv_yield` places the sun by the `Irradiance Time Offset`,
      or by the minute of the stamps.
    - Open-Meteo: Radiation is the mean over the step before each time, unless it is named
      `_instant`.
    - NEM12: At +10:00. `column` names the channel: `"E1"`, or `"4000000001 E1"` among several
      meters. Quality N is missing, and estimates get a note.
    - CAISO: The column `MW` is in USD/MWh where the data item is an `LMP` price.
    - OMIE: `column 5` is Portugal's price and `column 6` Spain's, in EUR/MWh on Spain's clock.
    - SMA: The channels are the columns' names.

    ## Times

    Times may be ISO 8601, numeric dates, dates with month names in the main West European
    languages, AM/PM, 24:00, ranges, Unix times or Excel dates. They may be split over columns, with
    hours counted from 0 or 1, or with settlement periods. A column that counts through each date is
    the period, whatever its header. A table without a header may start with year, month and day.

    - Zone: An offset in the row, else `timezone`, else the time column's header, else the text
      around the table. A bare `CET` or `EST` in a header includes summer time if the rows show a
      change of the clocks. In summer without one, it is an error.
    - Day and month: A number above 12 decides, else a format in the header. Dates with dots have
      the day first. `24/07/13` is an error where the rows fit a year at either end.
    - Stamp at the end: The header or a title says so, the days close with 24:00, the file runs from
      one step after midnight to midnight, or the stamps lie just before a round time, as 13:59:59
      does.
    - Stamp within: Hourly stamps at minute 30 are middles. Stamps at another minute belong to the
      interval that holds them.
    - Stamp otherwise: The start. **Set `stamp="end"` if your provider stamps the end without saying
      so.**
    - Spring change: A value in the skipped hour is an error. If the file ignores summer time, give
      a fixed offset.
    - Autumn change: The first of two equal times is summer time. An hour that appears once is the
      first, and the second is missing.
    - Numbered intervals: Hour 25 is the repeated hour if its row follows that hour's, or if the
      file's spring change leaves out a number. It is the last hour if the spring day counts 1 to
      23. Otherwise set `hour_25`. A day of 50 or 100 periods is counted straight through unless the
      file shows otherwise.
    - Stray offsets: Up to 12 rows whose offset alone breaks an even run take that of their
      neighbours.
    - Typical year: Months from several years, or dates without a year, are in standard time. They
      are laid onto 2023, or 2024 if there is a 29 February.
    - `year`: The file is read in its own year and then moved. A power counts as generation if its
      header has a word such as PV, solar or wind.
    - A step that changes: Longer rows are repeated at the finest step, which keeps their energy.
      Without end times, it takes 12 equal gaps in a row to count as a step. Daily rows across a
      change of the clocks are laid onto hours.
    - Rows between the steps: Each step gets the mean of its rows, weighted by time, as for NYISO's
      prices. A lone time that misses its step is an error.
    - Irregular times: Each value holds until the next, for at most a day, and is averaged over a
      step of 1 to 60 minutes. Irregular energies are an error, unless they are cumulative.

    ## Numbers and units

    The decimal mark is the one that the column proves, else the one that the other columns prove,
    else the point in a file separated by commas or spaces. There, `1.170` beside `910` is still an
    error until `decimal` is set. Empty cells, `-`, `n/a`, `NaN`, `unavailable` and the like are
    missing. So are markers such as -999 that lie far from all other values, except in prices. Any
    other text is an error.

    The unit is looked for in the cells, the header (`Load [MW]`, `price_eur_per_mwh`), a row or
    column of units, and a legend above or below the table. It is an error if the cells and the
    header name different kinds, or if the header has a factor such as `x1000`. A workbook's cell
    that shows 35% is 0.35.

    A column without a unit is an error in `read_series`. Only a row of days, and a header such as
    `rt` that is more often a name than a unit, give plain numbers with a note.

    - Power: W to GW, Btu/h, MBH, tons of refrigeration. Result: kW.
    - Energy in each interval: Wh to TWh, J to GJ, kcal to Gcal, Btu, kBtu, MMBtu, therms,
      ton-hours. Result: mean kW.
    - Price: A currency, cents, pence or öre, per any energy. Result: currency per kWh, never
      exchanged.
    - CO2: g, kg, t or lb, per any energy. Result: kg per kWh.
    - Temperature: °C, °F, K. Result: °C.
    - Irradiance: Any power, or energy in each interval, per m² or cm². Result: W/m².
    - Wind: m/s, km/h, mph, knots. Result: m/s.
    - Number: 1, per unit, %, kW/kWp. Result: a plain number.
    - Others: Such as hPa, m³, kVA. Result: as in the file.

    ## Cumulative meters

    A column of energies that hardly ever falls is read as a running total, and its rise gives the
    mean power between readings. One that may be a total, such as a counter that restarts each day,
    is an error until `cumulative` is set. A few low readings that never fall are energies per step,
    with a note.

    - Readings that leave the count and come back are left out. The step of a reset is missing.
    - A rise over 100 times any other, and over 50 kWh or 50 kW, gets a note and a warning from
      `hubenv check`. It is kept up to 1,000 kWh. Above that, or after a first reading of 0, it is
      taken for another meter, and its step is missing.
    - At regular times, the steps on both sides of a missing reading are missing.
    - At irregular times, each rise is spread evenly, however long the gap. Part steps at both ends
      of the file are left out.
    - In a hub, a rise over more than 16 usual intervals, and more than an hour, is a gap. A meter
      that stood still, or rose by its smallest count, leaves none.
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
