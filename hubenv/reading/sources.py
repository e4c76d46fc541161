"""Opens each kind of source: text, EPW, xlsx, Parquet and DataFrames."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hubenv.base.errors import HubError
from hubenv.reading import limits, untimed
from hubenv.reading.layout import find_tables
from hubenv.reading.numbers import Cell, Percentage
from hubenv.reading.options import ReadOptions
from hubenv.reading.providers import epw, nem12, sma
from hubenv.reading.table import Table, offer, quoted, sort_of, text_of
from hubenv.reading.text import Grid, decode, one_column, split, tidy
from hubenv.reading.time_columns import NO_TIMES, candidates

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as xlsx or CSV",
    b"\x1f\x8b": "a compressed file. Unpack it",
    b"%PDF": "a PDF file. Export the data as CSV",
}


Finder = Callable[[Grid, ReadOptions], list[Table]]


def open_file(path: Path, options: ReadOptions, find: Finder | None = None) -> list[Table]:
    """The tables in a file. Its first bytes tell its format, not its name.

    `find` takes them from a text's or a sheet's cells. By default they are tables of series.
    """
    find = find or _tables
    try:
        if not path.is_file():
            raise HubError("this is not a file." if path.exists() else "there is no such file.")
        limits.within(path.stat().st_size, limits.FILE_BYTES, "bytes")
        data = path.read_bytes()
    except OSError as error:
        raise HubError(f"cannot be opened: {error.strerror}.") from None
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, options, find)
    if options.sheet is not None:
        raise HubError("sheet is set, but this is not an xlsx workbook.")
    if data.startswith(b"PAR1"):
        return [from_frame(_parquet(data), options.time_column)]
    for start, what in _UNREAD.items():
        if data.startswith(start):
            raise HubError(f"this is {what}.")
    text, notes = decode(data, options.encoding)
    if text.lstrip()[:2] in ("<?", "<!", "<h", '{"', "[{", "{\n", "[\n"):
        raise HubError("this is XML, HTML or JSON, not a table. Export the data as CSV.")
    if epw.is_epw(text):
        with _library("EPW"):
            tables = [epw.read(text)]
    else:
        tables = find(split(text), options)
    for table in tables:
        table.notes += notes
    return tables


@contextmanager
def _library(format_name: str) -> Iterator[None]:
    """Other people's parsers fail on a damaged file with errors of any type."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (HubError, ImportError):
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {str(error)[:120]}"
        raise HubError(f"cannot be read as {format_name} ({cause}).") from None


def _tables(grid: Grid, options: ReadOptions) -> list[Table]:
    if nem12.is_nem12(grid):
        return nem12.read(grid)
    sma.shorten_header(grid)
    return find_tables(grid, options.time_column) or [untimed.find_table(grid, options)]


def _parquet(data: bytes) -> pd.DataFrame:
    import pyarrow.parquet

    with _library("Parquet"):
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        about = file.metadata
        limits.table_fits(about.num_rows, about.num_columns)
        size = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        limits.within(size, limits.UNPACKED_BYTES, "unpacked bytes")
        frame: pd.DataFrame = file.read().to_pandas()
        return frame


def _workbook(data: bytes, options: ReadOptions, find: Finder) -> list[Table]:
    import openpyxl

    with _library("an xlsx workbook"):
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if not any(part.filename.startswith("xl/") for part in parts):
            raise HubError("this is an archive, not an xlsx workbook. Unpack it, or save as xlsx.")
        size = sum(part.file_size for part in parts)
        limits.within(size, limits.UNPACKED_BYTES, "unpacked bytes")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        grids = {name: _grid(sheets[name]) for name in _chosen(list(sheets), options.sheet)}
    found: dict[str, list[Table]] = {}
    faults = []
    for name, grid in grids.items():
        try:
            text = one_column(grid)
            found[name] = find(split(text) if text else grid, options)
        except HubError as error:
            faults.append((len(grid.rows), f"sheet '{name}': {error}"))
    # Beside a sheet with times, or a much longer one, a sheet of mere numbers is a summary.
    bare = [name for name in found if not candidates(found[name][0], options.time_column)]
    longest = max((len(grids[name].rows) for name in bare), default=0)
    for name in bare if len(bare) < len(found) else ():
        faults.append((len(grids[name].rows), f"sheet '{name}': {NO_TIMES} Or set sheet."))
    least = longest / 2 if len(bare) == len(found) else np.inf
    found = {n: each for n, each in found.items() if n not in bare or len(grids[n].rows) >= least}
    # A fault in the largest sheet must not make a smaller one the only choice.
    largest = max((len(grids[name].rows) for name in found), default=-1)
    if not found or (faults and max(faults)[0] > max(largest, 50)):
        raise HubError(max(faults)[1] if faults else "the workbook has no sheet.")
    if len(found) > 1:
        raise HubError(f"several sheets hold series. Set sheet to one of: {quoted(found)}.")
    return found.popitem()[1]


