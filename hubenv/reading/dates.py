"""From the fields of dates to calendar days: day and month, and typical years."""

import re
from collections.abc import Sequence

import numpy as np

from hubenv.reading.numbers import CellError
from hubenv.reading.spelling import ABSENT, Fields, Ints

DAY = 86_400
TYPICAL_YEAR = 2023


def order_dates(fields: Fields, cells: Sequence[str], title: str, day_first: bool | None) -> bool:
    """Put day and month in their places, and say whether the day came first."""
    unsure = fields.open_order
    first, second = fields.day[unsure], fields.month[unsure]
    if not unsure.any():
        return bool(day_first)
    example = int(np.argmax(unsure & (fields.day != fields.month)))
    if fields.short_year:
        years = len(np.unique(fields.year[unsure]))
        if years > max(len(np.unique(first)), len(np.unique(second))):
            raise CellError(example, f"'{cells[example]}' may start with its year. Write 4 digits.")
        settled = day_first is not None or re.search(r"(dd|mm)\W(yy|jj|aa)", title, re.IGNORECASE)
        if not settled and not fields.dotted and _may_start_with_year(fields):
            raise CellError(
                example,
                f"'{cells[example]}' may start or end with its year. If it ends with it, set "
                "day_first to true or false. Otherwise write the year with 4 digits.",
            )
    if day_first is None:
        stated = re.search(r"(dd|tt|jj)\W(mm)|(mm)\W(dd)", title, re.IGNORECASE)
        early, late = int((first > 12).sum()), int((second > 12).sum())
        if early or late:
            day_first = early >= late
        elif stated:
            day_first = bool(stated[1])
        elif fields.dotted or (first == second).all():
            day_first = True
        else:
            raise CellError(
                example,
                f"in '{cells[example]}' the day or the month may come first, and no row tells. "
                "Set day_first to true or false.",
            )
    if not day_first:
        fields.day[unsure], fields.month[unsure] = second, first
    return day_first


def _may_start_with_year(fields: Fields) -> bool:
    """Whether year/month/day gives other dates that lie at least as close together."""
    unsure = fields.open_order
    first, second, third = fields.day[unsure], fields.month[unsure], fields.year[unsure] % 100
    if (second > 12).any() or (third > 31).any() or not third.all() or (first == third).all():
        return False
    year_first, day_first, month_first = (
        np.ptp(372 * year + 31 * month + day)
        for year, month, day in (
            (first, second, third),
            (third, second, first),
            (third, first, second),
        )
    )
    return bool(year_first <= min(day_first, month_first))


def is_typical(fields: Fields) -> bool:
    """Whether the dates have no year, or are one year's months taken from several years."""
    if (fields.year == ABSENT).all():
        return True
    # A last stamp at New Year's midnight belongs to the year before it.
    year, place = fields.year[:-1], (fields.month * 31 + fields.day)[:-1]
    changes = np.flatnonzero(np.diff(year)) + 1
    if not len(changes) or (np.diff(place) < 0).any():
        return False
    # Months that were cut in UTC change their year some hours from local midnight.
    at_edge = (fields.day[changes] == 1) | (fields.day[changes] >= 28)
    onward = place[changes] - place[changes - 1] <= 4
    return bool((at_edge & onward).all() and (np.diff(place[changes]) > 20).all())


def lay_on_year(fields: Fields) -> None:
    """Give the dates a calendar year that has the same days."""
    leap_day = bool(((fields.month == 2) & (fields.day == 29)).any())
    # Dates that run over New Year, or end with its midnight, go on into the next year.
    wraps = np.cumsum(np.diff(fields.month, prepend=fields.month[0]) == -11)
    fields.year[:] = TYPICAL_YEAR + leap_day + wraps - wraps[np.argmax(fields.month == 2)]


def midnights(fields: Fields, cells: Sequence[str]) -> Ints:
    """The start of each date, in seconds since 1970 on the file's clock."""
    year, month, day = fields.year, fields.month, fields.day
    possible = (year >= 1900) & (year <= 2201) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(possible, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(possible, day - 1, 0)
    possible &= (days.astype("datetime64[M]") == months) & (fields.seconds != -1)
    possible &= (fields.offset == ABSENT) | (np.abs(fields.offset) <= 14 * 3600)
    if not possible.all():
        row = int(possible.argmin())
        hint = ", or set day_first" if fields.open_order[row] else ""
        raise CellError(row, f"'{cells[row][:60]}' is not a date and time. Fix the row{hint}.")
    return np.asarray(days, np.int64) * DAY


def show(seconds: int) -> str:
    """A moment as text."""
    return str(np.datetime64(int(seconds), "s")).replace("T", " ").removesuffix(":00")
