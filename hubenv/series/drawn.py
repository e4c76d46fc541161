"""Episodes of a hub without a dated table: its typical day, and days drawn around it."""

import zlib
from collections.abc import Iterable

import numpy as np

from hubenv.base.arrays import Array
from hubenv.base.errors import HubError, KeyedError, suggest
from hubenv.model.episodes import Episode
from hubenv.model.timeline import Timeline
from hubenv.series.settings import NamedSeries, Series

SIZES = {"train": 1000, "validation": 100, "test": 100}
START = np.datetime64("2001-01-01T00:00")
"""A Monday. Episodes without dates start on it."""


def drawn_count(settings: Series, names: Iterable[str]) -> int:
    """How many different episodes `drawn_splits` makes."""
    return 1 + sum(SIZES.values()) * any(settings.about(name).error for name in names)


def drawn_splits(
    settings: Series, names: Iterable[str], step_minutes: int, steps: int
) -> dict[str, list[Episode]]:
    """The episodes of every split. Without an error model each split holds the typical one."""
    times = START + np.arange(steps) * np.timedelta64(step_minutes, "m")
    clock = Timeline([Episode("nominal", times, {}, {})], step_minutes, steps)
    typical = {name: typical_values(settings, name, clock) for name in names}
    nominal = [Episode("nominal", times, typical, typical)]
    if drawn_count(settings, typical) == 1:
        return dict.fromkeys([*SIZES, "nominal"], nominal)
    splits = {}
    for split, size in SIZES.items():
        drawn = {
            name: _draw(values, settings.named[name], size, clock, (settings.seed, split, name))
            for name, values in typical.items()
        }
        splits[split] = [
            Episode(f"{split}-{i}", times, {name: drawn[name][i] for name in drawn}, typical)
            for i in range(size)
        ]
    return {**splits, "nominal": nominal}


def typical_values(settings: Series, name: str, clock: Timeline) -> Array:
    """The `values` of a series in each row."""
    values = settings.about(name).values
    if values is None:
        known = [each for each, about in settings.named.items() if about.values or about.uniform]
        hint = suggest(name, known) if known else "Add [series] with a file that has this column."
        raise UnknownSeriesError(name, f"there is no series '{name}'. {hint}")
    try:
        return np.asarray(clock.values(values))
    except HubError as error:
        raise KeyedError(f"series.{name}.values", str(error)) from None


class UnknownSeriesError(KeyedError):
    """A device names a series that does not exist. The key is the series' name."""


def random_stream(seed: int, *labels: str) -> np.random.RandomState:
    """NumPy guarantees the stream of RandomState, and not that of Generator, across versions."""
    return np.random.RandomState([seed, *(zlib.crc32(label.encode()) for label in labels)])


def _draw(
    typical: Array, about: NamedSeries, size: int, clock: Timeline, key: tuple[int, str, str]
) -> Array:
    """typical * (1 + error * z), with z a stationary AR(1) process cut off at 3 deviations."""
    z = random_stream(*key).standard_normal((size, len(typical)))
    kept = about.memory**clock.step_hours
    for t in range(1, len(typical)):
        z[:, t] = kept * z[:, t - 1] + np.sqrt(1 - kept**2) * z[:, t]
    values = typical * np.maximum(1 + about.error * np.clip(z, -3, 3), 0.0)
    return values if about.maximum is None else np.minimum(values, about.maximum)
