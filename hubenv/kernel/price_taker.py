"""What a device would make of the look-ahead if it were alone: its cost to go, row by row.

An `ahead` array is by row, first with the prices that are published, then with those that are
expected. Nothing past the look-ahead, or past a device's period, is read.
"""

import math

from hubenv.base.arrays import Array, Integers
from hubenv.kernel.jit import entry, inline, inner

GAIN, DRAIN, RETENTION, DRIFT, LEAST, MOST_IN, MOST_OUT, COST_IN, COST_OUT = range(9)
FLOOR, CEILING, NEED, ALLOW, CENTRE, SPREAD, SHIFT_IN, SHIFT_OUT = range(9, 17)
SEEN, CLOSES, TARGETED, KNOWN = range(17, 21)
"""The columns of a stock's rows. The last are how many rows ahead count, whether its period ends
with them, whether `NEED` and `ALLOW` may be read there, and how many rows' prices are known."""
FAR = 24.0
"""The marginal value, in spreads, of a level from which a limit cannot be kept."""


@entry
def stock_values(
    ahead: Array, rows: Array, leads: Integers, fading: float, work: Array, out: Array
) -> None:
    """The marginal value, in spreads, of equal cells of a stock's levels after each row.

    The cost to go is convex and piecewise linear, so a step back merges the step's offers into its
    pieces. `work` holds their widths and their falling values, from the level `start` up.
    """
    for t in range(len(rows)):
        now, last = rows[t], int(rows[t, SEEN])
        centre, far = now[CENTRE], FAR * now[SPREAD]
        low, high = (NEED, ALLOW) if now[TARGETED] else (FLOOR, CEILING)
        start, count = rows[t + last, low], 4
        for k in range(count):  # Beyond the look-ahead a stock is worth the usual price.
            work[0, k] = max(rows[t + last, high] - start, 0.0) / count
            work[1, k] = 0.0 if now[CLOSES] else centre + now[SPREAD] * (0.5 - k / 3)
        for j in range(len(leads) - 1, 0, -1):
            first, end = t + leads[j - 1] + 1, t + min(leads[j], last) + 1
            if first < end:
                unknown = int(end - 1 - t >= now[KNOWN])
                shift = unknown * fading ** (first - t)
                shifts = shift * now[SHIFT_IN], shift * now[SHIFT_OUT]
                start, count = _step_back(
                    ahead[unknown, first:end], rows[first:end], shifts, start, count, work
                )
                limits = (low, high) if j > 1 else (NEED, ALLOW)
                floor, ceiling = rows[first - 1, limits[0]], rows[first - 1, limits[1]]
                count = _cut(work, count, start, floor, ceiling, centre + far, centre - far)
                start = floor
        _average(work, count, centre, now[SPREAD], out[t])


@inline
def _sum(values: Array) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@inner
def _step_back(
    offers: Array, rows: Array, shifts: tuple[float, float], start: float, count: int, work: Array
) -> tuple[float, int]:
    """From the levels after some rows to those before them. Powers are summed over the rows."""
    steps, now = len(rows), rows[0]
    start -= now[GAIN] * _sum(rows[:, LEAST]) + _sum(rows[:, DRIFT])
    for way in range(2):
        per_kw = -now[DRAIN] if way else now[GAIN]
        left, own = _sum(rows[:, MOST_IN + way]), now[COST_IN + way]
        for j in range(offers.shape[2]):
            offered = _sum(offers[:, way, j, 0])
            kw = min(offered, left)
            if kw > 0:
                cost = _sum(offers[:, way, j, 1]) / offered
                width, value = kw * abs(per_kw), (cost + own + shifts[way]) / per_kw
                start, left, place = start - width * (1 - way), left - kw, count
                while place > 0 and work[1, place - 1] < value:
                    work[0, place], work[1, place] = work[0, place - 1], work[1, place - 1]
                    place -= 1
                work[0, place], work[1, place], count = width, value, count + 1
    kept = max(now[RETENTION] ** steps, 1e-6)
    for k in range(count):
        work[0, k], work[1, k] = work[0, k] / kept, work[1, k] * kept
    return start / kept, count


@inner
def _cut(
    work: Array, count: int, start: float, floor: float, ceiling: float, top: float, bottom: float
) -> int:
    """Keep the levels from `floor` to `ceiling`, and merge pieces of one value."""
    kept, at = 0, floor
    for k in range(-1, count + 1):
        start += work[0, k] if 0 <= k < count else 0.0
        end = min(start, ceiling) if k < count else ceiling
        value = top if k < 0 else bottom if k == count else min(max(work[1, k], bottom), top)
        if end > at or (k == count and kept == 0):
            if kept == 0 or abs(work[3, kept - 1] - value) > 1e-6 * (top - bottom):
                work[2, kept], work[3, kept], kept = 0.0, value, kept + 1
            work[2, kept - 1] += max(end - at, 0.0)
            at = end
    for k in range(kept):
        work[0, k], work[1, k] = work[2, k], work[3, k]
    return kept


@inner
def _average(work: Array, count: int, centre: float, spread: float, out: Array) -> None:
    k, left, cell = 0, work[0, 0], _sum(work[0, :count]) / len(out)
    for i in range(len(out)):
        wanted, money = cell, 0.0
        while left < wanted and k < count - 1:
            money, wanted, k = money + left * work[1, k], wanted - left, k + 1
            left = work[0, k]
        left -= wanted
        out[i] = ((money + wanted * work[1, k]) / cell - centre) / spread if cell > 0 else 0.0


@entry
def switch_values(ahead: Array, rows: Array, up: int, down: int, work: Array, out: Array) -> None:
    """What later steps save if a unit is on in each row, for one that was off and one that was on.

    `ahead` is what being on saves in a step. The columns of `rows` are the cost of a start and of
    a stop, how many rows ahead count, and how many are published.
    """
    saved, off, on = work[0], work[1], work[2]
    for t in range(len(rows)):
        end = int(rows[t, 2]) + 1
        saved[end] = off[end] = on[end] = 0.0
        for k in range(end - 1, 0, -1):
            saved[k] = saved[k + 1] + ahead[int(k >= rows[t, 3]), t + k]
            free = min(k + up, end)
            off[k] = max(off[k + 1], saved[k] - saved[free] + on[free] - rows[t, 0])
            on[k] = max(saved[k] - saved[k + 1] + on[k + 1], off[min(k + down, end)] - rows[t, 1])
        free = min(up, end)
        out[t, 0] = saved[1] - saved[free] + on[free] - off[1]
        out[t, 1] = on[1] - off[min(down, end)]


@entry
def start_values(ahead: Array, rows: Array, steps: int, out: Array) -> None:
    """What later steps save if a task that runs in one piece starts in each row, and not later.

    `ahead` is what running costs in a step. The columns of `rows` are whether it can start, how
    many rows ahead count, and how many are published.
    """
    for t in range(len(rows)):
        least, end = math.inf, int(rows[t, 1]) + 1
        for k in range(1, end - steps + 1):
            if rows[t + k, 0]:
                least = min(least, _sum(ahead[int(k + steps > rows[t, 2]), t + k : t + k + steps]))
        out[t] = least - _sum(ahead[int(steps > rows[t, 2]), t + 1 : t + min(steps, end)])
