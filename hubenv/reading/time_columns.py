"""Decides which columns of a table make up its times."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from hubenv.base.arrays import Array
from hubenv.base.errors import HubError
from hubenv.reading import words
from hubenv.reading.spelling import ABSENT, read_fields
from hubenv.reading.table import Table, text_of
from hubenv.reading.zones import mentioned

NO_TIMES = (
    "no column holds dates. Write them as 2024-01-31 13:00, or set time_column to the column "
    "of Unix times or Excel dates."
)


@dataclass(frozen=True)
class TimeColumns:
    """The columns of one moment. Either `date` is set, or the date is split over columns."""

    date: int | None = None
    year: int | None = None
    month: int | None = None
    day: int | None = None
    clock: int | None = None
    hour: int | None = None
    minute: int | None = None
    period: int | None = None
    zone: int | None = None

    @property
    def columns(self) -> list[int]:
        return [at for at in vars(self).values() if at is not None]

    def title(self, table: Table) -> str:
        return " ".join(table.title(at) for at in self.columns)

    def edge(self, table: Table) -> str | None:
        """Whether the headers call this the start or the end of an interval."""
        for at in (self.clock, self.hour, self.date):
            # An end date beside a plain time of day still ends the interval, so look at each.
            title = table.title(at) if at is not None else ""
            if words.START.within(title) != words.END.within(title):
                return "start" if words.START.within(title) else "end"
        return None


def numeric_form(cell: str) -> str | None:
    """How a number can be a time: as digits in a row, since 1970, or in Excel's days."""
    if re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d([0-5]\d){0,2})?", cell):
        return "digits"
    if re.fullmatch(r"[1-9]\d{8,9}(\d{3}){0,3}(\.\d*)?|1\.\d+e\+18", cell):
        return "unix"
    return "excel" if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", cell) else None


def candidates(table: Table, chosen: str | None) -> list[TimeColumns]:
    """Every way in which the table gives a time."""
    every = range(len(table.names))
    picked = table.matches(chosen) if chosen else []

    def first(vocabulary: words.Words, sorts: tuple[str, ...] = ("number",)) -> int | None:
        found = [at for at in every if table.sorts[at] in sorts and vocabulary.are(table.names[at])]
        return next((at for at in found if at in picked), found[0] if found else None)

    dates = [at for at in every if table.sorts[at] == "date"]
    numeric = []
    for at in every:
        # "day_ahead_load" has a word of time, and may well lie in the range of Excel's dates.
        named = words.TIME.are if dates else words.TIME.within
        if table.sorts[at] == "number" and (at in picked or named(table.names[at])):
            cells = [text_of(cell) for cell in table.sample(at)]
            forms = [numeric_form(cell) for cell in cells]
            rising = [a < b for a, b in pairwise(cells) if a != b]
            ordered = "excel" not in forms or not rising or not 0.1 < np.mean(rising) < 0.9
            if forms.count(None) < len(forms) / 10 and (ordered or at in picked):
                numeric.append(at)
    dates += numeric
    hour = first(words.HOUR, ("number", "text"))
    within_day = TimeColumns(
        hour=hour,
        minute=first(words.MINUTE) if hour is not None else None,
        period=first(words.PERIOD),
    )
    clocks = [at for at in every if table.sorts[at] == "clock"]
    if not clocks and hour is None and (clock := first(words.CLOCK)) not in dates:
        within_day = replace(within_day, hour=clock)
    zone = first(words.ZONE, ("number", "text"))

    found = [TimeColumns(at) for at in dates if not _whole_days(table, at)]
    days = [TimeColumns(at) for at in dates if _whole_days(table, at)]
    month, day = first(words.MONTH, ("number", "text")), first(words.DAY)
    if not dates and month is not None and day is not None:
        days.append(TimeColumns(year=first(words.YEAR), month=month, day=day))
    elif not dates and None not in (first(words.YEAR), first(words.DAY_OF_YEAR)):
        days.append(TimeColumns(year=first(words.YEAR), day=first(words.DAY_OF_YEAR)))
    elif not dates and _starts_with_dates(table):
        days.append(TimeColumns(year=0, month=1, day=2))
    if days and not clocks and not within_day.columns:
        within_day = TimeColumns(period=_period(table, days[0]))
    for at in clocks if days else []:
        before = [each for each in days if each.columns[0] < at]
        found.append(replace(before[-1] if before else days[0], clock=at))
    if not clocks:
        parts = {key: value for key, value in vars(within_day).items() if value is not None}
        found += [replace(each, **parts) for each in days]
    return [replace(each, zone=zone) for each in found]


