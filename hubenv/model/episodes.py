"""An episode: the data of one run of a hub, as a value that can be handed around."""

import dataclasses
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hubenv.base.arrays import Array
from hubenv.base.errors import HubError, suggest


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Episode:
    """What happens in one episode, and what was expected to."""

    id: str
    times: NDArray[np.datetime64]
    """The local clock at the start of each step."""
    series: dict[str, Array]
    """The true value of each named series in each step."""
    expected: dict[str, Array]
    """Each series as it was expected a day ahead. Forecasts start from these."""
    sessions: dict[str, Array] = dataclasses.field(default_factory=dict, kw_only=True)
    """For each charger a row a car: arrival and departure in steps, kWh and station."""
    open_ended: bool = dataclasses.field(default=False, kw_only=True)
    """Whether the site runs on after the last step, so that no end target applies."""
    excerpt: bool = dataclasses.field(default=False, kw_only=True)
    """Whether it is some steps of a longer episode, which was checked as a whole."""

    def __post_init__(self) -> None:
        # A hub hands the same episodes to every caller.
        for table in ({"": self.times}, self.series, self.expected, self.sessions):
            for values in table.values():
                values.flags.writeable = False

    def __repr__(self) -> str:
        return f"Episode({self.id!r}, steps={self.steps}, series={list(self.series)})"

    @property
    def steps(self) -> int:
        """The number of steps."""
        return len(self.times)

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def same_as(self, other: "Episode") -> bool:
        """Whether it is this episode or an equal copy, as after pickling."""
        return other is self or (
            (type(other), other.id, other.open_ended) == (type(self), self.id, self.open_ended)
            and np.array_equal(other.times, self.times)
            and all(
                mine.keys() == theirs.keys()
                and all(np.array_equal(mine[k], theirs[k]) for k in mine)
                for mine, theirs in (
                    (self.series, other.series),
                    (self.expected, other.expected),
                    (self.sessions, other.sessions),
                )
            )
        )

    def replace(self, /, **series: ArrayLike) -> "Episode":
        """A copy with other true values for some series. What was expected stays."""
        changed = {name: self._fitted(name, values) for name, values in series.items()}
        return self._with({**self.series, **changed}, self.expected)

    def take(self, other: "Episode", names: Iterable[str], factor: float = 1.0) -> "Episode":
        """A copy whose named series, true and expected, are those of `other` times `factor`."""
        series, expected = dict(self.series), dict(self.expected)
        for name in names:
            series[name] = self._fitted(name, other.series.get(name, ())) * factor
            expected[name] = other.expected[name] * factor
        return self._with(series, expected)

    def _with(self, series: dict[str, Array], expected: dict[str, Array]) -> "Episode":
        return dataclasses.replace(self, series=series, expected=expected)

    def _fitted(self, name: str, values: ArrayLike) -> Array:
        if name not in self.series:
            raise HubError(
                f"episode {self.id} has no series '{name}'. {suggest(name, self.series)}"
            )
        array = np.array(values, dtype=np.float64)
        if array.shape not in ((), (self.steps,)):
            raise HubError(
                f"series '{name}' needs {self.steps} values, one per step of episode {self.id}, "
                f"but has shape {array.shape}."
            )
        return np.full(self.steps, array)


ARRIVAL, DEPARTURE, KWH, STATION = range(4)
"""The columns of `Episode.sessions`."""


def id_of(start: np.datetime64) -> str:
    """A dated episode is named after its first step."""
    return str(start).removesuffix("T00:00")


def excerpt_of(episode: Episode, first: int, end: int) -> Episode:
    """The steps from `first` up to `end`. It shares the episode's data."""
    rows, sessions = slice(first, end), {}
    for name, cars in episode.sessions.items():
        present = (cars[:, DEPARTURE] > first) & (cars[:, ARRIVAL] < end)
        sessions[name] = cars[present] - [first, first, 0, 0]
    return Episode(
        id_of(episode.times[first]),
        episode.times[rows],
        {name: values[rows] for name, values in episode.series.items()},
        {name: values[rows] for name, values in episode.expected.items()},
        sessions=sessions,
        excerpt=True,
    )


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Window(Episode):
    """Some steps of a continuous run, from a state of their own. No end target applies."""

    run: Episode
    """The whole run, open-ended."""
    first: int
    """The run's step with which the window begins."""
    initial: dict[str, float]
    """The state there, by name."""

    @classmethod
    def of(cls, run: Episode, first: int, steps: int, initial: dict[str, float]) -> Self:
        """`steps` of an open-ended run."""
        keys: dict[str, Any] = vars(excerpt_of(run, first, first + steps)) | {"open_ended": True}
        return cls(**keys, run=run, first=first, initial=initial)

    def same_as(self, other: Episode) -> bool:
        return other is self or (
            isinstance(other, Window)
            and (other.first, other.steps, other.initial) == (self.first, self.steps, self.initial)
            and self.run.same_as(other.run)
        )

    def _with(self, series: dict[str, Array], expected: dict[str, Array]) -> Episode:
        def spliced(whole: dict[str, Array], part: dict[str, Array]) -> dict[str, Array]:
            first, end = self.first, self.first + self.steps
            return {k: np.concatenate([v[:first], part[k], v[end:]]) for k, v in whole.items()}

        run = self.run._with(spliced(self.run.series, series), spliced(self.run.expected, expected))
        return self.of(run, self.first, self.steps, self.initial)


def run_of(episode: Episode) -> tuple[Episode, int]:
    """The episode that is modelled in order to play this one, and this one's first step in it."""
    return (episode.run, episode.first) if isinstance(episode, Window) else (episode, 0)


class WindowsOf(list[Episode]):
    """Runs from which an environment draws windows, where it would play a plain list's whole."""

    def __init__(self, runs: Iterable[Episode]) -> None:
        super().__init__(
            r if r.open_ended else dataclasses.replace(r, open_ended=True) for r in runs
        )
