"""From a file's own clock to UTC, across both changes of summer time."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubenv.reading import zones
from hubenv.reading.dates import DAY, show
from hubenv.reading.numbers import CellError
from hubenv.reading.spelling import ABSENT, Ints
from hubenv.reading.stamps import Stamps
from hubenv.reading.table import Table
from hubenv.reading.time_columns import TimeColumns
from hubenv.reading.zones import Zone


@dataclass
class Instants:
    """Each record's time in UTC seconds: `ABSENT_TIME` for an empty row that cannot be placed."""

    utc: Ints
    notes: list[str]


ABSENT_TIME = np.iinfo(np.int64).min


def stated_zone(table: Table, moment: TimeColumns) -> Zone | None:
    """The zone that the file gives its times: in their header, or in the text around them."""
    lead = moment.columns[0]
    if table.known.zone:
        return zones.named(table.known.zone)
    if clock := table.clocks.get(lead):
        return Zone(clock, str(clock))
    if zone := zones.mentioned(moment.title(table)):
        return zone
    if moment.zone is not None and len(labels := set(table.texts(moment.zone))) == 1:
        return zones.mentioned(labels.pop())
    # An offset is what the times were made with, even where a zone is named beside it.
    for key, scale in (("utc offset seconds", 1), ("utc offset", 3600), ("time zone", 3600)):
        value = table.pairs.get(key) or table.pairs.get(key.replace(" ", ""), "")
        if re.fullmatch(r"[-+]?\d+(\.\d+)?", value) and abs(float(value)) * scale <= 14 * 3600:
            return zones.fixed(float(value) * scale)
    for key in ("time zone", "timezone", "tz", "zeitzone", "utc offset", "fuseau horaire"):
        value = table.pairs.get(key, "")
        if zone := zones.mentioned(f"UTC{value}" if value[:1] in ("+", "-") else value):
            return zone
    name = re.escape(table.names[lead])
    for subject in (name, r"(?:times?|timestamps?|dates?)\b[^,]*?"):
        for line in table.prose:
            said = re.search(rf"\b{subject} (?:in|are) ([^,]+)", line, re.IGNORECASE)
            if said and (zone := zones.mentioned(said[1])):
                return zone
    return None


