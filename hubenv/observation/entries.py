"""What an agent sees: the clock, the state, and each series now and ahead.

Step `u` of a series, seen from step `t`, is its true value if that is published by then, and else

    forecast = expected[u] + correlation^(hours from t to u) * deviation[t] * sensitivity[u]

`expected` is fixed a day ahead, and `deviation` is how far the present value is from it. For
loads and renewables the deviation is relative and the sensitivity is `expected`, so a dull
morning dims the afternoon's forecast and leaves the night at zero. For other series it is
absolute. Beyond 24 hours, and past a run's end, `u` goes back by whole days to an expected value
that is already fixed. Nothing else about the future enters.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hubenv.base.arrays import Array, Integers, Number
from hubenv.base.errors import KeyedError
from hubenv.hub.hub import Hub
from hubenv.model.inputs import Inputs
from hubenv.model.quantities import PRICE, Role, quantities_of
from hubenv.model.timeline import DAY_MINUTES, Timeline
from hubenv.model.timetables import Timetable, weekday_of
from hubenv.observation.interface import Entry, Interface

BOUND = 100.0
"""Scaled values are cut off here, so that an observation always lies inside its space."""
ACTUAL, EXPECTED, SENSITIVITY, DEVIATION, KNOWN = range(5)
ALWAYS = 2.0**24
"""More steps than any look-ahead."""


@dataclass(frozen=True)
class Observed:
    """One series over a timeline, and how it is known."""

    name: str
    role: Role
    actual: Array
    expected: Array
    published_hours: float
    correlation: float
    published_at: str | None = None
    """If set, the present day is known, and the next from this local time."""


def foreseen_series(hub: Hub) -> set[str]:
    """The drawn values, and the series that terminal constraints read ahead. All are known."""
    return set(hub.drawn_values) | {
        source
        for device in hub.devices.values()
        for key, source, role in quantities_of(device)
        if device.steered and isinstance(source, str) and role is not PRICE
        if key.partition(".")[0] not in device.unforeseen
    }


def supposed_series(hub: Hub, timeline: Timeline, factors: dict[str, float]) -> dict[str, Array]:
    """Each series that is not known ahead, as the multiple of its expected value for its role."""
    foreseen = foreseen_series(hub)
    return {
        name: np.clip(factors.get(role.name, 1.0) * timeline.expected(name), role.low, role.high)
        for name, (_, role) in hub.series_uses().items()
        if name not in foreseen
    }


def observed_series(hub: Hub, timeline: Timeline, *, named_only: bool = False) -> list[Observed]:
    """Every timed series, then the file's listed prices, loads, weather and dated events."""
    found, foreseen = [], foreseen_series(hub)
    for name, (_, role) in hub.timed_series().items():
        about, actual = hub.series.about(name), timeline.series(name)
        expected = timeline.expected(name)
        hours = about.published_hours
        if name in foreseen:
            if hours is not None or about.published_at:
                problem = "a store's or a flexible load's own keys are always known. Remove it."
                raise KeyedError(f"series.{name}.published_hours", problem)
            hours = np.inf
        elif hours is None:
            hours = 24.0 if role is PRICE and not about.forecast else 0.0
        found.append(
            Observed(name, role, actual, expected, hours, about.memory, about.published_at)
        )
    for name, device in () if named_only else hub.devices.items():
        for key, source, role in quantities_of(device):
            dated = isinstance(source, Timetable) and source.dated
            if dated or (role.observed and isinstance(source, tuple | Timetable)):
                values = np.asarray(Inputs(name, device, timeline)[key])
                found.append(Observed(f"{name}.{key}", role, values, values, np.inf, 0.0))
    return found


def clock(hub: Hub, timeline: Timeline) -> dict[str, Array]:
    """The first entries of an observation, unscaled. `steps_left` counts the present step."""
    day = 2 * np.pi * timeline.minute / DAY_MINUTES
    entries = {} if hub.continuous else {"steps_left": timeline.episodes.left + 1.0}
    entries |= {"time_sin": np.sin(day), "time_cos": np.cos(day)}
    if hub.dated:
        minutes = (timeline.times - timeline.times.astype("datetime64[Y]")).astype(np.int64)
        year = 2 * np.pi * minutes / (365.25 * DAY_MINUTES)
        weekend = (weekday_of(timeline.times) >= 5).astype(np.float64)
        entries |= {"weekend": weekend, "season_sin": np.sin(year), "season_cos": np.cos(year)}
    return entries


def outlook(series: Observed, timeline: Timeline, entry: Entry, *, scaled: bool = True) -> Array:
    """The five rows from which a series' look-ahead is built, `scaled` or in its own unit."""
    offset, scale, bound = (entry.offset, entry.scale, BOUND) if scaled else (0.0, 1.0, np.inf)
    table = np.empty((5, timeline.rows))
    table[ACTUAL] = np.clip((series.actual - offset) / scale, -bound, bound)
    table[EXPECTED] = np.clip((series.expected - offset) / scale, -bound, bound)
    if series.role.observed and series.role.low >= 0:
        # The floor keeps a small expected value, as at dawn, from blowing the ratio up.
        floor = 0.1 * entry.scale
        ratio = (series.actual - series.expected) / np.maximum(series.expected, floor)
        table[DEVIATION] = np.clip(ratio, -1, 1)
        table[SENSITIVITY] = np.minimum(series.expected / scale, 1e7 * bound)
    else:
        table[DEVIATION] = table[ACTUAL] - table[EXPECTED]
        table[SENSITIVITY] = 1.0
    table[KNOWN] = known_steps(series, timeline)
    return table


def cut_off_notes(interface: Interface, observation: NDArray[np.floating]) -> list[str]:
    """A note on the first entry that is cut off. It may be a real spike, so it is no error."""
    far = [interface.observations[i] for i in np.flatnonzero(np.abs(observation) >= BOUND)[:1]]
    return [
        f"'{entry.name}' is so far from its mean in training, {entry.offset:.4g}, that the "
        "policy sees it cut off. Check its unit."
        for entry in far
    ]


def known_steps(series: Observed, timeline: Timeline) -> Number:
    """How many true values are known in each row, the present one included."""
    if series.published_at is None:
        return float(min(np.floor(series.published_hours / timeline.step_hours + 1e-9) + 1, ALWAYS))
    hour, minute = map(int, series.published_at.split(":"))
    today = timeline.days.left + 1
    tomorrow = today[np.minimum(np.arange(timeline.rows) + today, timeline.rows - 1)]
    return np.asarray(today + tomorrow * (timeline.minute >= 60 * hour + minute), dtype=float)


def decay(series: Observed, timeline: Timeline, leads: Integers) -> NDArray[np.float64]:
    """How much of the present deviation is left so many steps ahead."""
    return np.asarray(series.correlation ** (timeline.step_hours * leads))


def expected_at(leads: Integers, step_minutes: int) -> Integers:
    """For each lead, the latest at the same time of day whose expected value is already fixed."""
    return np.where(leads > 0, (leads - 1) % (DAY_MINUTES // step_minutes) + 1, 0)
