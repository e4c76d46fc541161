"""Finds the step of a run of times, and lays values onto a regular grid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hubenv.base.arrays import Array
from hubenv.base.errors import HubError
from hubenv.reading import limits
from hubenv.reading.dates import DAY, show
from hubenv.reading.numbers import CellError
from hubenv.reading.spelling import Ints

_ROUND_STEPS = (60, 300, 600, 900, 1800, 3600)
_LASTING = 12
"""So many equal gaps in a row are another step, and not rows that are missing."""


@dataclass
class Regular:
    """Values at equal steps."""

    first: int
    step: int
    values: Array
    notes: list[str]
    spread: NDArray[np.bool_] | None = None
    """The steps that hold an even share of a meter's rise over a long hole."""


def _gaps(times: Ints) -> Ints:
    """The gaps between times, without a logger's jitter of a few seconds."""
    gaps = np.diff(times)
    rounded = np.round(gaps / 60).astype(np.int64) * 60
    return np.where((rounded > 0) & (np.abs(gaps - rounded) <= rounded / 15), rounded, gaps)


def usual_step(times: Ints) -> int | None:
    """The commonest gap between times, in seconds."""
    gaps = _gaps(np.sort(times))  # np.unique would hash the times, which is many times slower.
    gaps, counts = np.unique(gaps[gaps > 0], return_counts=True)
    return int(gaps[counts.argmax()]) if len(gaps) else None


def grid_size(first: int, last: int, step: int) -> int:
    """The number of steps from `first` to `last`, if an index may be that long."""
    count = (last - first) // step
    if count > limits.INTERVALS:
        raise HubError(
            f"from {show(first)} to {show(last)} in steps of {step} s are {count:,} intervals, "
            f"more than the limit of {limits.INTERVALS:,}. Look for a mistyped date."
        )
    return count


def intervals(times: Ints, stated: Ints | None) -> tuple[Ints, Ints, int] | None:
    """The start and length of each record and the grid's step, or None for irregular times."""
    if len(times) == 1:
        if stated is None or stated[0] <= 0:
            raise HubError(f"it has only one time, {show(times[0])}, and so no step.")
        return times, stated, int(stated[0])
    gaps = _gaps(times)
    usual = usual_step(times)
    assert usual is not None
    if gaps.min() > 7 * DAY or (gaps.min() >= DAY - 3600 and (gaps % usual).any()):
        return _local_days(times, gaps)
    lengths = _lengths(gaps, usual, stated)
    step = int(np.gcd.reduce(lengths))
    phases, counts = np.unique(times % step, return_counts=True)
    phase = int(phases[counts.argmax()])
    if counts.max() < 0.9 * len(times):
        phase = round(phase / 60) * 60 if step >= 60 else phase
    starts = np.round((times - phase) / step).astype(np.int64) * step + phase
    astray = np.abs(starts - times) > min(step / 10, 90)
    astray[1:] |= starts[1:] < (starts + lengths)[:-1]
    unbroken = np.mean(gaps == lengths[:-1])
    if not astray.any() and (unbroken > 0.5 or step >= 300):
        return starts, lengths, step
    if unbroken > 0.9:
        row = int(astray.argmax())
        problem = f"{show(times[row])} UTC is off the step of {step / 60:g} minutes. Fix the row."
        raise CellError(row, problem)
    return None


def with_extra_rows(times: Ints, values: Array, *, ends: bool) -> Regular | None:
    """Means over time, if a few rows stand between even steps, as when a market runs again.

    `ends`: a row holds until a step after its time, and not from its time on.
    """
    step = usual_step(times)
    if not step or step > 3600:
        return None
    extra = times % step != np.bincount(times % step).argmax()
    even = times[~extra]
    after = np.searchsorted(even, times[extra])
    if not 0 < len(after) < len(even) / 3 or after.min() == 0 or after.max() == len(even):
        return None
    # Where a step lacks its row, the time may be mistyped, jittery or of another step length.
    gaps = even[after] - even[after - 1]
    off = np.minimum(times[extra] - even[after - 1], even[after] - times[extra])
    again = (times[extra] % 60 != 0) & (off > step / 10) & (gaps == 2 * step)
    finer = len(after) >= _LASTING / 2 and (times[extra] % 300 == 0).all()
    if finer or not ((gaps == step) | again).all():
        return None
    first, count = int(times[0]), grid_size(int(times[0]), int(times[-1]) + step, step)
    holes = np.flatnonzero((np.diff(times) > step) & ~extra[1:] & ~extra[:-1]) + 1
    bounds = np.insert(times, holes, times[holes] - step if ends else times[holes - 1] + step)
    bounds = np.append(first, bounds + step) if ends else np.append(bounds, times[-1] + step)
    edges = first + step * np.arange(count + 1)
    cuts = np.union1d(bounds, edges)
    held = np.insert(values, holes, np.nan)[np.searchsorted(bounds, cuts[:-1], "right") - 1]
    parts = held * np.diff(cuts) / step
    note = f"{extra.sum()} rows lie between the steps, whose values are means weighted by time."
    return Regular(first, step, np.add.reduceat(parts, np.searchsorted(cuts, edges[:-1])), [note])