def _chosen(names: list[str], sheet: int | str | None) -> list[str]:
    if sheet is None:
        return names
    for number, name in enumerate(names, start=1):
        if sheet == number or (isinstance(sheet, str) and sheet.casefold() == name.casefold()):
            return [name]
    raise HubError(f"there is no sheet {sheet!r}. {offer(str(sheet), names)}")


def _grid(sheet: Any) -> Grid:
    grid, cells = Grid(), 0
    sheet.reset_dimensions()  # Some programs declare a wrong size.
    for line, values in enumerate(sheet.iter_rows(), start=1):
        cells += len(values)
        limits.within(line, limits.ROWS, "rows")
        limits.within(cells, limits.CELLS, "cells")
        row = [_formatted(each) for each in values]
        while row and row[-1] == "":
            row.pop()
        if row:
            grid.rows.append(row)
            grid.lines.append(line)
    return grid


def _formatted(typed: Any) -> Cell:
    cell = _cell(typed.value)
    # A quoted or escaped sign is mere text, and scales nothing.
    if isinstance(cell, float) and "%" in (shown := typed.number_format):
        return Percentage(cell) if "%" in re.sub(r'"[^"]*"|[\\_*].', "", shown) else cell
    return cell


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return tidy(value).strip()
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, int | float | np.integer | np.floating):
        return float(value) if not isinstance(value, int) or abs(value) < 1e308 else np.inf
    if isinstance(value, dt.datetime) and value.date() == dt.date(1900, 1, 1):
        value = value - dt.datetime(1899, 12, 31, tzinfo=value.tzinfo)  # Excel's 24:00
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def from_frame(frame: pd.DataFrame, time_column: str | None) -> Table:
    """A DataFrame's index and columns as a table."""
    limits.table_fits(*frame.shape)
    if frame.empty:
        raise HubError("there are no rows.")
    series: list[tuple[object, pd.Series[Any]]] = [
        (name, frame.iloc[:, at]) for at, name in enumerate(frame.columns)
    ]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        if index.name is not None or index.dtype.kind not in "iu":
            series.insert(0, (index.name or "time", pd.Series(index)))
    table = Table([], [], np.arange(len(frame)) + 1, mark=".")
    for at, (name, column) in enumerate(series):
        parts = name if isinstance(name, tuple) else (name,)
        table.names.append(" ".join(text_of(_cell(part)) for part in parts))
        if isinstance(column.dtype, pd.PeriodDtype):
            column = column.dt.start_time
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            table.clocks[at] = column.dtype.tz
        table.columns.append(_cells(column))
    dates = [at for at, sort in enumerate(table.sorts) if sort == "date"]
    filled = [
        row
        for row in range(len(table))
        if (dates and table.columns[dates[0]][row])
        or any(sort_of(each[row]) != "empty" for each in table.columns)
    ]
    if not filled:
        raise HubError("every cell is empty.")
    # Without times, an empty row is a missing value, and keeps the others in their places.
    whole = len(filled) == len(table) or not candidates(table, time_column)
    return table if whole else table.take(np.array(filled))


def _cells(column: "pd.Series[Any]") -> Sequence[Cell]:
    if column.dtype.kind == "M":
        times = pd.DatetimeIndex(column)
        naive = (times.tz_convert(None) if times.tz else times).to_numpy()
        texts = np.datetime_as_string(naive, "ms", "UTC" if times.tz else "naive").tolist()
        return ["" if text == "NaT" else text for text in texts]
    if column.dtype.kind in "iufb":
        numbers: list[Cell] = column.to_numpy(float, na_value=np.nan).tolist()
        return numbers
    return [_cell(value) for value in column]
