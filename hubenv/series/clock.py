"""The site's clock, which days, tariffs and the observed time follow."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from hubenv.base.errors import HubError, KeyedError
from hubenv.reading import Reading, zones

NO_ZONE = "no zone, and no summer time"


@dataclass(frozen=True, eq=False)
class Clock:
    """A zone, or else the UTC offsets that a file wrote beside its times."""

    name: str
    zone: dt.tzinfo = dt.UTC
    offsets: "pd.Series[pd.Timedelta] | None" = None

    def local(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """What the clock shows at these instants."""
        if self.offsets is None:
            return times.tz_convert(self.zone).tz_localize(None)
        known = self.offsets.dropna()
        at = (known.index.searchsorted(times, side="right") - 1).clip(0)
        return times.tz_localize(None) + pd.TimedeltaIndex(known.iloc[at])

    def instant(self, shown: pd.Timestamp) -> pd.Timestamp:
        """When the clock shows a time that is not near one of its changes."""
        guess = pd.DatetimeIndex([shown]).tz_localize(dt.UTC)
        for _ in range(2):
            guess -= self.local(guess)[0] - shown
        return guess[0]


def named_clock(timezone: str) -> Clock:
    """The clock that `[series] timezone` names."""
    try:
        return Clock(timezone, zones.named(timezone).clock)
    except HubError as error:
        raise KeyedError("series.timezone", str(error)) from None


def shared_clock(readings: Mapping[str, Reading]) -> Clock:
    """The clock of a site that names none: the one that all its series follow."""
    if all(reading.zone is None for reading in readings.values()):
        return Clock(NO_ZONE)
    (first, reading), *others = readings.items()
    clock, times = _clock_of(reading), pd.DatetimeIndex(reading.values.index)
    for name, other in others:
        unknown = (other.zone is None) != (reading.zone is None)
        if unknown or not _clock_of(other).local(times).equals(clock.local(times)):
            raise KeyedError(
                "series.timezone",
                f"is required, since '{first}' is on {reading.zone or 'no stated zone'} and "
                f"'{name}' on {other.zone or 'no stated zone'}. Name the site's clock, such as "
                '"Europe/Berlin".',
            )
    return clock


def _clock_of(reading: Reading) -> Clock:
    return Clock(reading.zone or "", reading.clock or dt.UTC, reading.offsets)
