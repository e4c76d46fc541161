"""Meters that count up: recognises them, and turns their readings into power."""

from contextlib import suppress

import numpy as np

from hubenv.base.arrays import Array
from hubenv.base.errors import HubError
from hubenv.reading import words
from hubenv.reading.dates import show
from hubenv.reading.numbers import CellError
from hubenv.reading.spelling import Ints
from hubenv.reading.steps import Regular, from_totals, grid_size, intervals, touched

_GLITCH_READINGS = 12
_HOLE_INTERVALS = 16  # Meters that report only changes can be silent for a night.
_LEAP = 100
"""A rise this many times any other is a rare spike, or comes from another meter."""
_HOUSEHOLD = 50
"""So many kWh, at so many kW, need no note: a car's one charge beside a standby load."""
_SPIKE_KWH = 1000
"""Up to this a leap is kept as a spike, unless it follows a first reading of 0."""
LEAP_NOTE = "The reading leaps"


def counts_up(values: Array, title: str) -> bool | None:
    """Whether energies in the order of time are a running total. None if they may be either."""
    known = values[~np.isnan(values)]
    moves = np.diff(known)
    rises, falls = moves[moves > 0], np.flatnonzero(moves < 0)
    named = words.REGISTER.within(title)
    if not len(rises):
        return None if named and not len(falls) and known.any() else False
    high = bool(np.median(known) > 200 * np.median(rises))
    if len(falls) <= 0.02 * len(rises):
        if named or len(rises) >= 24 or (high and len(rises) >= 3):
            return True
        return None if high or len(rises) >= 6 else False
    # A counter that starts again every day looks like this, and so does a daily ramp.
    restarts = (known[falls + 1] <= known[falls] / 4).all() and len(known) >= 12 * len(falls)
    mostly = len(rises) >= 4 * len(falls)
    return None if mostly and (restarts or high or named) else False


def hardly_falls(values: Array) -> bool:
    """Whether values rise as a total does, even if they are too few or too low to be sure."""
    moves = np.diff(values[~np.isnan(values)])
    return bool((moves > 0).any() and (moves < 0).sum() <= 0.02 * (moves > 0).sum())


def stands_high(values: Array) -> bool:
    """Whether values count up from a level far above their rises, as only a meter's do."""
    known = values[~np.isnan(values)]
    moves = np.diff(known)
    rises = moves[moves > 0]
    steady = len(rises) >= 3 and hardly_falls(known)
    return bool(steady and np.median(known) > 2000 * np.median(rises))


def to_power(times: Ints, totals: Array) -> Regular:
    """The mean power between readings in kWh."""
    kept = ~np.isnan(totals)
    if kept.sum() < 2:
        raise HubError("a cumulative meter needs at least two readings.")
    notes = ["A cumulative meter: the values are its rise over each step (key: cumulative)."]
    moves = np.diff(totals[kept])
    gentle = (moves < 0) & (totals[kept][1:] > totals[kept][:-1] / 2)
    two_way = gentle.sum() > max(3, 0.05 * np.count_nonzero(moves))
    if two_way:
        notes.append("It often falls, and was read as a net meter that runs both ways.")
    elif (glitches := np.flatnonzero(kept)[_glitches(totals[kept])]).size:
        kept[glitches] = False
        notes.append(
            f"{len(glitches)} stray readings were left out, from {show(times[glitches[0]])} UTC."
        )
    rises = np.diff(totals[kept])
    resets = (rises < 0) & ~(two_way & (totals[kept][1:] > totals[kept][:-1] / 2))
    if resets.any():
        notes.append(
            f"The meter was reset {resets.sum()} times, first at "
            f"{show(times[kept][1:][resets][0])} UTC. Those steps are missing."
        )
    if (leap := _leap(times[kept], np.where(resets, 0, np.abs(rises)))) is not None:
        resets[leap] = abs(rises[leap]) > _SPIKE_KWH or not totals[kept][: leap + 1].any()
        notes.append(
            f"{LEAP_NOTE} by {rises[leap]:.6g} kWh at {show(times[kept][leap + 1])} UTC, over "
            f"{_LEAP} times any other rise. "
            + (
                "It was taken for another meter, and that step is missing. If it is real, give "
                "each step's energy in place of the readings."
                if resets[leap]
                else "It was kept as energy. If the meter was replaced, empty that reading."
            )
        )
    regular = None
    with suppress(CellError):  # A reading off the step is as good as any other.
        regular = intervals(times, None)
    if regular is not None and (regular[1] == regular[2]).all():
        starts, _, step = regular
        first = int(starts[0])
        values = np.full(grid_size(first, int(starts[-1]), step), np.nan)
        usable = (np.diff(starts[kept]) == step) & ~resets
        values[(starts[kept][:-1][usable] - first) // step] = rises[usable] * 3600 / step
        return Regular(first, step, values, notes)
    running = np.append(0, np.cumsum(np.where(resets, 0, rises)))
    found = from_totals(times[kept], running, resets.astype(float))
    found.notes += notes
    found.notes.append(
        "The readings are irregular. The rise between two was spread evenly, over at most "
        f"{np.diff(times[kept]).max() / 3600:.3g} hours."
    )
    apart = np.diff(times[kept])
    longest = max(_HOLE_INTERVALS * max(found.step, float(np.median(apart))), 3600)
    # A meter that is logged when it changes is silent until its next count, and misses nothing.
    counts = np.abs(rises[(rises != 0) & (apart <= longest)])
    holes = (apart > longest) & (np.abs(rises) > 1.5 * (counts.min() if len(counts) else 0))
    if holes.any():
        found.spread = touched(found, times[kept], holes.astype(float))
        found.notes.append(
            f"In a hub, the {holes.sum()} rises over more than {longest / 3600:.3g} hours are gaps."
        )
    return found


def _leap(times: Ints, rises: Array) -> int | None:
    """The rise that dwarfs all others, in size and in rate, if there are enough to compare."""
    at = int(rises.argmax())
    sizes = rises, rises * 3600 / np.diff(times)
    if np.count_nonzero(rises) <= _GLITCH_READINGS or all(each[at] <= _HOUSEHOLD for each in sizes):
        return None
    dwarfs = (each[at] > _LEAP * np.delete(each, at).max() for each in sizes)
    return at if all(dwarfs) else None


def _glitches(totals: Array) -> list[int]:
    """Readings that leave the count and come back to it, as a sensor's 0 after a restart."""
    moves = np.diff(totals)
    usual = float(np.median(moves[moves > 0])) if (moves > 0).any() else 0.0
    found: list[int] = []
    changes = np.flatnonzero(moves) + 1
    for at in np.flatnonzero(moves < 0).tolist():
        if found and at <= found[-1]:
            continue
        before, after = totals[at], totals[at + 1]
        ahead = totals[at + 1 : at + 2 + _GLITCH_READINGS]
        back = int(np.argmax(ahead >= before))
        if at and after >= totals[at - 1] and after > 0 and back != 1:
            found.append(at)
        elif back and (after > before / 2 or before - ahead[back - 1] > 20 * usual):
            found += range(at + 1, at + 1 + back)
        elif before - after > 20 * usual:  # A sensor that is stuck can stay away for long.
            freed = int(changes[min(int(changes.searchsorted(at + 2)), len(changes) - 1)])
            found += range(at + 1, freed) if totals[freed] >= before else ()
    return found