def _both_ways(wall: Ints, clock: dt.tzinfo) -> tuple[Ints, Ints]:
    """The earlier and the later instant of each time. They differ in a repeated hour."""
    index = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    one, other = (
        index.tz_localize(clock, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
        .tz_convert(None)
        .to_numpy("datetime64[s]")
        .astype(np.int64)
        for summer in (True, False)
    )
    return np.minimum(one, other), np.maximum(one, other)


def standard_time(clock: dt.tzinfo, wall: int) -> Zone:
    """A zone's offset in winter, as a fixed one."""
    year = int(show(wall)[:4])
    offsets = [dt.datetime(year, month, 15, tzinfo=clock).utcoffset() for month in (1, 7)]
    return zones.fixed(min(offset.total_seconds() for offset in offsets if offset is not None))


def settle(zone: Zone, stamps: Stamps) -> Zone:
    """Decide from the times whether a name such as "CET" includes summer time."""
    naive = stamps.wall[stamps.offset == ABSENT]
    if zone.or_else is None or not len(naive):
        return zone
    early, late = _both_ways(naive, zone.or_else)
    if (early == _both_ways(naive, zone.clock)[0]).all():
        return Zone(zone.clock, zone.words)
    repeated = naive[early != late]
    skipped = (early == ABSENT_TIME).any()
    changes = len(np.unique(naive - early)) > 1
    if len(np.unique(repeated)) < len(repeated) or (changes and not skipped and not len(repeated)):
        return Zone(zone.or_else, str(zone.or_else))
    if skipped:
        return Zone(zone.clock, zone.words)
    raise CellError(
        0,
        f"the zone in the header may or may not follow summer time, and {show(naive[0])} does not "
        f'tell. Set timezone to "{zone.or_else}" or to "{zone.words}".',
    )


def to_utc(stamps: Stamps, zone: Zone, shift: Ints, unfilled: Callable[[int], bool]) -> Instants:
    """The instants of the stamps, in ascending order of the file, less `shift` seconds.

    On a day of change, an interval's end may be written on the clock of its start, or on the
    new clock. The reading that leaves no clash and no hole is the file's.
    """
    tries: list[Instants] = []
    faults = []
    for before in (0 * shift, shift) if shift.any() else (shift,):
        try:
            found = _localise(stamps, stamps.wall - before, zone, unfilled)
        except CellError as fault:
            faults.append(fault)
            continue
        found.utc -= np.where(found.utc == ABSENT_TIME, 0, shift - before)
        tries.append(found)
    if not tries:
        raise faults[0]
    return min(tries, key=lambda each: int((np.diff(np.sort(each.utc)) != shift[:-1]).sum()))


def _localise(stamps: Stamps, wall: Ints, zone: Zone, unfilled: Callable[[int], bool]) -> Instants:
    naive = stamps.offset == ABSENT
    if not naive.any():
        return Instants(wall - stamps.offset, [])
    early, late = _both_ways(wall, zone.clock)
    utc = np.where(naive, early, wall - stamps.offset)
    open_rows = naive.copy()
    if stamps.midnight is not None:
        counted, twins = _numbered_days(stamps, early, late, zone, unfilled)
        counted &= naive
        elapsed = wall - stamps.midnight
        for row, twin in twins.items():
            utc[row], elapsed[row], open_rows[[row, twin]] = late[twin], 0, False
        day_start = _both_ways(stamps.midnight, zone.clock)[0]
        day_end = _both_ways(stamps.midnight + DAY, zone.clock)[0]
        counted &= day_start != ABSENT_TIME
        utc[counted] = (day_start + elapsed)[counted]
        for row in np.flatnonzero((elapsed >= DAY) | counted).tolist():
            if not counted[row] or utc[row] >= day_end[row]:
                if not unfilled(row):
                    day = show(stamps.midnight[row])[:10]
                    problem = f"{day} has more intervals than a day in {zone.words}. Set timezone."
                    raise CellError(row, problem)
                utc[row], open_rows[row] = ABSENT_TIME, False
        open_rows &= ~counted
    for row in np.flatnonzero(open_rows & (early == ABSENT_TIME)).tolist():
        if not unfilled(row):
            raise CellError(
                row,
                f"{show(wall[row])} does not exist in {zone.words}, which skips that hour. "
                "If the file ignores summer time, set timezone to a fixed offset such as "
                f'"{standard_time(zone.clock, wall[row]).words}".',
            )
    notes = []
    twice = np.flatnonzero(open_rows & (early != late))
    for day in np.unique(wall[twice] // DAY):
        rows = twice[wall[twice] // DAY == day]
        again = pd.Series(wall[rows]).duplicated().to_numpy()
        turned = np.cumsum(np.diff(wall[rows], prepend=wall[rows[0]]) < 0) > 0
        # Rows in the order of time turn back once. Rows sorted by the clock come in pairs.
        second = turned if turned.any() and not (again & ~turned).any() else again
        utc[rows[second]] = late[rows[second]]
        if not second.any():
            notes.append(
                f"The hour that repeats on {show(day * DAY)[:10]} appears once, and was taken as "
                "the first of the two."
            )
    return Instants(utc, notes)


def _numbered_days(
    stamps: Stamps, early: Ints, late: Ints, zone: Zone, unfilled: Callable[[int], bool]
) -> tuple[NDArray[np.bool_], dict[int, int]]:
    """How numbered intervals pass the changes of the clocks.

    Returns the rows of days that are counted straight through, and for each row whose number
    beyond the day's end stands for a repeated interval, the row that it repeats.
    """
    assert stamps.midnight is not None
    midnight, elapsed = stamps.midnight, stamps.wall - stamps.midnight
    length = _both_ways(midnight + DAY, zone.clock)[0] - _both_ways(midnight, zone.clock)[0]
    counted, twins = np.zeros(len(midnight), bool), dict[int, int]()
    habit = stamps.hour_25
    # Spring comes first: a file that leaves out a number there follows the clock in autumn too.
    for day in (*np.unique(midnight[length < DAY]), *np.unique(midnight[length > DAY])):
        rows = np.flatnonzero(midnight == day)
        filled = np.array([row for row in rows.tolist() if not unfilled(row)], int)
        if length[rows[0]] < DAY:
            skipped = (early[filled] == ABSENT_TIME).any()
            counted[rows] = skipped and elapsed[filled].max() < length[rows[0]]
            if len(filled) and not habit and (skipped or elapsed[filled].max() >= length[rows[0]]):
                habit = "last" if counted[rows[0]] else "repeated"
        elif len(extra := filled[elapsed[filled] >= DAY]):
            twice = rows[early[rows] != late[rows]]
            beside = len(twice) and extra[0] == twice[-1] + 1
            said = stamps.hour_25 or ("repeated" if beside else habit)
            said = said or ("last" if stamps.periods else None)
            if said is None or (said == "repeated" and len(twice) != len(extra)):
                raise CellError(
                    int(extra[0]),
                    f"hour 25 of {show(day)[:10]} may be that day's last hour, or the one that "
                    'the clocks repeat. Set hour_25 to "last" or "repeated".'
                    if said is None
                    else f"hour 25 of {show(day)[:10]} repeats an hour that is not there once.",
                )
            counted[rows] = said == "last"
            if said == "repeated":
                pairs = (each[np.argsort(elapsed[each])].tolist() for each in (extra, twice))
                twins |= dict(zip(*pairs, strict=True))
    return counted, twins
