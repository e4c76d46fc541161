"""Episodes cut from a dated table, and split by time."""

import datetime as dt
from collections.abc import Collection
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubenv.base.arrays import Array
from hubenv.base.errors import KeyedError
from hubenv.model.episodes import ARRIVAL, DEPARTURE, KWH, Episode, id_of
from hubenv.model.timeline import DAY_MINUTES, Timeline
from hubenv.series.drawn import typical_values
from hubenv.series.settings import Series
from hubenv.series.site import Site
from hubenv.series.sources import forecast_name

Times = NDArray[np.datetime64]

TEST_SHARE = 0.2
VALIDATION_SHARE = 0.15
PAST_DAY_WEIGHTS = 0.6 ** np.arange(7)


def dated_splits(
    site: Site,
    settings: Series,
    names: Collection[str],
    step_minutes: int,
    steps: int,
    sessions: dict[str, Array],
    continuous: bool,
) -> tuple[dict[str, list[Episode]], Episode]:
    """The episodes of every split, in the order train, validation, test, and all steps as one.

    Those of a `continuous` hub are its unbroken runs, and the splits meet where daily ones would.
    """
    if continuous and settings.whole_months:
        raise KeyedError("series.whole_months", "cannot go with continuous. Remove one of them.")
    steps = DAY_MINUTES // step_minutes if continuous else steps
    if settings.whole_months and steps != (month := 31 * DAY_MINUTES // step_minutes):
        problem = f"must be {month}, the longest month, with whole_months. It is {steps}."
        raise KeyedError("episode_steps", problem)
    times, listed = site.times, [name for name in names if name not in site.series]
    series = {name: site.series[name] for name in names if name in site.series}
    expected = {
        name: site.series[forecast_name(settings, name)]
        if settings.about(name).forecast
        else from_past_days(values, step_minutes)
        for name, values in series.items()
    }
    for name in listed:
        if settings.named[name].error:
            raise KeyedError(f"series.{name}.error", "days are not drawn when there is a file.")

    missing = np.isnan(sum([*series.values(), *expected.values()], np.zeros(len(times))))

    shared = None if continuous else len(times)

    def whole(first: int, last: int) -> list[slice]:
        spans = _spans(times[first:last], step_minutes, steps, months=settings.whole_months)
        found = (slice(first + start, first + end) for start, end in spans)
        return [rows for rows in found if not missing[rows].any()]

    def episode_at(rows: slice) -> Episode:
        typical = {}
        if listed:
            clock = Timeline([Episode("", times[rows], {}, {})], step_minutes, steps, continuous)
            typical = {name: typical_values(settings, name, clock) for name in listed}
        return Episode(
            id_of(times[rows.start]),
            times[rows],
            {name: values[rows] for name, values in series.items()} | typical,
            {name: values[rows] for name, values in expected.items()} | typical,
            sessions={name: _cars_in(cars, rows, shared) for name, cars in sessions.items()},
        )

    def cut(first: int, last: int) -> list[Episode]:
        if continuous:
            edges = first + np.flatnonzero(
                np.diff(~missing[first:last], prepend=False, append=False)
            )
            return [episode_at(slice(*pair)) for pair in edges.reshape(-1, 2).tolist()]
        return [episode_at(rows) for rows in whole(first, last)]

    def divide(last: int, day: dt.date | None, share: float) -> tuple[list[Episode], int]:
        """The episodes from `day` or in the last `share` of the rows, and where they start."""
        if day is not None:
            first = int(np.sum(times[:last] < np.datetime64(day)))
        else:
            starts = [rows.start for rows in whole(0, last)] or [0] * continuous
            spare = len(starts) > (share == VALIDATION_SHARE)  # Training comes before validation.
            first = starts[-max(round(share * len(starts)), 1)] if spare else last
        return cut(first, last), first

    test, test_start = divide(len(times), settings.test_from, TEST_SHARE)
    validation, validation_start = divide(test_start, settings.validation_from, VALIDATION_SHARE)
    splits = {"train": cut(0, validation_start), "validation": validation, "test": test}
    span = f"The series run together from {times[0]} to {times[-1]}"
    span += ", with gaps." if missing.any() else "."
    if not any(splits.values()):
        episode = "calendar month" if settings.whole_months else f"episode of {steps} steps"
        if settings.test_from and whole(0, len(times)):
            problem = f"no whole {episode} fits on either side of {settings.test_from}."
            fix = "Remove or move this key, or shorten the episodes."
            raise KeyedError("series.test_from", f"{problem} {fix} {span}")
        raise KeyedError("series", f"no whole {episode} fits. {span}")
    if settings.test_from and not test:
        raise KeyedError("series.test_from", f"no whole episode follows this day. {span}")
    return splits, episode_at(slice(0, len(times)))


def _cars_in(cars: Array, rows: slice, shared: int | None) -> Array:
    """The sessions that touch these rows, each cut to them.

    Among episodes that divide `shared` steps, a car's energy is split by its time in each. Whole,
    a night's charge would be bought twice.
    """
    cars = cars[(cars[:, DEPARTURE] > rows.start) & (cars[:, ARRIVAL] < rows.stop)]
    stay = [ARRIVAL, DEPARTURE]
    inside = np.clip(cars[:, stay], rows.start, rows.stop)
    if shared is not None:
        here, in_all = np.diff(inside)[:, 0], np.diff(np.clip(cars[:, stay], 0, shared))[:, 0]
        cars[:, KWH] *= np.divide(here, in_all, out=np.ones(len(cars)), where=here < in_all)
    cars[:, stay] = inside - rows.start
    return np.asarray(cars)


def _spans(times: Times, step_minutes: int, steps: int, *, months: bool) -> list[tuple[int, int]]:
    """The first and one past the last row of each whole episode.

    Episodes of whole days run from local midnight to local midnight, so a day on which summer
    time begins or ends is an hour shorter or longer. Others follow each other from the first row.
    """
    days, rest = divmod(steps * step_minutes, DAY_MINUTES)
    if rest or not len(times):
        return list(pairwise(range(0, len(times) + 1, steps)))
    step = np.timedelta64(step_minutes, "m")
    dates = np.concatenate([[times[0] - step], times, [times[-1] + step]]).astype("datetime64[D]")
    if months:
        dates, days = dates.astype("datetime64[M]"), 1
    return list(pairwise(np.flatnonzero(dates[1:] > dates[:-1])[::days].tolist()))


def from_past_days(values: Array, step_minutes: int) -> Array:
    """What each step was expected to be: a weighted mean of the same time on the 7 days before.

    It uses nothing from the 24 hours before a step. Where those days are all missing it is the
    last value before them, and on the first day the first value.
    """
    day, known = DAY_MINUTES // step_minutes, ~np.isnan(values)
    total, weight = np.zeros(len(values)), np.zeros(len(values))
    for days, each in enumerate(PAST_DAY_WEIGHTS, start=1):
        total[days * day :] += each * np.nan_to_num(values[: -days * day])
        weight[days * day :] += each * known[: -days * day]
    latest = pd.Series(values).ffill().shift(day).fillna(values[known.argmax()]).to_numpy()
    return np.where(weight > 0, total / np.maximum(weight, 1e-9), latest)
