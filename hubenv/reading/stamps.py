"""Reads a table's time columns into times on the file's own clock."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from hubenv.base.errors import HubError
from hubenv.reading import dates, words, zones
from hubenv.reading.dates import DAY
from hubenv.reading.numbers import CellError
from hubenv.reading.options import Hour25, ReadOptions
from hubenv.reading.spelling import ABSENT, Fields, Ints, read_fields
from hubenv.reading.table import Table
from hubenv.reading.time_columns import TimeColumns, numeric_form

_EXCEL_DAYS_AT_1970 = 25_569


@dataclass
class Stamps:
    """Each record's time as written, in seconds since 1970 on the file's clock."""

    wall: Ints
    offset: Ints
    """Seconds ahead of UTC, or `ABSENT`."""
    length: Ints | None = None
    """Seconds to the end of the interval, where the file gives it."""
    midnight: Ints | None = None
    """The start of the day, where intervals are numbered from it."""
    edge: str | None = None
    """Whether the file shows these to be starts or ends."""
    typical: bool = False
    notes: list[str] = field(default_factory=list)
    hour_25: Hour25 | None = None
    periods: bool = False
    """Whether the numbers are settlement periods, which markets count straight through a day."""

    def take(self, rows: Ints) -> "Stamps":
        return replace(
            self,
            wall=self.wall[rows],
            offset=self.offset[rows],
            length=None if self.length is None else self.length[rows],
            midnight=None if self.midnight is None else self.midnight[rows],
        )


def read_stamps(
    table: Table, start: TimeColumns, end: TimeColumns | None, options: ReadOptions
) -> Stamps:
    """The time of every record."""
    fields, until, cells = _fields(table, start)
    notes: list[str] = []
    day_first = dates.order_dates(fields, cells, start.title(table), options.day_first)
    if fields.open_order.any() and options.day_first is None:
        notes.append(f"Dates have the {'day' if day_first else 'month'} first (key: day_first).")
    if fields.abbreviations == {"CST"} and not options.timezone:
        raise CellError(0, f"CST in '{cells[0]}' names several zones. Set timezone.")
    if fields.abbreviations == {"CST"} and options.timezone:
        known = zones.named(options.timezone).words
        fields.offset[:] = fields.offset if known.startswith(("America", "US")) else ABSENT
    typical = table.known.calendar in ("typical", "weekdays")
    if not table.known.calendar and (typical := dates.is_typical(fields)):
        dates.lay_on_year(fields)
        notes.append("A typical year: its dates belong to no one real year.")
    midnight = dates.midnights(fields, cells)
    seconds = np.maximum(fields.seconds, 0)
    stamps = Stamps(
        midnight + seconds, fields.offset, None, None, start.edge(table), typical, notes
    )
    if start.hour is not None or start.period is not None:
        _add_numbered(stamps, table, start, options)
    else:
        _close_days(stamps, midnight, seconds)
    _fix_offsets(stamps, cells)
    if fields.open_order.any() and not fields.open_order.all():
        _refuse_swapped(stamps.wall, cells)
    if end is not None and end.hour is None and end.period is None:
        until, _, _ = _fields(table, end)
    if (until.seconds >= 0).any():
        # Only the end's time of day is used, because exports get its date wrong.
        length = (until.seconds - seconds) % DAY
        length += np.where(length % 60 == 59, 1, np.where(length % 300 == 240, 60, 0))
        stamps.length = np.where(until.seconds >= 0, length, 0)
        stamps.edge = "start"
    return stamps


def _fields(table: Table, moment: TimeColumns) -> tuple[Fields, Fields, list[str]]:
    """The fields of the moments and of their ends, and the cells to show in a message."""
    if moment.date is not None:
        cells = table.texts(moment.date)
        numeric = table.sorts[moment.date] == "number"
        fields, until = read_fields(spell_numbers(cells) if numeric else cells)
    else:
        fields, until = Fields.empty(len(table)), Fields.empty(len(table))
        parts = [
            table.texts(at) for at in (moment.year, moment.month, moment.day) if at is not None
        ]
        cells = ["-".join(each) for each in zip(*parts, strict=True)]
        _split_date(fields, table, moment)
    if moment.clock is not None:
        clocks = table.texts(moment.clock)
        times, until = read_fields(clocks)
        fields.seconds = np.where(times.seconds == ABSENT, -1, times.seconds)
        fields.offset, fields.abbreviations = times.offset, times.abbreviations
        cells = [f"{date} {clock}" for date, clock in zip(cells, clocks, strict=True)]
    if moment.zone is not None and (fields.offset == ABSENT).all():
        labels = table.texts(moment.zone)
        offsets = {label: _offset(label) for label in set(labels)}
        fields.offset = np.array([offsets[label] for label in labels])
    return fields, until, cells


def _offset(label: str) -> int:
    """The offset that a cell of a zone column gives."""
    if re.fullmatch(r"[-+]?\d\d?[.,](0+|[27]5|50?)", label):
        return round(3600 * float(label.replace(",", ".")))
    signed = f"+{label}" if label[:1].isdigit() else label
    return int(read_fields([f"2000-01-01T00:00:00 {signed}"])[0].offset[0])


def _split_date(fields: Fields, table: Table, moment: TimeColumns) -> None:
    assert moment.day is not None
    fields.day = whole_numbers(table, moment.day)
    if moment.year is not None:
        year = whole_numbers(table, moment.year)
        fields.year = year + np.where(year < 70, 2000, np.where(year < 100, 1900, 0))
    if moment.month is not None:
        fields.month = whole_numbers(table, moment.month, months=True)
        return
    years = (fields.year - 1970).astype("datetime64[Y]")
    days = years.astype("datetime64[D]") + (fields.day - 1)
    months = days.astype("datetime64[M]")
    fields.month = (months - years).astype(np.int64) + 1
    fields.day = (days - months).astype(np.int64) + 1


def whole_numbers(table: Table, column: int, *, months: bool = False) -> Ints:
    """A column of whole numbers. A letter may mark a repeated hour, as in "02X" or "3B"."""
    cells = table.texts(column)
    numbers: dict[str, int] = {}
    for cell in dict.fromkeys(cells):
        match = re.fullmatch(r"(?:HE? ?)?([0-9]{1,4})(?:[.,]0*)? ?[abx*]?", cell, re.IGNORECASE)
        number = int(match[1]) if match else words.month_number(cell) if months else None
        if number is None:
            problem = f"'{cell[:60]}' under '{table.names[column]}' is not a whole number."
            raise CellError(cells.index(cell), problem)
        numbers[cell] = number
    return np.array([numbers[cell] for cell in cells])


def spell_numbers(cells: list[str]) -> list[str]:
    """Numbers that stand for times, in ISO spelling."""
    forms = [numeric_form(cell) for cell in cells]
    if forms.count("digits") > 0.9 * len(forms):
        return [f"{cell[:4]}-{cell[4:6]}-{cell[6:8]} {cell[8:]}".strip() for cell in cells]
    excel = forms.count("excel") > len(forms) / 2
    for row, form in enumerate(forms):
        if form is None or (form == "excel") != excel:
            raise CellError(row, f"'{cells[row][:60]}' is not a time like those in the other rows.")
    numbers = np.array([float(cell.replace(",", ".")) for cell in cells])
    if excel:
        seconds = (numbers - _EXCEL_DAYS_AT_1970) * DAY
        # Days written with four or five decimals miss the minute by a few seconds.
        minutes = np.round(seconds / 60) * 60
        ends = (np.round(seconds - minutes) == -1).all()
        seconds = minutes if np.abs(seconds - minutes).max() < 5 and not ends else seconds
    else:
        seconds = numbers / 1000.0 ** ((np.log10(numbers) - 8) // 3)
    moments = np.round(seconds).astype(np.int64).astype("datetime64[s]")
    spelt: list[str] = np.datetime_as_string(moments, timezone="naive" if excel else "UTC").tolist()
    return spelt


def _close_days(stamps: Stamps, midnight: Ints, seconds: Ints) -> None:
    """Days that close with 24:00, or with a 00:00 under the same date, are stamped at the end."""
    closing = np.zeros(len(seconds), bool)
    same_day = midnight[1:] == midnight[:-1]
    closing[1:] = (seconds[1:] == 0) & same_day & (seconds[:-1] >= DAY - 3600)
    if closing.any() and closing.sum() == (seconds == 0).sum():
        stamps.wall += closing * DAY
        seconds = seconds + closing * DAY
    if (seconds == DAY).any() and not (seconds == 0).any():
        stamps.edge = stamps.edge or "end"


def _add_numbered(stamps: Stamps, table: Table, moment: TimeColumns, options: ReadOptions) -> None:
    """Add times of day that are numbers: hours and minutes, or the number of a period."""
    midnight = stamps.wall.copy()
    if moment.hour is None:
        assert moment.period is not None
        number = whole_numbers(table, moment.period)
        length = _period_length(int(number.max()), table.names[moment.period])
        number += number.min() == 0
    else:
        name = table.names[moment.hour]
        number, length = whole_numbers(table, moment.hour), 3600
        if number.max() >= 100 and (number % 100 < 60).all() and number.max() <= 2400:
            seconds = number // 100 * 3600 + number % 100 * 60
        elif number.max() > 25:
            row = int(number.argmax())
            raise CellError(row, f"{number[row]} under '{name}' is not an hour of the day.")
        elif moment.minute is not None:
            seconds = number * 3600 + whole_numbers(table, moment.minute) * 60
            if number.min() == 1 and number.max() == 24 and seconds.max() > DAY:
                seconds -= 3600  # Minutes within hours that are numbered from 1.
        elif not _counts_from_one(number, name, options.stamp or stamps.edge):
            seconds = number * 3600
        else:
            seconds = None
        if seconds is not None and number.max() == 25:
            problem = f"hour 25 under '{name}' is only read among whole hours that count from 1."
            raise CellError(int(number.argmax()), f"{problem} Write the times with their offsets.")
        if seconds is not None:
            stamps.wall += seconds
            _close_days(stamps, midnight, seconds)
            return
        part = None if moment.period is None else whole_numbers(table, moment.period)
        if part is not None and part.max() in (2, 4, 12):
            number, length = (number - 1) * part.max() + part, 3600 // int(part.max())
    stamps.wall += (number - 1) * length
    stamps.length, stamps.midnight = np.full(len(number), length), midnight
    stamps.edge = "start"
    stamps.hour_25, stamps.periods = options.hour_25, moment.hour is None and length < 3600
    stamps.notes.append(f"Intervals are numbered: 1 is the day's first {length // 60} minutes.")


def _counts_from_one(hours: Ints, name: str, edge: str | None) -> bool:
    if hours.min() == 0:
        return False
    if edge is None and hours.max() < 24:
        raise HubError(
            f"the hours under '{name}' may count from 0 or from 1. "
            'Set stamp to "start" if 1 is 01:00 to 02:00, or to "end" if it is the first hour.'
        )
    return edge in (None, "end")


def _period_length(last: int, name: str) -> int:
    for length in (3600, 1800, 900, 300):
        if (DAY - 3600) // length <= last <= (DAY + 3600) // length:
            return length
    raise HubError(
        f"the periods under '{name}' run to {last}, which does not tell their length. "
        "Export whole days."
    )


def _fix_offsets(stamps: Stamps, cells: list[str]) -> None:
    """A few rows whose offset alone breaks an even run of times take that of their neighbours."""
    offset = stamps.offset
    changes = (np.flatnonzero(np.diff(offset)) + 1).tolist()
    fixed: list[int] = []
    for begin, end in pairwise(changes):
        if end - begin > 12 or offset[begin - 1] != offset[end] or ABSENT in offset[[begin, end]]:
            continue
        steps = np.diff(stamps.wall[begin - 1 : end + 1])
        if (steps == steps[0]).all() and 0 < abs(steps[0]) <= 3600:
            offset[begin:end] = offset[end]
            fixed += range(begin, end)
    if fixed:
        stamps.notes.append(
            f"{len(fixed)} rows, first '{cells[fixed[0]]}', have an offset that puts them out of "
            "order. They were given that of the rows around them."
        )


def _refuse_swapped(wall: Ints, cells: list[str]) -> None:
    """A spreadsheet in another locale turns some dates round, and leaves the rest as text."""
    steps = np.diff(wall)
    if (steps < -DAY).any() and (steps > 0).any() and np.abs(steps).max() > 20 * DAY:
        row = int(np.abs(steps).argmax()) + 1
        raise CellError(
            row,
            f"'{cells[row]}' follows '{cells[row - 1]}'. The dates are spelt in two ways, and "
            "a spreadsheet may have swapped day and month in some. Export the file again.",
        )
