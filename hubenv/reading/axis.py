"""The time axis of a table: each record's instant, and what is known of its clock."""

import datetime as dt
import re
from dataclasses import dataclass, replace

import numpy as np

from hubenv.base.errors import HubError
from hubenv.reading import clocks, zones
from hubenv.reading.blocks import pick_block
from hubenv.reading.dates import DAY, show
from hubenv.reading.numbers import CellError
from hubenv.reading.options import ReadOptions
from hubenv.reading.spelling import ABSENT, Ints
from hubenv.reading.stamps import Stamps, read_stamps
from hubenv.reading.steps import lengths_before, usual_step
from hubenv.reading.table import Table
from hubenv.reading.time_columns import choose
from hubenv.reading.zones import Zone

_ENDING = re.compile(
    r"(hour|interval|period)[- ]ending|end of (the |each )?(\w+ )?(interval|period|hour)", re.I
)


@dataclass
class Axis:
    """The records of one series, in the order of time."""

    table: Table
    rows: Ints
    """The table's record for each entry."""
    times: Ints
    """UTC seconds. Equal times follow each other."""
    lengths: Ints | None
    offsets: Ints | None
    """Set only if they vary and no zone is named."""
    zone: str | None
    clock: dt.tzinfo | None
    typical: bool
    notes: list[str]
    ends: bool = False
    """Whether the file stamps the ends, a step after `times`."""


class Timing:
    """The times of a table, read once for all of its columns."""

    def __init__(self, table: Table, options: ReadOptions, default_zone: str | None) -> None:
        self._moment, end, self.columns = choose(table, options.time_column)
        self._options, self._default = options, default_zone
        with table.blame():
            stamps = read_stamps(table, self._moment, end, options)
        self._notes = [*table.notes, *stamps.notes]
        if block := pick_block(table, stamps, self.columns, options.block):
            table, stamps = table.take(block[0]), stamps.take(block[0])
            self._notes += block[1]
        steps = np.diff(stamps.wall)
        if (steps < 0).sum() > (steps > 0).sum():
            backwards = np.arange(len(table))[::-1]
            table, stamps = table.take(backwards), stamps.take(backwards)
        self.table, self._stamps = table, stamps
        self.order = np.argsort(stamps.wall, kind="stable")
        """The records in the order of their clock times."""
        self._axes: dict[tuple[bool, bool], Axis] = {}

    def require_zone(self) -> None:
        """Refuse written times for which nothing names a zone."""
        with self.table.blame():
            naive = (self._stamps.offset == ABSENT).all() and not self.table.known.calendar
            if naive and self._zone([]) is None:
                raise CellError(
                    0,
                    f"nothing says which zone {show(self._stamps.wall[0])} is in. Set timezone "
                    'to a name such as "Europe/Berlin", or a fixed offset such as "+01:00".',
                )

    def axis(self, *, instants: bool, ending: bool = False) -> Axis:
        """The starts of the records' intervals, or the `instants` at which a meter was read.

        `ending`: the column is known to hold means over the interval before each time.
        """
        if (instants, ending) not in self._axes:
            with self.table.blame():
                self._axes[instants, ending] = self._axis(instants, ending)
        return self._axes[instants, ending]

    def _axis(self, instants: bool, ending: bool) -> Axis:
        table, stamps, notes = self.table, self._stamps, list(self._notes)
        if len(np.unique(stamps.wall)) < 2 and stamps.length is None:
            raise HubError(f"it has only one time, {show(stamps.wall[0])}, and so no step.")
        zone = self._zone(notes)
        shift = np.zeros_like(stamps.wall)
        if zone and table.known.calendar == "counted" and stamps.offset[0] == ABSENT:
            # Equal steps go on through a change of the clocks.
            first = dt.datetime.fromtimestamp(stamps.wall[0], dt.UTC).replace(tzinfo=zone.clock)
            stamps = replace(stamps, offset=shift + stamps.wall[0] - int(first.timestamp()))
        ends = None if instants else _ends_just_before(stamps, self._options.stamp)
        if ends is not None:
            stamps = replace(stamps, wall=ends - lengths_before(ends))
            notes.append("Stamps just before a round time were taken as ends (key: stamp).")
        elif not instants:
            shift += self._shift(notes, ending)
        found = clocks.to_utc(
            stamps, zone or zones.fixed(0), shift, lambda row: table.unfilled(row, self.columns)
        )
        rows = np.flatnonzero(found.utc != clocks.ABSENT_TIME)
        if not len(rows):
            raise HubError("no row holds a value.")
        rows = rows[np.argsort(found.utc[rows], kind="stable")]
        lengths = None if stamps.length is None else stamps.length[rows]
        if lengths is None and shift.min() < shift.max():
            lengths = shift[rows]
        times = found.utc[rows]
        if instants and lengths is not None:
            times, lengths = times + lengths, None  # A register is read when its interval ends.
        axis = Axis(table, rows, times, lengths, None, None, None, stamps.typical, notes)
        axis.ends = ends is not None or bool((shift == usual_step(stamps.wall)).any())
        notes += found.notes
        if zone is not None:
            axis.zone, axis.clock = zone.words, zone.clock
        elif (stamps.offset != ABSENT).all():
            axis.zone, axis.offsets = "the offsets in the file", stamps.offset[rows]
        return axis

    def _zone(self, notes: list[str]) -> Zone | None:
        stamps = self._stamps
        stated = clocks.stated_zone(self.table, self._moment)
        naive = stamps.offset == ABSENT
        if self._options.timezone:
            zone = zones.named(self._options.timezone)
            if stated and naive.any() and stated.words != zone.words:
                notes.append(f"The file says {stated.words}, but timezone is {zone.words}.")
        elif not naive.any():
            if stated and (self.table.clocks or not isinstance(stated.clock, dt.timezone)):
                return stated
            offsets = np.unique(stamps.offset)
            return zones.fixed(float(offsets[0])) if len(offsets) == 1 else None
        elif stated:
            zone = clocks.settle(stated, stamps)
        elif self._default:
            zone = zones.named(self._default)
        elif naive.all():
            return None
        else:
            row = int(naive.argmax())
            problem = f"{show(stamps.wall[row])} has no offset, unlike other rows. Set timezone."
            raise CellError(row, problem)
        if stamps.typical and naive.all() and not isinstance(zone.clock, dt.timezone):
            zone = clocks.standard_time(zone.clock, stamps.wall[0])
            notes.append(f"A typical year has no summer time, so its clock is {zone.words}.")
        return zone

    def _shift(self, notes: list[str], ending: bool) -> Ints | int:
        """How many seconds a stamp lies after the start of its interval."""
        stamps, given = self._stamps, self._options.stamp
        if stamps.midnight is not None or (stamps.length is not None and not given):
            return 0
        step = usual_step(stamps.wall)
        if step is None:
            return 0
        edge = given or stamps.edge or ("end" if ending else None)
        if edge is None and any(_ENDING.search(line) for line in self.table.prose):
            edge = "end"
        if edge is None and step <= 3600 and not self.table.clocks:
            phase = _phase(stamps, step)
            if phase not in (0, step / 2):
                notes.append(f"Stamps lie {phase // 60} minutes into their intervals (key: stamp).")
                return phase
            edge = "middle" if phase else _edge_of_whole_days(stamps, step)
        if edge in ("middle", "end") and not given:
            notes.append(f"Stamps were taken as the {edge} of their intervals (key: stamp).")
        if edge == "end":
            return lengths_before(stamps.wall)
        return step // 2 if edge == "middle" else 0


