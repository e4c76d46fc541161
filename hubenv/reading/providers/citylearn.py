"""CityLearn. A building's rows have a month, an hour and a weekday, but no day and no year."""

import calendar
from dataclasses import replace

import numpy as np

from hubenv.base.errors import HubError
from hubenv.reading import words
from hubenv.reading.dates import TYPICAL_YEAR
from hubenv.reading.spelling import Ints
from hubenv.reading.stamps import whole_numbers
from hubenv.reading.table import Table
from hubenv.reading.untimed import with_times

NO_DATES = "CityLearn's rows have no dates."
_TIMES = ("month", "hour", "day type", "minutes")
_HOLIDAY = 8
_COMPANIONS = words.Words(
    "electricity_pricing carbon_intensity kg_co2_k_wh outdoor_dry_bulb_temperature"
)


def is_building(table: Table) -> bool:
    return {words.plain(name) for name in table.names} >= set(_TIMES[:3])


def is_companion(table: Table) -> bool:
    """Whether these are prices, weather or CO2, whose rows go with those of the buildings."""
    return any(_COMPANIONS.are(name) for name in table.names)


def beside(table: Table, building: Table) -> Table:
    """A companion with the times of a building."""
    if len(table) != len(building):
        raise HubError(
            f"it has no times, and {len(table):,} rows where the CityLearn building has "
            f"{len(building):,}. Set start and step_minutes."
        )
    note = "It has no times, and was given those of the CityLearn building (key: start)."
    return with_times(table, building.columns[-1], building.known.calendar, note)


def dated(table: Table) -> Table:
    """A building on the latest year whose dates fall on its weekdays. Monday is 1."""
    names = [words.plain(name) for name in table.names]
    places = [names.index(name) for name in _TIMES if name in names]
    with table.blame():
        month, hour, weekday, *parts = (whole_numbers(table, at) for at in places)
    minutes = 60 * (hour - (hour.min() > 0))
    if parts:
        minutes += parts[0] - parts[0].min()
    opens = np.append(True, np.diff(minutes) < 0)
    wrong = (month < 1) | (month > 12) | (minutes >= 1440)
    if wrong.any():
        raise HubError(f"row {table.lines[wrong.argmax()]}: there is no such month or hour.")
    days = _days(month[opens], weekday[opens], table.lines[opens])
    times = days[np.cumsum(opens) - 1].astype("datetime64[D]") + minutes.astype("timedelta64[m]")
    note = f"{NO_DATES} By month and weekday, they start at {times[0]}"
    if (month == month[0]).all():
        note += ", if that is the month's first day"
    if misfits := _misfits(days, weekday[opens]):
        note += f". On {misfits} days, day_type is another weekday"
    table = replace(table, known=replace(table.known, options={"cumulative": False}))
    return with_times(
        table, times.astype(str).tolist(), "weekdays", f"{note} (key: start).", places
    )


def _misfits(days: Ints, weekday: Ints) -> int:
    return int((((days + 3) % 7 + 1 != weekday) & (weekday != _HOLIDAY)).sum())


def _days(month: Ints, weekday: Ints, lines: Ints) -> Ints:
    """Each day's number since 1970. They follow each other, also where a leap day is left out."""
    firsts = np.flatnonzero(np.diff(month, prepend=0))
    counts = np.diff(firsts, append=len(month))
    months = month[0] - 1 + np.cumsum(np.diff(month[firsts], prepend=month[0]) % 12)
    for at, count in enumerate(counts):
        least, most = (calendar.monthrange(year, months[at] % 12 + 1)[1] for year in (2023, 2024))
        if count > most or (count < least and 0 < at < len(counts) - 1):
            raise HubError(
                f"row {lines[firsts[at]]}: month {month[firsts[at]]} has {count} days, so the "
                "dates are not known. Give every hour a row, or set start and step_minutes."
            )
    tries = []
    for year in range(TYPICAL_YEAR, TYPICAL_YEAR - 28, -1):  # The calendar repeats in 28 years.
        begins, ends = (
            (12 * (year - 1970) + each).astype("datetime64[M]").astype("datetime64[D]").astype(int)
            for each in (months, months + 1)
        )
        if (counts <= ends - begins).all():
            days = np.arange(len(month)) + (ends[0] - counts[0] if len(counts) > 1 else begins[0])
            drift = np.abs(days[firsts] - begins)[1:].max(initial=0)
            tries.append((drift, _misfits(days, weekday), -year, days))
    if not tries:
        raise HubError("its leap days fit no calendar. Set start and step_minutes.")
    best: Ints = min(tries)[-1]
    return best
