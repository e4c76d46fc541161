"""Reads a table of charging sessions: when each car came and left, and the energy that it took."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from hubenv.base.arrays import Array, Flags
from hubenv.base.errors import HubError
from hubenv.base.limits import LARGEST
from hubenv.reading import damage, dates, words, zones
from hubenv.reading.layout import table_of
from hubenv.reading.numbers import MISSING, CellError, read_numbers
from hubenv.reading.options import ReadOptions
from hubenv.reading.reader import naming
from hubenv.reading.sources import from_frame, open_file
from hubenv.reading.spelling import ABSENT, read_fields
from hubenv.reading.stamps import spell_numbers
from hubenv.reading.table import Row, Table, offer, sort_of, text_of
from hubenv.reading.text import Grid

COLUMNS = ("arrival", "departure", "kwh")
TITLE_ROWS = 50


def read_sessions(source: Path | pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """`arrival`, `departure`, `kwh` and `station`, in the order of station and arrival.

    The index is the table's row. Times are in UTC if their zone is known, and otherwise as written.
    """
    if isinstance(source, Path):
        with naming(source):
            return _sessions(open_file(source, options, _under_the_header)[0], options)
    if len(source):
        return _sessions(from_frame(source, None), options)
    never = np.array([], "datetime64[s]")
    return pd.DataFrame({"arrival": never, "departure": never, "kwh": 0.0, "station": ""})


def _under_the_header(grid: Grid, options: ReadOptions) -> list[Table]:
    """Unlike a series, a table of sessions is known by its headers, and no record may be lost."""
    if len(grid.rows) < 2:
        raise HubError(f"it has no sessions. Give each a row, under {', '.join(COLUMNS)}.")
    heads = [[text_of(cell).lstrip("# ") for cell in row] for row in grid.rows[:TITLE_ROWS]]
    trials = [Table(names, [], np.arange(0)) for names in heads]
    top = int(np.argmax([sum(bool(each.matches(name)) for name in COLUMNS) for each in trials]))
    for name in COLUMNS:
        _column(trials[top], name)
    below = [at for at in range(top + 1, len(grid.rows)) if grid.rows[at] != grid.rows[top]]
    units = [at for at in below[:1] if not re.search(r"\d", "".join(map(text_of, grid.rows[at])))]
    records = [at for at in below[len(units) :] if not _is_remark(grid.rows[at])]
    if not records:
        raise HubError("it has no sessions. Give each a row under the header.")
    damage.check_widths(grid, records, heads[top], len(heads[top]))
    return [table_of(grid, records, heads[top], [grid.rows[at] for at in units])]


def _is_remark(row: Row) -> bool:
    """A comment, a row of totals, or a line of prose."""
    if any(sort_of(cell) == "date" for cell in row):
        return False
    lead = next(text for cell in [*row, "-"] if (text := text_of(cell)))
    prose = len(row) == 1 and len(re.findall(r"\d:\d\d", lead)) < 2 and not lead[0].isdigit()
    return prose or lead.startswith("#") or words.TOTAL.within(lead)


def _column(table: Table, name: str) -> int:
    found = table.matches(name)
    if not found:
        raise HubError(f"there is no column '{name}'. {offer(name, table.names)}")
    if len(found) > 1:
        raise HubError(f"{len(found)} columns are called '{name}'. Rename all but one.")
    return found[0]


def _sessions(table: Table, options: ReadOptions) -> pd.DataFrame:
    for name in COLUMNS:
        _column(table, name)
    found = pd.DataFrame(index=table.lines)
    found["arrival"], found["departure"] = _times(table, options)
    found["kwh"], found["station"] = _energies(table, options), ""
    if table.matches("station"):
        found["station"] = table.texts(_column(table, "station"))
        if (nameless := (found["station"] == "").to_numpy()).any() and not nameless.all():
            _refuse(table, nameless, "has no station")
    backwards = (found["departure"] < found["arrival"]).to_numpy()
    _refuse(table, backwards, "has a departure before its arrival")
    found = found.sort_values(["station", "arrival", "departure"], kind="stable")
    _refuse_overlaps(found)
    return found


def _energies(table: Table, options: ReadOptions) -> Array:
    at = _column(table, "kwh")
    with table.blame("kwh"):
        kwh, unit = read_numbers(table.columns[at], options.decimal, lambda: table.decimal(at))
    stated = unit or table.subtitles.get(at, "").strip("()[] ")
    if stated.casefold() not in {"kwh", *MISSING}:
        raise HubError(f"the column 'kwh' is in {stated}. Convert it to kWh.")
    _refuse(table, ~((kwh >= 0) & (kwh <= LARGEST)), f"needs a kwh from 0 to {LARGEST:g}")
    return kwh


def _times(table: Table, options: ReadOptions) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """Both columns are read as one, so that either can tell the order of day and month."""
    cells, count, title = [], len(table), ""
    for name in COLUMNS[:2]:
        texts = table.texts(at := _column(table, name))
        _refuse(table, np.array([sort_of(text) == "empty" for text in texts]), f"has no {name}")
        with table.blame(name):
            cells += spell_numbers(texts) if table.sorts[at] == "number" else texts
        title += f" {table.title(at)}"
    # With one date that has no offset, no offset is taken for the end of a range of hours.
    fields, until = read_fields([*cells, "2000-01-01"])
    with table.blame(rows=np.tile(np.arange(count), 2)):
        if (unread := (fields.year == ABSENT) | (until.seconds != ABSENT)).any():
            row = int(unread.argmax())
            raise CellError(row, f"'{cells[row][:60]}' is not a time such as 2024-03-05 08:30.")
        dates.order_dates(fields, cells, title, options.day_first)
        wall = (dates.midnights(fields, cells) + np.maximum(fields.seconds, 0))[:-1]
        if (fields.seconds == ABSENT).all():
            _refuse(table, wall[:count] == wall[count:], "has dates, but no times of day")
        offset = fields.offset[:-1]
        if fields.abbreviations == {"CST"}:
            if not options.timezone:
                raise CellError(0, "CST names several zones. Set timezone.")
            offset[:] = ABSENT
        zone = zones.named(options.timezone) if options.timezone else zones.mentioned(title)
        bare = offset == ABSENT
        if zone is None and bare.any() and not bare.all():
            row = int(bare.argmax())
            raise CellError(row, f"'{cells[row]}' has no offset, but other times do. Add it.")
    times = pd.DatetimeIndex((wall - np.where(bare, 0, offset)).astype("datetime64[s]"))
    if zone is not None:
        clock, first = zone.or_else or zone.clock, np.ones(len(times), dtype=bool)
        local = times.tz_localize(clock, ambiguous=first, nonexistent="shift_forward")
        times = times.where(~bare, local.tz_convert(None))
    if zone is not None or not bare.any():
        times = times.tz_localize("UTC")
    return times[:count], times[count:]


def _refuse(table: Table, wrong: Flags, problem: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        cells = ", ".join(f"{n} '{table.texts(_column(table, n))[row][:40]}'" for n in COLUMNS)
        raise HubError(f"row {table.lines[row]} {problem}: {cells}. Correct it, or leave it out.")


def _refuse_overlaps(found: pd.DataFrame) -> None:
    before = found.shift()
    clash = (found["station"] == before["station"]) & (found["arrival"] < before["departure"])
    if clash.any():
        i = int(clash.to_numpy().argmax())
        first, second = found.iloc[i - 1], found.iloc[i]
        where = f"station {name}" if (name := second["station"]) else "one station"
        fix = "Leave one out." if name else "Leave one out, or add a column 'station'."
        more = f" {clash.sum() - 1:,} more overlap." if clash.sum() > 1 else ""
        came, left = (
            f"{time:%Y-%m-%d %H:%M %Z}".strip() for time in (second["arrival"], first["departure"])
        )
        raise HubError(
            f"row {first.name} and row {second.name} have two cars at {where}: one arrives at "
            f"{came}, before the other leaves at {left}. {fix}{more}"
        )
