"""The episode that a moment falls in, on the site's clock and for any date."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubenv import Hub, HubError
from hubenv.hub.hub import site_of
from hubenv.observation.scaling import scaling_of
from hubenv.reading import zones

Times = NDArray[np.datetime64]
DAY = pd.Timedelta(days=1)
DAYS_BEFORE, DAYS_AFTER = 2, 8
"""In a continuous hub, so much around a moment holds every device's day and a planner's horizon."""


@dataclass(frozen=True, eq=False)
class Moment:
    """One step of an episode."""

    times: Times
    """The local clock at the start of each step of the episode."""
    step: int


def moment_of(hub: Hub, time: Any, episode_start: Any, lookahead_hours: float) -> Moment:
    """Without `episode_start`, episodes go on in the rhythm of the hub's own."""
    # Episodes without dates have no summer time, so such a hub needs only what the clock shows.
    zone = hub.remember(_zone_of) if hub.dated else None
    step = pd.Timedelta(minutes=hub.step_minutes)
    now = _stamp(hub, "time", time, zone)
    shown, length = now.tz_localize(None), hub.episode_steps * step
    if hub.continuous:
        if episode_start is not None:
            raise HubError(
                f"hub '{hub.name}' is continuous, with no episodes. Remove episode_start."
            )
        return _around(hub, now, zone, lookahead_hours)
    given = None if episode_start is None else _stamp(hub, "episode_start", episode_start, zone)
    start = _own_start(hub, shown) if given is None else given.tz_localize(None)
    if hub.series.whole_months:
        start = shown.normalize().replace(day=1) if given is None else start
        end = start.normalize().replace(day=1) + pd.DateOffset(months=1)
        first, last = _instant(start, zone), _instant(end, zone)
    elif length % DAY == pd.Timedelta(0):  # Whole days follow the local clock.
        if given is None:
            start += (shown - start) // length * length
        first, last = _instant(start, zone), _instant(start + length, zone)
    else:
        first = _instant(start, zone) if given is None else given
        if given is None:
            first += (now - first) // length * length
        last = first + length
    if not first <= now < last:
        raise HubError(
            f"time {shown} is not in the episode from {first.tz_localize(None)} to "
            f"{last.tz_localize(None)}. Move episode_start."
        )
    return _between(hub, first, now, last)


def _around(hub: Hub, now: pd.Timestamp, zone: dt.tzinfo | None, hours: float) -> Moment:
    """Whole days, and the whole month where a demand charge would otherwise count only in part."""
    today = now.tz_localize(None).normalize()
    start, end = today - DAYS_BEFORE * DAY, today + (DAYS_AFTER + int(hours // 24)) * DAY
    if scaling_of(hub).peaks:
        month = today.replace(day=1)
        start, end = min(start, month), max(end, month + pd.DateOffset(months=1) + DAY)
    return _between(hub, _instant(start, zone), now, _instant(end, zone))


def _between(hub: Hub, first: pd.Timestamp, now: pd.Timestamp, last: pd.Timestamp) -> Moment:
    step = pd.Timedelta(minutes=hub.step_minutes)
    starts = pd.date_range(first, periods=(last - first) // step, freq=step)
    return Moment(_minutes(starts), (now - first) // step)


def local_times(hub: Hub, what: str, index: pd.DatetimeIndex) -> Times:
    """What the site's clock shows at these times."""
    return _minutes(index if index.tz is None else index.tz_convert(_needed_zone(hub, what)))


def _minutes(index: pd.DatetimeIndex) -> Times:
    return index.tz_localize(None).to_numpy().astype("datetime64[m]")


def _stamp(hub: Hub, what: str, given: Any, zone: dt.tzinfo | None) -> pd.Timestamp:
    try:
        is_time = isinstance(given, str | dt.date | np.datetime64)
        stamp = pd.Timestamp(given) if is_time else pd.NaT
    except ValueError:
        stamp = pd.NaT
    if not isinstance(stamp, pd.Timestamp) or (isinstance(given, str) and not given[:4].isdigit()):
        raise HubError(f"{what} must be a date and time such as '2031-03-04 14:00', not {given!r}.")
    if stamp.tz is not None:
        stamp = stamp.tz_convert(_needed_zone(hub, what))
        stamp = stamp if zone else stamp.tz_localize(None)
    elif zone is not None:
        shown, stamp = stamp, stamp.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        if pd.isna(stamp):
            raise HubError(
                f"{what} {shown} is skipped or repeated when the clock changes in {zone}. Give it "
                "with its UTC offset."
            )
    shown = stamp.tz_localize(None)
    if late := (shown - shown.normalize()) % pd.Timedelta(minutes=hub.step_minutes):
        raise HubError(
            f"{what} must be the start of a {hub.step_minutes}-minute step, such as "
            f"{shown - late}, but is {shown}."
        )
    return stamp


def _instant(shown: pd.Timestamp, zone: dt.tzinfo | None) -> pd.Timestamp:
    return shown.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")


def _own_start(hub: Hub, shown: pd.Timestamp) -> pd.Timestamp:
    """The start of the hub's last episode up to a time. Without dates, a Monday's midnight."""
    if not hub.dated and hub.episode_steps * hub.step_minutes < 1440:
        return shown.normalize()
    starts = sorted({each.times[0] for split in hub.splits for each in hub.episodes(split)})
    before = [each for each in starts if each <= shown.to_datetime64()]
    return pd.Timestamp(str(before[-1] if before else starts[0]))


def _needed_zone(hub: Hub, what: str) -> dt.tzinfo:
    if (zone := hub.remember(_zone_of)) is None:
        raise HubError(
            f"{what} has a time zone, but hub '{hub.name}' names none. Give the site's local time "
            "without a zone, or set timezone under [series]."
        )
    return zone


def _zone_of(hub: Hub) -> dt.tzinfo | None:
    """Offsets in a file do not say when the clock changes in another year, so they are no zone."""
    site = site_of(hub)
    try:
        zone = zones.named(hub.series.timezone or (site.clock if site else "")).clock
    except HubError:
        return None
    agrees = site is None or np.array_equal(_minutes(site.instants.tz_convert(zone)), site.times)
    return zone if agrees else None
