"""An episode: the data of one run of a hub, as a value that can be handed around."""

import dataclasses
from collections.abc import Iterable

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

    def __post_init__(self) -> None:
        # A hub hands the same episodes to every caller.
        for values in (self.times, *self.series.values(), *self.expected.values()):
            values.flags.writeable = False

    def __repr__(self) -> str:
        return f"Episode({self.id!r}, steps={self.steps}, series={list(self.series)})"

    @property
    def steps(self) -> int:
        """The number of steps."""
        return len(self.times)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), tuple(vars(self).values())  # Through the constructor, to be read-only.

    def same_as(self, other: "Episode") -> bool:
        """Whether it is this episode or an equal copy, as after pickling."""
        return other is self or (
            other.id == self.id
            and np.array_equal(other.times, self.times)
            and all(
                mine.keys() == theirs.keys()
                and all(np.array_equal(mine[k], theirs[k]) for k in mine)
                for mine, theirs in ((self.series, other.series), (self.expected, other.expected))
            )
        )

    def replace(self, /, **series: ArrayLike) -> "Episode":
        """A copy with other true values for some series. What was expected stays."""
        changed = {name: self._fitted(name, values) for name, values in series.items()}
        return dataclasses.replace(self, series={**self.series, **changed})

    def take(self, other: "Episode", names: Iterable[str], factor: float = 1.0) -> "Episode":
        """A copy whose named series, true and expected, are those of `other` times `factor`."""
        series, expected = dict(self.series), dict(self.expected)
        for name in names:
            series[name] = self._fitted(name, other.series.get(name, ())) * factor
            expected[name] = other.expected[name] * factor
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