def _ends_just_before(stamps: Stamps, given: str | None) -> Ints | None:
    """The round ends of the intervals, if the stamps are their last moments, as 13:59:59 is."""
    step = usual_step(stamps.wall)
    if step is None or stamps.length is not None or (given or stamps.edge) not in (None, "end"):
        return None
    grain = min(step, 900)  # Zones differ by quarter hours.
    early = -stamps.wall % grain
    near = early <= (60 if step >= 300 else grain // 30)
    if np.mean(near & (early > 0)) <= 0.9:
        return None
    # Hourly readings that happen to fall at 10:14 close no interval.
    if (early == 60).any() and np.mean((stamps.wall + early) % min(step, 3600) == 0) <= 0.9:
        return None
    return stamps.wall + np.where(near, early, 0)


def _phase(stamps: Stamps, step: int) -> int:
    """How many seconds after the clock's round steps the stamps lie."""
    # Stamps a few seconds off are a logger's jitter, which the grid absorbs.
    minutes = np.round(stamps.wall / 60).astype(np.int64) * 60
    phases, counts = np.unique(minutes % step, return_counts=True)
    phase = int(phases[counts.argmax()]) if counts.max() > 0.9 * len(minutes) else 0
    phase = step // 2 if (stamps.wall % step == step / 2).all() else phase
    if 3600 % step or not phase:
        return 0
    if phase % 900 or (stamps.offset == ABSENT).any():
        return phase
    # India's whole hours are half hours in UTC, and the other way round.
    if not ((stamps.wall - stamps.offset) % step).any():
        return 0
    raise CellError(
        0,
        f"{show(stamps.wall[0])} may start an interval or lie within one. "
        'Set stamp to "start", "middle" or "end".',
    )


def _edge_of_whole_days(stamps: Stamps, step: int) -> str:
    """Exports cover whole days, so one from 00:15 to midnight is stamped at the end."""
    first, last = int(stamps.wall.argmin()), int(stamps.wall.argmax())
    opens, closes = stamps.wall[first] % DAY, stamps.wall[last] % DAY
    if opens != step or closes == DAY - step or (step == 3600 and closes):
        return "start"
    if closes == 0 and stamps.offset[first] != step:
        return "end"
    raise CellError(
        first,
        f"the first time, {show(stamps.wall[first])}, may start an interval or end the day's "
        'first. Set stamp to "start" or "end".',
    )
