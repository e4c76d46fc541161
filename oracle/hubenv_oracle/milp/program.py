"""A mixed-integer linear program as arrays, built a whole horizon at a time."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from hubenv.base.arrays import Array, Flags, Number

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


class Program:
    """Minimise `cost @ x` within bounds on the variables and on rows of weighted sums.

    Solvers' tolerances are absolute, so the program is handed over in units of `kw` and `money`.
    """

    def __init__(self, kw: float, money: float) -> None:
        self.kw, self.money = kw, money
        self.low, self.high, self.cost, self.unit = (np.empty(0) for _ in range(4))
        self.integer = np.empty(0, dtype=bool)
        self._entries: list[tuple[Indices, Indices, Array]] = []
        self._row_low: list[Array] = []
        self._row_high: list[Array] = []
        self._rows = 0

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
        self.low = np.append(self.low, np.full(count, low))
        self.high = np.append(self.high, np.full(count, high))
        self.cost = np.append(self.cost, np.full(count, cost))
        self.unit = np.append(self.unit, np.full(count, self.kw if energy else 1.0))
        self.integer = np.append(self.integer, np.full(count, integer))
        return np.arange(first, first + count)

    def rows(self, terms: Terms, low: Number = -np.inf, high: Number = np.inf) -> Indices:
        """Add one row for each position of the terms' index arrays."""
        count = len(terms[0][0])
        rows = np.arange(self._rows, self._rows + count)
        for variables, weights in terms:
            used = (variables >= 0) & (weights != 0)
            self._entries.append((rows[used], variables[used], np.full(count, weights)[used]))
        self._row_low.append(np.full(count, low, dtype=np.float64))
        self._row_high.append(np.full(count, high, dtype=np.float64))
        self._rows += count
        return rows

    def matrix(self) -> csr_array:
        """The weight of each variable in each row."""
        rows, columns, weights = map(np.concatenate, zip(*self._entries, strict=True))
        return csr_array((weights, (rows, columns)), shape=(self._rows, len(self.low)))

    def relaxed(self, kept: Flags, cost: Array) -> "Program":
        """A copy with only the `kept` rows in force, and other costs."""
        other = copy.copy(self)
        other.cost = cost
        other._row_low = [np.where(kept, np.concatenate(self._row_low), -np.inf)]
        other._row_high = [np.where(kept, np.concatenate(self._row_high), np.inf)]
        return other

    def arrays(self) -> list[NDArray[Any]]:
        """All that defines the program."""
        entries = [np.concatenate(part) for part in zip(*self._entries, strict=True)]
        rows = [np.concatenate(self._row_low), np.concatenate(self._row_high)]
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
        places = (rows, (np.cumsum(~fixed) - 1)[columns])
        unit = self.unit[free]
        return Scaled(
            matrix=csr_array((weights, places), shape=(self._rows, len(free))),
            row_low=(np.concatenate(self._row_low) - given) / size,
            row_high=(np.concatenate(self._row_high) - given) / size,
            low=low[free] / unit,
            high=high[free] / unit,
            cost=self.cost[free] * unit / self.money,
            integer=self.integer[free] & integer,
            free=free,
            row_unit=size,
            constant=float(self.cost[fixed] @ low[fixed]),
        )
