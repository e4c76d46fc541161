"""Tables without times: a year of rows, or rows from a given start."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from hubenv.base.errors import HubError
from hubenv.reading import damage, units, words
from hubenv.reading.dates import TYPICAL_YEAR
from hubenv.reading.numbers import Cell
from hubenv.reading.options import ReadOptions
from hubenv.reading.table import Calendar, Row, Table, show_row, sort_of, text_of
from hubenv.reading.text import Grid
from hubenv.reading.time_columns import NO_TIMES, numeric_form

FROM_NEW_YEAR = "a typical year from 1 January"
_YEARS = {365 * 1440: TYPICAL_YEAR, 366 * 1440: TYPICAL_YEAR + 1}
"""By their minutes."""
_COUNTER = words.Words(r"(time_)?step index t column_1 hour_of(_the)?_year")
_ELAPSED = words.Words("(elapsed_)?time seconds?")


def _step_of_year(rows: int, given: int | None = None) -> int | None:
    """The minutes with which so many rows are a whole year."""
    return next((step for step in ([given] if given else [60, 15]) if rows * step in _YEARS), None)


def find_table(grid: Grid, options: ReadOptions) -> Table:
    """The run of numbers in a grid. Only its place gives a row its time, so none is passed over."""
    rows = grid.rows
    usual = Counter(map(_worded, rows[:: len(rows) // 300 + 1])).most_common(1)[0][0]
    fitting = [at for at, row in enumerate(rows) if _worded(row) <= usual and not _is_rule(row)]
    if not any(sort_of(cell) == "number" for at in fitting[:1000] for cell in rows[at]):
        shown = show_row(rows[-1])
        raise HubError(f"no row holds both a time and a number. The last is '{shown}'.")
    first, last = fitting[0], fitting[-1]
    if not _step_of_year(last + 1 - first, options.step_minutes):
        first = _first_record(grid, first, _step_of_year(last - first, options.step_minutes))
    above = [[text_of(cell) for cell in row] for row in rows[:first] if not _is_rule(row)]
    paired = len(above) > 1 and all(units.is_unit(cell) for cell in above[-1] if cell)
    below = above.pop() if paired and len(above[-2]) >= len(above[-1]) else []
    names = above.pop() if above else []
    records = list(range(first, last + 1))
    split = grid.separator == "," and (len(names) == 1 or options.decimal == ",")
    if split and all(len(rows[at]) <= 2 for at in records) and len(names) < 2:
        # A single column needs no separator, so its commas belong to its numbers.
        rows[first : last + 1] = [[",".join(map(text_of, rows[at]))] for at in records]
        grid.widths[first : last + 1] = [1] * len(records)
    notes = damage.check_widths(grid, records, names, len(names))
    cut = damage.drop_cut_cell(grid, records)
    columns = list(zip_longest(*rows[first : last + 1], fillvalue=""))
    names += [""] * (len(columns) - len(names))
    return Table(
        [name.lstrip("# ") or f"column {at + 1}" for at, name in enumerate(names[: len(columns)])],
        list(columns),
        np.array(grid.lines[first : last + 1]),
        dict(enumerate(below)),
        above[:300],
        mark="." if grid.separator in (",", " ") else None,
        notes=notes,
        cut=cut,
    )


def _worded(row: Row) -> frozenset[int]:
    return frozenset(at for at, cell in enumerate(row) if sort_of(cell) not in ("number", "empty"))


def _is_rule(row: Row) -> bool:
    return all(re.fullmatch(r"[-=_*+]{3,}", text_of(cell)) for cell in row)


def _first_record(grid: Grid, first: int, year_below: int | None) -> int:
    """The first record, where the run of numbers may begin a row too early or too late."""
    cells = [text_of(cell) for cell in grid.rows[first]]
    # pandas heads columns without names 0, 1, ..., and a row of units may be all dashes.
    numbered = cells[not cells[0] :] == [str(at) for at in range(len(cells) - (not cells[0]))]
    dashes = set(cells) == {"-"}
    if (numbered and not first and (year_below or not cells[0])) or (dashes and year_below):
        return first + 1
    above = [show_row(row) for row in grid.rows[max(first - 2, 0) : first]]
    stated = [bool(units.find_unit(row)) for row in above]
    if above and not stated[-1] and not units.is_unit(above[-1]):
        figure = r"(?<![\w.])(\d+[.,]\d|inf\b)" if first > 1 else r"^[-+]?\d+[.,]\d"
        if stated[0] or re.search(figure, above[-1]):
            raise HubError(
                f"row {grid.lines[first - 1]}: '{above[-1]}' may be a header or a damaged value. "
                "Fix it, or delete the rows above the header."
            )
    gaps = np.diff(grid.lines[max(first - 1, 0) : first + 2])
    if dashes or (len(cells) == 1 and len(gaps) == 2 and gaps[0] > gaps[1]):
        raise _unclear(grid.lines[first] - (not dashes))
    return first


def _unclear(line: int) -> HubError:
    return HubError(
        f"row {line} is empty, and no times tell whether a value is missing there. "
        "Write NaN in it, or delete it."
    )


def _with_blanks(table: Table, step: int | None) -> Table:
    """An empty line among the rows is a missing value only if it completes a year."""
    gaps, lines = np.diff(table.lines), np.arange(table.lines[0], table.lines[-1] + 1)
    if len(set(gaps)) < 2 or _step_of_year(len(table), step):
        return table
    if not _step_of_year(len(lines), step):
        raise _unclear(table.lines[np.argmax(gaps > 1)] + 1)
    filled = (
        pd.Series(each, table.lines, object).reindex(lines, fill_value="") for each in table.columns
    )
    return replace(table, columns=[each.tolist() for each in filled], lines=lines)


def count_times(table: Table, options: ReadOptions) -> Table:
    """The table with a time for each row, from `start` or else from New Year."""
    table = _with_blanks(table, options.step_minutes)
    start, step = options.start, options.step_minutes or _step_of_year(len(table))
    year = _YEARS.get(len(table) * (step or 0))
    if not step or not (start or year) or (not start and _may_hold_times(table, step)):
        raise HubError(
            f"{NO_TIMES} If its {len(table):,} rows follow each other at equal steps, set start "
            'and step_minutes, such as "2024-01-31 00:00" and 60.'
        )
    first = pd.Timestamp(start or f"{year}-01-01")
    seconds = np.datetime64(first.tz_localize(None), "s") + 60 * step * np.arange(len(table))
    times = [f"{time}{first:%z}" if first.tz else time for time in seconds.astype(str).tolist()]
    counters = [
        at
        for at, name in enumerate(table.names)
        if any(each.are(name) for each in (words.TIME, words.HOUR, _COUNTER))
        and len(table.names) > 1
        and table.texts(at)[:3] in (["0", "1", "2"], ["1", "2", "3"])
    ]
    span = f"steps from {first:%Y-%m-%d %H:%M}" if start else FROM_NEW_YEAR
    note = f"It has no times. Its rows of {step} minutes are {span} (keys: start, step_minutes)."
    return with_times(table, times, "counted" if start else "typical", note, counters)


def _may_hold_times(table: Table, step: int) -> bool:
    """Times in a form that is not known must not give way to a year from 1 January."""
    for at, name in enumerate(table.names):
        cells = [text_of(cell) for cell in table.sample(at)]
        if table.sorts[at] != "number":
            timed = len({cell for cell in cells if re.search(r"\d", cell)}) > 1
        elif words.HOUR.are(name):
            timed = not _counts_from_midnight(table, at, [step / 60])
        elif _ELAPSED.are(name):
            timed = not _counts_from_midnight(table, at, [1, step / 60, step, step * 60])
        elif words.MONTH.are(name) or words.DAY_OF_YEAR.are(name):
            timed = cells[0] != "1"
        else:
            timed = all(map(numeric_form, cells)) and cells == sorted(set(cells))
        if timed:
            return True
    return False


def _counts_from_midnight(table: Table, column: int, strides: list[float]) -> bool:
    """Whether the first rows' numbers begin with the day, and rise by one of the strides."""
    numbers = pd.to_numeric(pd.Series(table.texts(column)[:20]).str.replace(",", "."), "coerce")
    return any(
        np.allclose(numbers, first + rounded(stride * np.arange(len(numbers))), atol=0.01)
        for stride in strides
        for first in (0, stride, 1)
        for rounded in (np.asarray, np.floor)
    )


def with_times(
    table: Table,
    times: Sequence[Cell],
    calendar: Calendar | None,
    note: str,
    spent: Sequence[int] = (),
) -> Table:
    """The table with a last column of starts, and without the values of the `spent` columns."""
    columns = [[""] * len(table) if at in spent else each for at, each in enumerate(table.columns)]
    return replace(
        table,
        names=[*table.names, "start of the row"],
        columns=[*columns, times],
        notes=[*table.notes, note],
        known=replace(table.known, calendar=calendar),
    )