def lengths_before(ends: Ints) -> Ints:
    """How long the interval lasts that each of these times ends."""
    distinct, places = np.unique(ends, return_inverse=True)
    usual = usual_step(distinct)
    assert usual is not None
    return _lengths(_gaps(distinct)[::-1], usual, None)[::-1][places]


def _lengths(gaps: Ints, usual: int, stated: Ints | None) -> Ints:
    """How long each record lasts. Markets and meters change their step within a file."""
    if stated is not None and np.mean((stated[:-1] > 0) & (stated[:-1] <= gaps)) > 0.8:
        common = int(np.median(stated[stated > 0]))
        # A length counts if the next record bears it out. Ends are often wrong around a change.
        proven = np.isin(stated, stated[:-1][stated[:-1] == gaps])
        fits = np.append(stated[:-1] <= gaps, True)
        return np.where(proven & fits, stated, np.minimum(common, np.append(gaps, common)))
    edges = np.flatnonzero(np.diff(gaps, prepend=0, append=0))
    counts = np.diff(edges)
    lasting = np.repeat((counts >= _LASTING) & (gaps[edges[:-1]] <= 3600), counts)
    if len(np.unique(gaps[lasting])) < 2:
        finer = gaps[gaps < usual]
        # In a short file, rows that are missing can make a double step the commonest.
        sparse = len(finer) and not lasting.any() and not (gaps % finer.min()).any()
        on_step = np.unique(np.append(0, np.cumsum(gaps)) % usual, return_counts=True)[1].max()
        sparse = sparse and on_step <= 0.8 * (len(gaps) + 1)  # Else the finer gap is a stray row.
        return np.full(len(gaps) + 1, finer.min() if sparse else usual)
    known = np.flatnonzero(lasting)
    before = known[np.maximum(np.searchsorted(known, np.arange(len(gaps) + 1), "right") - 1, 0)]
    after = known[np.minimum(np.searchsorted(known, np.arange(len(gaps) + 1)), len(known) - 1)]
    return np.where(gaps[before] <= np.append(gaps, gaps[-1]), gaps[before], gaps[after])


def _local_days(times: Ints, gaps: Ints) -> tuple[Ints, Ints, int]:
    """Days of 23 and 25 hours fit no grid of days in UTC, so they are laid onto hours."""
    if gaps.min() > DAY + 3600 or (gaps % 3600).any():
        raise HubError("its rows are months or uneven days apart. Give a value for each day.")
    return times, np.append(np.where(gaps <= DAY + 3600, gaps, DAY), DAY), 3600


def lay_out(starts: Ints, lengths: Ints, step: int, values: Array) -> Regular:
    """Each record's value on every step that it covers."""
    first = int(starts[0])
    grid = np.full(grid_size(first, int(starts[-1] + lengths[-1]), step), np.nan)
    counts = lengths // step
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    grid[np.repeat((starts - first) // step, counts) + within] = np.repeat(values, counts)
    notes = []
    if (counts > 1).any():
        notes.append(
            f"Rows last up to {lengths.max() / 60:g} minutes, and were repeated at the step of "
            f"{step / 60:g} minutes."
        )
    return Regular(first, step, grid, notes)


def from_totals(times: Ints, totals: Array, unknown: Array) -> Regular:
    """The mean rate per hour of a total that is known at irregular times.

    `unknown` is 1 for each gap between two times over which the total's rise is not known.
    """
    gaps = np.sort(np.diff(times))
    # Weighted by time, so that a burst of readings does not set the step for the whole file.
    typical = gaps[np.searchsorted(np.cumsum(gaps), gaps.sum() / 2)]
    step = next((each for each in _ROUND_STEPS if each >= 0.9 * typical), _ROUND_STEPS[-1])
    first = -(-int(times[0]) // step) * step
    edges = first + step * np.arange(grid_size(first, int(times[-1]), step) + 1)
    if len(edges) < 2:
        raise HubError(f"its irregular times do not cover one whole step of {step // 60} minutes.")
    rates = np.diff(np.interp(edges, times, totals)) * 3600 / step
    found = Regular(first, step, rates, [])
    rates[touched(found, times, unknown)] = np.nan
    return found


def touched(grid: Regular, times: Ints, marked: Array) -> NDArray[np.bool_]:
    """The steps that overlap a gap between two times for which `marked` is 1."""
    edges = grid.first + grid.step * np.arange(len(grid.values) + 1)
    return np.asarray(np.diff(np.interp(edges, times, np.append(0, np.cumsum(marked)))) > 0)


def from_samples(times: Ints, values: Array) -> Regular:
    """Means over time of a value that was logged whenever it changed."""
    gaps = np.diff(times)
    unknown = np.isnan(values[:-1]) | (gaps > DAY)
    totals = np.append(0, np.cumsum(np.where(unknown, 0, values[:-1]) * gaps / 3600))
    found = from_totals(times, totals, unknown.astype(float))
    found.notes.append(
        "The times are irregular. Each value was held until the next, for at most a day, and "
        f"averaged over {found.step // 60} minutes."
    )
    return found