def _numbers(table: Table, column: int) -> Array:
    """The first whole numbers of a column, with NaN for any other cell."""
    cells = map(text_of, table.columns[column][:600])
    return np.array(
        [float(cell) if re.fullmatch(r"[0-9]{1,4}(\.0*)?", cell) else np.nan for cell in cells]
    )


def _starts_with_dates(table: Table) -> bool:
    """Whether a table without a header starts with a year, a month and a day."""
    if table.names[:4] != [f"column {at + 1}" for at in range(4)]:
        return False
    parts = np.column_stack([_numbers(table, at) for at in range(3)])
    return bool(((parts >= (1900, 1, 1)) & (parts <= (2200, 12, 31))).all(axis=1).mean() > 0.9)


def _period(table: Table, day: TimeColumns) -> int | None:
    """The column that counts through each date and then starts again, whatever its header."""
    dates = zip(*(table.columns[at][:600] for at in day.columns), strict=True)
    same = np.array([one == other for one, other in pairwise(dates)], bool)
    for at, name in enumerate(table.names):
        if same.any() and at not in day.columns and not words.SOURCE.within(name):
            numbers = _numbers(table, at)
            counts = np.abs(np.diff(numbers)) == 1
            whole_day = (numbers <= 1).any() and (numbers >= 23).any()
            if whole_day and counts[same].mean() > 0.9 and not counts[~same].any():
                return at
    return None


def _whole_days(table: Table, column: int) -> bool:
    """Whether a column holds dates without times. Spreadsheets write those with 00:00."""
    cells = [text_of(cell) for cell in table.sample(column)]
    if table.sorts[column] == "number":
        return all(re.fullmatch(r"\d{5}([.,]0*)?|\d{8}", cell) for cell in cells)
    return column not in table.clocks and bool((read_fields(cells)[0].seconds <= 0).all())


def choose(table: Table, chosen: str | None) -> tuple[TimeColumns, TimeColumns | None, list[int]]:
    """The columns of the time, those of the interval's end, and all that hold any time."""
    found = candidates(table, chosen)
    used = sorted({at for each in found for at in each.columns})
    if chosen:
        try:
            picked = table.find(chosen)
        except HubError as error:
            raise HubError(f"time_column: {error}") from None
        if picked not in used:
            cell = text_of(table.columns[picked][0])
            raise HubError(f"time_column '{chosen}' holds no dates: it starts with '{cell}'.")
        found = [each for each in found if picked in each.columns or each.edge(table) == "end"]
        best = [each for each in found if picked in each.columns]
    else:
        if not found:
            raise HubError(NO_TIMES)
        # The day of an export or of a publication is the same on many rows.
        variety = [_variety(table, each) for each in found]
        best = found = [
            each for each, count in zip(found, variety, strict=True) if count >= 0.8 * max(variety)
        ]
    ranks = [_rank(table, each) for each in best]
    best = [each for each, rank in zip(best, ranks, strict=True) if rank == max(ranks)]
    start = best[0]
    unlabelled_end = None
    if len(best) > 1 and max(ranks)[0] < 2:
        cells = [[table.sample(at) for at in each.columns] for each in best]
        if len(best) == 2 and cells[0][-1][1:3] == cells[1][-1][:2]:
            unlabelled_end = best[1]
        elif any(each != cells[0] for each in cells):
            names = ", ".join(f"'{table.labels[max(each.columns)]}'" for each in best)
            raise HubError(f"several columns hold times: {names}. Set time_column.")
    ends = [each for each in found if each.edge(table) == "end" and each != start]
    ends = [each for each in ends if _rank(table, each)[0] == _rank(table, start)[0]]
    return start, ends[0] if ends and start.edge(table) != "end" else unlabelled_end, used


def _variety(table: Table, moment: TimeColumns) -> int:
    return len(set(zip(*(table.columns[at][:5000] for at in moment.columns), strict=True)))


def _rank(table: Table, moment: TimeColumns) -> tuple[int, int, bool]:
    """Times that say their zone come first, then starts before ends, then whole moments."""
    title, lead = moment.title(table), moment.columns[0]
    offsets = read_fields([text_of(cell) for cell in table.sample(lead)[:3]])[0].offset
    said = any(f" {table.names[lead]} in UTC" in line for line in table.prose)
    if (
        said
        or numeric_form(text_of(table.columns[lead][0])) == "unix"
        or words.UNIVERSAL.within(title)
    ):
        zoned = 2
    else:
        zoned = int(bool(np.any(offsets != ABSENT)) or mentioned(title) is not None)
    edge = {"start": 2, None: 1, "end": 0}[moment.edge(table)]
    return zoned, edge, moment.hour is None and moment.period is None
