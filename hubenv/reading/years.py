"""Moves a year of values onto other years. The one place that deals with 29 February.

The file is read in its own year, summer time included, and then moved. `hubenv check` names the
rule.

- Loads, limits, prices and CO2 move by whole weeks, on the site's clock. Monday 08:00 stays Monday
  08:00. A date moves by up to 3 days, or up to 7 at the file's ends, so holidays move too.
- Weather, generation, plain numbers, and any typical year without weekdays move by date, in
  standard time. The sun keeps its place. A missing 29 February repeats the 28th, and a spare one is
  dropped.

A heat load and a temperature from the same year can so end up a few days apart.

With no dated series, a hub's span is `[series] year`, else the `year` that the series name, else
2025. Beside a dated series, `[series] year` is an error. CityLearn's rows keep their own days.
Beside a dated series, or with `year`, they are moved like a load's year, so weekdays stay weekdays.
"""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from hubenv.base.errors import HubError
from hubenv.reading import words
from hubenv.reading.clocks import standard_time
from hubenv.reading.result import Reading

Local = Callable[[pd.DatetimeIndex], pd.DatetimeIndex]
"""What a clock shows at some instants."""

_DAY = pd.Timedelta(days=1)


def follows_people(reading: Reading) -> bool:
    """Whether it keeps to the clock and the week, as a load does, and not to the sun."""
    human = reading.kind in ("power", "energy", "price", "co2")
    weather = reading.kind == "power" and words.GENERATION.within(reading.column)
    return human and not weather and (reading.weekdays or not reading.typical)


def rule_in_words(*, weekly: bool) -> str:
    """A note on how a year was moved."""
    if weekly:
        return "Moved by whole weeks and local clock time, so weekdays stay weekdays (key: year)."
    return "Moved by date in standard time, and a missing 29 February repeats the 28th (key: year)."


def require_one_year(reading: Reading) -> None:
    """Refuse a series that has two values for a date."""
    if (days := len(reading.values) * reading.step / _DAY) > 367:
        raise HubError(f"year is set, but it covers {days:.0f} days. Give at most one year.")


def moved(
    reading: Reading, first: pd.Timestamp, last: pd.Timestamp, local: Local | None
) -> "pd.Series[float]":
    """Its values from `first` to `last`: by whole weeks on the clock `local`, or else by date."""
    own, step = reading.values, reading.step
    start = own.index[0]
    times = pd.date_range(start + (first - start) // step * step, last, freq=step, inclusive="left")
    middles, ends = times + step / 2, pd.DatetimeIndex([start, own.index[-1] + step])
    clock = local or _standard(reading)
    shown, (opens, closes) = clock(middles), clock(ends)
    known = clock(pd.DatetimeIndex(own.dropna().index) + step / 2)
    there = _same_date(shown, opens, leap_day=bool(((known.month == 2) & (known.day == 29)).any()))
    if local:
        covered = there < closes
        there += pd.to_timedelta((shown.day_of_week - there.day_of_week + 3) % 7 - 3, unit="D")
        inward = covered * ((there < opens).astype(int) - (there >= closes))
        there += pd.to_timedelta(7 * inward, unit="D")
    instants = middles + (there - shown)
    instants += there - clock(instants)  # Summer time may hold in only one of the two years.
    rows = np.asarray((instants - start) // step)
    inside = (rows >= 0) & (rows < len(own))
    values = np.where(inside, own.to_numpy()[np.where(inside, rows, 0)], np.nan)
    return pd.Series(values, times.rename(own.index.name), name=own.name)


def onto_year(reading: Reading, year: int) -> Reading:
    """A whole year as this calendar year, or a shorter series so that it begins in it."""
    require_one_year(reading)
    weekly = follows_people(reading)
    if weekly and reading.offsets is not None:
        raise HubError(f"its offsets do not tell when summer time is in {year}. Set timezone.")
    zone = reading.clock or dt.UTC

    def local(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return times.tz_convert(zone).tz_localize(None)

    clock = local if reading.offsets is None else _standard(reading)
    index = pd.DatetimeIndex(reading.values.index)
    span = [pd.Timestamp(year, 1, 1), pd.Timestamp(year + 1, 1, 1)]
    if len(index) * reading.step < 364 * _DAY:
        own = clock(pd.DatetimeIndex([index[0], index[-1] + reading.step]))
        span = [each + pd.DateOffset(years=year - own[0].year) for each in own]
    first, last = (each.tz_localize(dt.UTC) for each in span)
    values = moved(reading, first - _DAY, last + _DAY, local if weekly else None)
    shown = clock(pd.DatetimeIndex(values.index) + reading.step / 2)
    values = values[(shown >= span[0]) & (shown < span[1])]
    notes = (*reading.notes, rule_in_words(weekly=weekly))
    return replace(reading, values=values, offsets=None, spread=None, notes=notes)


def _standard(reading: Reading) -> Local:
    """The file's clock, if it had no summer time."""
    if reading.offsets is not None:
        ahead = reading.offsets.min()
    else:
        zone = standard_time(reading.clock or dt.UTC, int(reading.values.index[0].timestamp()))
        ahead = pd.Timedelta(zone.clock.utcoffset(None) or 0)
    return lambda times: times.tz_localize(None) + ahead


def _same_date(shown: pd.DatetimeIndex, opens: pd.Timestamp, *, leap_day: bool) -> pd.DatetimeIndex:
    """The same date and time of day within the year that begins at `opens`."""
    found = []
    for year in (opens.year, opens.year + 1):
        last = 29 if leap_day and pd.Timestamp(year, 1, 1).is_leap_year else 28
        day = np.where(shown.month == 2, np.minimum(shown.day, last), shown.day)
        dates = pd.to_datetime(pd.DataFrame({"year": year, "month": shown.month, "day": day}))
        found.append(pd.DatetimeIndex(dates) + (shown - shown.normalize()))
    return pd.DatetimeIndex(np.where(found[0] >= opens, found[0], found[1]))
