"""Finds the records in a grid of cells, and tells them from headers, titles and footers."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

import numpy as np

from hubenv.base.errors import HubError
from hubenv.reading import damage, limits, units, words
from hubenv.reading.table import Row, Sort, Table, show_row, sort_of, text_of
from hubenv.reading.text import Grid
from hubenv.reading.time_columns import candidates

_FORMAT = re.compile(r"[(\[]?(dd|mm|yy|hh)[dmyhs./: -]*[)\]]?", re.IGNORECASE)


@dataclass(frozen=True)
class _Pattern:
    """Where a record has its dates and its numbers."""

    dates: tuple[int, ...]
    numbers: tuple[int, ...]

    @classmethod
    def of(cls, row: Row) -> "_Pattern":
        sorts = [sort_of(cell) for cell in row]
        dates = tuple(at for at, sort in enumerate(sorts) if sort == "date")
        return cls(dates, tuple(at for at, sort in enumerate(sorts) if sort == "number"))

    @property
    def key(self) -> int:
        return (self.dates or self.numbers)[0]

    def fits(self, row: Row) -> bool:
        if self.dates:
            return _sort(row, self.key) == "date"
        sorts = [_sort(row, at) for at in self.numbers]
        return sorts[0] == "number" and sorts.count("text") <= (len(sorts) - 1) // 3

    def has_value(self, row: Row) -> bool:
        return any(_sort(row, at) == "number" for at in self.numbers if at != self.key)

    def covered_by(self, row: Row) -> bool:
        return any(_text(row, at) for at in self.numbers if at != self.key)


def _text(row: Row, at: int) -> str:
    return " ".join(text_of(row[at]).split()) if at < len(row) else ""


def _sort(row: Row, at: int) -> Sort:
    return sort_of(row[at]) if at < len(row) else "empty"


def find_tables(grid: Grid, time_column: str | None) -> list[Table]:
    """The tables of a grid that have times. Parts under the same header are one table."""
    rows = grid.rows
    if not rows:
        raise HubError("it is empty.")
    limits.table_fits(len(rows), max(map(len, rows)))
    seen = Counter(_Pattern.of(row) for row in rows[:300] + rows[300 :: len(rows) // 200 + 1])
    patterns = [
        pattern
        for pattern, _ in seen.most_common()
        if pattern.numbers and len(pattern.dates) + len(pattern.numbers) > 1
    ]
    for pattern in patterns[:5]:
        for first in islice(_starts(rows, pattern), 10):
            top, names, subtitles = _header(rows, first, pattern)
            run = [at for at in range(first, min(first + 200, len(rows))) if pattern.fits(rows[at])]
            trial = table_of(grid, run, names, subtitles)
            if found := candidates(trial, time_column):
                key = pattern.key if pattern.dates else found[0].columns[0]
                numbers = tuple(at for at in pattern.numbers if at != key)
                keyed = pattern if pattern.dates else _Pattern((), (key, *numbers))
                return _tables(grid, keyed, top, first)
    return []


def _starts(rows: list[Row], pattern: _Pattern) -> Iterator[int]:
    """The first row of each run of records, if it is more than a date among the titles."""
    start = None
    for at, row in enumerate(rows):
        if not pattern.fits(row):
            start = None
            continue
        if start is None:
            start = at
            above = rows[at - 1] if at else []
            headed = words.TIME.within(_text(above, pattern.key)) and pattern.covered_by(above)
        else:
            headed = False
        alike = _Pattern.of(row).dates == pattern.dates if start >= 0 else False
        if alike and (headed or pattern.has_value(row)):
            lone = start == at and not any(map(pattern.fits, rows[at + 1 : at + 2]))
            # A single row above a header is a fact about the file, such as its span or its place.
            if not (lone and at + 1 < len(rows) and _is_header(rows[at + 1], pattern)):
                yield start
                start = -1


def _is_header(row: Row, pattern: _Pattern) -> bool:
    key = _text(row, pattern.key)
    dated = words.TIME.within(key) or words.YEAR.are(key) or words.MONTH.are(key)
    return dated and pattern.covered_by(row) and not pattern.has_value(row)


def _header(rows: list[Row], first: int, pattern: _Pattern) -> tuple[int, list[str], list[Row]]:
    """The first row of the header above row `first`, its names, and its further rows."""
    above = [at for at in range(first - 1, max(first - 12, -1), -1) if not _is_aside(rows[at])]
    if not above and first and rows[first - 1] and pattern.covered_by(rows[first - 1]):
        above = [first - 1]
    # A broken first record, or a row of totals, can stand between the header and the records.
    for skip, at in enumerate(above[:4]):
        if _is_header(rows[at], pattern):
            above = above[skip:]
        if not pattern.has_value(rows[at]) or words.TIME.within(_text(rows[at], pattern.key)):
            break
    if not above or not pattern.covered_by(rows[above[0]]):
        return first, [], []
    depth = 0
    while depth < min(3, len(above) - 1) and pattern.covered_by(rows[above[depth + 1]]):
        if not _is_subtitle(rows[above[depth]], rows[above[depth + 1]], pattern):
            break
        depth += 1
    top = rows[above[depth]]
    names = [_text(top, at) for at in range(len(top))]
    names[0] = names[0].lstrip("# ")
    return above[depth], names, [rows[at] for at in reversed(above[:depth])]


def _is_aside(row: Row) -> bool:
    """Whether a row is a rule, or a comment of one cell."""
    rule = all(isinstance(cell, str) and not cell.strip("-=_*+ ") for cell in row)
    return rule or (len(row) == 1 and text_of(row[0]).startswith("#"))


def _is_subtitle(row: Row, above: Row, pattern: _Pattern) -> bool:
    key = _text(row, pattern.key)
    cells = [_text(row, at) for at in pattern.numbers if at != pattern.key and _text(row, at)]
    only_units = all(units.is_unit(cell) for cell in cells)
    if words.TIME.within(_text(above, pattern.key)) and not pattern.has_value(above):
        return not key or bool(_FORMAT.fullmatch(key)) or only_units
    return only_units and not words.TIME.within(key) and not pattern.has_value(above)


def _tables(grid: Grid, pattern: _Pattern, top: int, first: int) -> list[Table]:
    rows = grid.rows
    wanted = "date" if pattern.dates else "number"
    _, names, subtitles = _header(rows, first, pattern)
    if pattern.dates:
        _fill_dates(rows, first, pattern)
    records = [at for at in range(first, len(rows)) if _sort(rows[at], pattern.key) == wanted]
    if not records or records[0] != first:
        raise HubError(f"row {grid.lines[first]}: '{show_row(rows[first])}' has no time.")
    start = next((at for at in range(top + bool(names), first) if rows[at] not in subtitles), first)
    _check_strays(grid, range(start, first), pattern)
    _check_strays(grid, range(records[-1] + 1, len(rows)), pattern, footer=True)

    headers: list[tuple[list[str], list[Row]]] = [(names, subtitles)]
    parts: list[list[int]] = [[]]
    sections: list[list[int]] = [[]]
    part = section = 0
    for before, at in zip([first - 1, *records], records, strict=False):
        if at > before + 1:
            begin, titles, further = _header(rows, at, pattern)
            if before < begin < at and (titles == names or _is_header(rows[begin], pattern)):
                section += 1
                found = titles, further
                if found not in headers:
                    headers.append(found)
                    parts.append([])
                    sections.append([])
                part = headers.index(found)
                _check_strays(grid, range(before + 1, begin), pattern, footer=True)
            else:
                _check_strays(grid, range(before + 1, at), pattern)
        parts[part].append(at)
        sections[part].append(section)
    around = rows[:top][:300] + rows[records[-1] + 1 :][:300]
    remarks = [[text_of(cell) for cell in row] for row in around]
    tables = []
    for (titles, further), chosen, numbers in zip(headers, parts, sections, strict=True):
        cut = damage.drop_cut_cell(grid, chosen)
        notes = damage.check_widths(grid, chosen, titles, max(map(len, [titles, *further])))
        table = replace(table_of(grid, chosen, titles, further), notes=notes, cut=cut)
        tables.append(replace(table, remarks=remarks, sections=np.array(numbers)))
    return tables


def _fill_dates(rows: list[Row], first: int, pattern: _Pattern) -> None:
    """Repeat a date that is written only beside the first time of its day."""
    key = pattern.key
    for at in range(first + 1, len(rows)):
        row = rows[at]
        undated = len(row) > key and row[key] == "" and _sort(row, key + 1) == "clock"
        if undated and _sort(rows[at - 1], key) == "date":
            rows[at] = [*row[:key], rows[at - 1][key], *row[key + 1 :]]


def _check_strays(grid: Grid, among: range, pattern: _Pattern, *, footer: bool = False) -> None:
    """Refuse a row that has no time, but is too much like a record to pass over."""
    for at in among:
        row = grid.rows[at]
        key, lead = _text(row, pattern.key), _text(row, 0)
        if lead.startswith("#") or words.TOTAL.within(key) or words.TOTAL.within(lead):
            continue
        glued = len(row) == 1 and re.match(r"\d+[-./]\d+[-./]\d+.*[,;\t]", lead)
        valued = pattern.has_value(row) and (key[:1].isdigit() or not footer)
        if glued or valued:
            raise HubError(
                f"row {grid.lines[at]}: '{key[:60]}' is not a time, in '{show_row(row)}'. "
                "Fix or delete the row."
            )


def table_of(grid: Grid, records: list[int], names: list[str], further: list[Row]) -> Table:
    """Some rows of a grid, under a header and its further rows."""
    columns = list(zip_longest(*(grid.rows[at] for at in records), fillvalue=""))
    columns += [("",) * len(records)] * (len(names) - len(columns))
    every = range(len(columns))
    return Table(
        [_text(names, at) or f"column {at + 1}" for at in every],
        list(columns),
        np.array([grid.lines[at] for at in records]),
        {at: " ".join(_text(row, at) for row in further).strip() for at in every},
        mark="." if grid.separator in (",", " ") else None,
    )
