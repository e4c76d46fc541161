"""A mixed-integer linear program as arrays, built a whole horizon at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from hubenv.base.arrays import Array, Number

Indices = NDArray[np.int64]
Terms = Sequence[tuple[Indices, Number]]
"""Each pair gives every row one variable and its weight. A negative index is no variable."""


@dataclass(frozen=True)
class Scaled:
    """A program as a solver gets it: without fixed variables, and with numbers near 1."""

    matrix: csr_array
    row_low: Array
    row_high: Array
    low: Array
    high: Array
    cost: Array
    integer: NDArray[np.bool_]
    free: Indices
    """Which of the program's variables these are."""
    row_unit: Array
    """What one unit of each row stands for."""
    constant: float
    """The cost of the fixed variables, in money."""
    seams: Indices


class Program:
    """Minimise `cost @ x` within bounds on the variables and on rows of weighted sums.

    Solvers' tolerances are absolute, so the program is handed over in units of `kw` and `money`.
    """

    def __init__(self, kw: float, money: float) -> None:
        self.kw, self.money = kw, money
        self.low, self.high, self.cost, self.unit = (np.empty(0) for _ in range(4))
        self.integer = np.empty(0, dtype=bool)
        self.seams: Indices = np.empty(0, dtype=np.int64)
        """Rows without which no long chain of steps is left. A hint to the solver."""
        self._entries: list[tuple[Indices, Indices, Array]] = []
        self._row_low: list[Array] = []
        self._row_high: list[Array] = []
        self._rows = 0
        self._room: dict[str, tuple[NDArray[Any], NDArray[Any]]] = {}

    def variables(
        self,
        count: int,
        low: Number = 0.0,
        high: Number = np.inf,
        cost: Number = 0.0,
        *,
        energy: bool = True,
        integer: bool = False,
    ) -> Indices:
        """Add variables, in kW or kWh if `energy` and otherwise pure numbers."""
        first = len(self.low)
        unit = self.kw if energy else 1.0
        added = {"low": low, "high": high, "cost": cost, "unit": unit, "integer": integer}
        for name, values in added.items():
            self._extend(name, count)[first:] = values
        return np.arange(first, first + count)

    def _extend(self, name: str, count: int) -> NDArray[Any]:
        """Each array is the front of a longer one, or many small blocks would take square time."""
        old = getattr(self, name)
        size = len(old) + count
        front, room = self._room.get(name, (None, old))
        if front is not old or len(room) < size:
            room = np.empty(2 * size, old.dtype)
            room[: len(old)] = old
        self._room[name] = (new := room[:size]), room
        setattr(self, name, new)
        return new

    def rows(self, terms: Terms, low: Number = -np.inf, high: Number = np.inf) -> Indices:
        """Add one row for each position of the terms' index arrays."""
        count = len(terms[0][0])
        rows = np.arange(self._rows, self._rows + count)
        variables, weights = np.array([each for each, _ in terms]), np.empty((len(terms), count))
        for k, (_, weight) in enumerate(terms):
            weights[k] = weight
        used = (variables >= 0) & (weights != 0)
        self._entries.append((rows[used.nonzero()[1]], variables[used], weights[used]))
        self._row_low.append(np.full(count, low, dtype=np.float64))
        self._row_high.append(np.full(count, high, dtype=np.float64))
        self._rows += count
        return rows

    def matrix(self) -> csr_array:
        """The weight of each variable in each row."""
        rows, columns, weights = map(np.concatenate, zip(*self._entries, strict=True))
        return csr_array((weights, (rows, columns)), shape=(self._rows, len(self.low)))

    def row_bounds(self) -> tuple[Array, Array]:
        """The least and the most that each row may sum to."""
        return np.concatenate(self._row_low), np.concatenate(self._row_high)

    def part(self, columns: Indices, matrix: csr_array, low: Array, high: Array) -> "Program":
        """A program of some of the variables, with `matrix` and its bounds as the rows."""
        part, entries = Program(self.kw, self.money), matrix.tocoo()
        for name in ("low", "high", "cost", "unit", "integer"):
            setattr(part, name, getattr(self, name)[columns])
        part._entries = [(entries.row, entries.col, entries.data)]
        part._row_low, part._row_high, part._rows = [low], [high], len(low)
        return part

    def arrays(self) -> list[NDArray[Any]]:
        """All that defines the program."""
        entries = [np.concatenate(part) for part in zip(*self._entries, strict=True)]
        rows = self.row_bounds()
        return [self.low, self.high, self.cost, self.unit, self.integer, *entries, *rows]

    def scaled(self, low: Array, high: Array, integer: bool) -> Scaled:
        """The program within these bounds, with or without its integrality."""
        rows, columns, weights = map(np.concatenate, zip(*self._entries, strict=True))
        fixed = low >= high
        free, taken = np.flatnonzero(~fixed), fixed[columns]
        given = np.bincount(rows[taken], (weights * low[columns])[taken], minlength=self._rows)
        rows, columns, weights = rows[~taken], columns[~taken], weights[~taken]
        # A row that holds any energy is measured in `kw`, and any other is a pure number.
        size = np.ones(self._rows)
        size[rows[self.unit[columns] != 1]] = self.kw
        weights = weights * self.unit[columns] / size[rows]
        # SciPy takes longer to sort a day's entries into rows than HiGHS takes to read them.
        order, starts = np.argsort(rows, kind="stable"), np.zeros(self._rows + 1, np.int32)
        np.cumsum(np.bincount(rows, minlength=self._rows), out=starts[1:])
        places = (np.cumsum(~fixed, dtype=np.int32) - np.int32(1))[columns[order]]
        matrix = csr_array((weights[order], places, starts), shape=(self._rows, len(free)))
        matrix.sum_duplicates()
        unit = self.unit[free]
        return Scaled(
            matrix=matrix,
            row_low=(np.concatenate(self._row_low) - given) / size,
            row_high=(np.concatenate(self._row_high) - given) / size,
            low=low[free] / unit,
            high=high[free] / unit,
            cost=self.cost[free] * unit / self.money,
            integer=self.integer[free] & integer,
            free=free,
            row_unit=size,
            constant=float(self.cost[fixed] @ low[fixed]),
            seams=self.seams,
        )
