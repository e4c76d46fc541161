"""A site's series on one clock and one step, whatever files they came from."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubenv.base.arrays import Array
from hubenv.base.errors import HubError, KeyedError
from hubenv.base.limits import check_rows
from hubenv.model.quantities import Role
from hubenv.reading.years import moved, rule_in_words
from hubenv.series.clock import Clock, named_clock, shared_clock
from hubenv.series.gaps import Gap, filled, gaps_in
from hubenv.series.pv_yield import PVYield
from hubenv.series.settings import Series
from hubenv.series.sources import Source, read_sources
from hubenv.series.tracks import DAY, HOUR, Span, Track, resampled, span_of

YEAR = 2025


@dataclass(frozen=True, eq=False)
class Site:
    """Every series in every step of the time that they all cover."""

    clock: str
    times: NDArray[np.datetime64]
    """The local clock at the start of each step."""
    instants: pd.DatetimeIndex
    """The same starts in UTC."""
    series: dict[str, Array]
    """NaN where a gap is left."""
    accounts: dict[str, dict[str, Any]]
    """How each series was understood, as plain JSON values."""


def read_site(
    settings: Series,
    roles: Mapping[str, Role],
    step_minutes: int,
    size: int,
    stays: Sequence[pd.Timestamp] = (),
) -> Site:
    """Read, fill, make and resample the series in `roles`, but for those that list `values`.

    `size` is how many numbers the hub needs for each step. Where no series has dates of its own,
    the site has the days from the first to the last of the times in `stays`.
    """
    clock = named_clock(settings.timezone) if settings.timezone else None
    sources = read_sources(settings, roles) or _for_its_times(settings)
    clock = clock or _clock_of(sources)
    tracks = {n: _trimmed(n, s.reading.values) for n, s in sources.items() if not s.repeats}
    if tracks and settings.year:
        name = next(iter(tracks))
        raise KeyedError(
            "series.year",
            f"has no effect, since '{name}' has its own dates. Remove it, or move that series "
            f"with year in [series.{name}].",
        )
    if tracks:
        span = _overlap(tracks, clock)
    elif stays and not settings.year:
        ends = [clock.local(pd.DatetimeIndex([t]))[0] if t.tzinfo else t for t in stays]
        span = clock.instant(min(ends).floor("D")), clock.instant(max(ends).ceil("D"))
    else:
        span = _years(clock, *[_year(settings, sources)] * 2)
    span = _until(settings.last_day, span, clock)
    step = pd.Timedelta(minutes=step_minutes)
    fix = "Lengthen the steps, or give series of fewer days."
    check_rows((span[1] - span[0]) // step, size, fix, key="step_minutes")
    shown = clock.local(pd.DatetimeIndex([span[0], span[1] - pd.Timedelta(seconds=1)]))
    years = _years(clock, shown[0].year, shown[1].year)

    accounts = {}
    for name, source in sources.items():
        # A day to spare, since series made from several need them to overlap at the ends.
        padded = years[0] - DAY, years[1] + DAY
        local = clock.local if source.weekly else None
        track = moved(source.reading, *padded, local) if source.repeats else tracks[name]
        gaps = [g for g in gaps_in(track) if g.start < span[1] and g.start + g.length > span[0]]
        tracks[name] = _by_the_rule(settings, name, track, gaps, clock)
        accounts[name] = _account(source, tracks[name], gaps, clock)
    for name, about in settings.named.items():
        if (maker := about.standard_load or about.pv_yield) and name in _used(settings, roles):
            if missing := [each for each in maker.inputs() if each not in sources]:
                raise KeyedError(f"series.{name}", f"needs '{missing[0]}' to come from a file.")
            try:
                if isinstance(maker, PVYield):
                    tracks[name] = maker.make(tracks, sources[maker.ghi].reading.sampled_hours)
                else:
                    tracks[name] = maker.make(tracks, clock, years)
            except HubError as error:
                raise KeyedError(f"series.{name}", str(error)) from None

    starts = _steps(clock, span, step)
    times = clock.local(starts).to_numpy().astype("datetime64[m]")
    series = {name: resampled(track, starts, step) for name, track in tracks.items()}
    return Site(clock.name, times, starts, series, accounts)


def _clock_of(sources: Mapping[str, Source]) -> Clock:
    """Weather that is moved by date has no say while another series has one."""
    timed = {name: s for name, s in sources.items() if s.weekly or not s.repeats} or sources
    clock = shared_clock({name: source.reading for name, source in timed.items()})
    if clock.offsets is not None and any(source.repeats for source in timed.values()):
        problem = "is required, since offsets do not tell when summer time is in another year."
        raise KeyedError("series.timezone", f'{problem} Name one such as "Europe/Berlin".')
    return clock


def _year(settings: Series, sources: Mapping[str, Source]) -> int:
    """The calendar year of a site whose series all stand for any year."""
    named = sorted({source.year for source in sources.values() if source.year})
    if len(named) > 1 and not settings.year:
        raise KeyedError("series.year", f"is required, as series name {named[0]} and {named[1]}.")
    return settings.year or (named[0] if named else YEAR)


def _used(settings: Series, roles: Mapping[str, Role]) -> set[str | None]:
    return {*roles, *(settings.about(name).forecast for name in roles)}


def _for_its_times(settings: Series) -> dict[str, Source]:
    if settings.is_read:
        key = f"series.{settings.tables[0]}"
        raise KeyedError(key, "no device names any of its columns. Use one, or remove this key.")
    return {}


def _trimmed(name: str, track: Track) -> Track:
    """Empty rows at the ends are not gaps: the series is only shorter."""
    present = np.flatnonzero(track.notna())
    if len(present) < 2:
        raise KeyedError(f"series.{name}", "has fewer than two values. Check the column.")
    return track.iloc[present[0] : present[-1] + 1]


def _overlap(tracks: Mapping[str, Track], clock: Clock) -> Span:
    spans = {name: span_of(track) for name, track in tracks.items()}
    latest, earliest = max(spans, key=lambda n: spans[n][0]), min(spans, key=lambda n: spans[n][1])
    if spans[latest][0] >= spans[earliest][1]:
        raise KeyedError(
            "series",
            f"'{earliest}' ends at {_shown(clock, spans[earliest][1])}, before '{latest}' begins "
            f"at {_shown(clock, spans[latest][0])}. Give series that cover the same days.",
        )
    return spans[latest][0], spans[earliest][1]


def _until(last_day: dt.date | None, span: Span, clock: Clock) -> Span:
    if last_day is None:
        return span
    first, last = clock.local(pd.DatetimeIndex([span[0], span[1] - pd.Timedelta(seconds=1)])).date
    if not first <= last_day <= last:
        problem = f"is outside the series, which run together from {first} to {last}."
        raise KeyedError("series.last_day", f"{problem} Move it, or remove it.")
    end = pd.Timestamp(last_day) + DAY
    # By the clock's own readings, since some zones skip or repeat midnight.
    near = pd.date_range(clock.instant(end - DAY / 2), periods=96, freq="15min")
    return span[0], min(span[1], near[clock.local(near) >= end][0])


def _years(clock: Clock, first: int, last: int) -> Span:
    return clock.instant(pd.Timestamp(first, 1, 1)), clock.instant(pd.Timestamp(last + 1, 1, 1))


def _steps(clock: Clock, span: Span, step: pd.Timedelta) -> pd.DatetimeIndex:
    """The starts of the whole steps in the span, counted from local midnight."""
    shown = clock.local(pd.DatetimeIndex([span[0]]))[0]
    first = span[0] + (shown.normalize() - shown) % step
    count = (span[1] - first) // step
    if count < 1:
        raise KeyedError("step_minutes", "the series share no whole step. Give longer series.")
    starts = pd.date_range(first, periods=count, freq=step)
    local = clock.local(starts)
    if ((local - local.normalize()) % step).any():
        raise KeyedError(
            "step_minutes",
            f"the clock ({clock.name}) changes by part of a step. Choose a step that divides an "
            'hour, or a [series] timezone without summer time, such as "UTC+1".',
        )
    return starts


def _by_the_rule(settings: Series, name: str, track: Track, gaps: list[Gap], clock: Clock) -> Track:
    rule = settings.about(name.removesuffix(".forecast")).gaps or settings.gaps
    if gaps and rule == "refuse":
        listed = ", ".join(f"{g.length / HOUR:g} h from {_shown(clock, g.start)}" for g in gaps[:5])
        raise KeyedError(
            f"series.{name}",
            f"has {len(gaps)} gap{'s' * (len(gaps) > 1)}: {listed}{', ...' * (len(gaps) > 5)}. "
            'Under [series], set gaps = "fill" or gaps = "skip".',
        )
    return filled(track, gaps, settings.max_fill_hours * HOUR) if rule == "fill" else track


def _account(source: Source, track: Track, gaps: list[Gap], clock: Clock) -> dict[str, Any]:
    reading = source.reading
    first, last = span_of(track)
    return {
        "source": source.place,
        "column": reading.column,
        "from": _shown(clock, first),
        "to": _shown(clock, last),
        "step_minutes": reading.step / pd.Timedelta(minutes=1),
        "sampled_hours": reading.sampled_hours,
        "zone": reading.zone,
        "unit": reading.unit,
        "currency": reading.currency,
        "typical_year": source.repeats,
        "gaps": [
            {
                "from": _shown(clock, gap.start),
                "hours": gap.length / HOUR,
                "filled": bool(pd.notna(track[gap.start])),
            }
            for gap in gaps
        ],
        "notes": [*reading.notes, *[rule_in_words(weekly=source.weekly)] * source.repeats],
    }


def _shown(clock: Clock, instant: pd.Timestamp) -> str:
    return f"{clock.local(pd.DatetimeIndex([instant]))[0]:%Y-%m-%d %H:%M}"
