"""A horizon's program laid out in time, so that any span of its steps can be solved alone."""

from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from hubenv.base.arrays import Array, Flags
from hubenv_oracle.milp.disjunction import TOLERANCE
from hubenv_oracle.milp.horizon import Horizon
from hubenv_oracle.milp.program import Indices, Program

Side = Literal["held", "priced"]
"""A row that leads out of a span stays in force, with the values outside held as they are.
Or it is dropped, and its dual price is put on the variables inside."""

NEVER = np.iinfo(np.int64).max
CALM_STEPS = 24
"""A cut this far from any broken choice is as good as one that is further."""


class Layout:
    """The step of each variable and choice, and the steps that each row spans."""

    def __init__(self, horizon: Horizon) -> None:
        self.horizon, self.program = horizon, horizon.program
        self.update()

    def update(self) -> None:
        """Take in the binaries that were added."""
        self.matrix = matrix = self.program.matrix()
        self.row_low, self.row_high = self.program.row_bounds()
        choices, by_column = self.horizon.disjunctions, matrix.T.tocsr()
        step = np.full(matrix.shape[1], -1)
        for variables in (*self.horizon.flows.values(), *self.horizon.levels.values()):
            step[variables] = np.arange(len(variables))
        # Any other variable belongs to the first step at which one of its rows is complete.
        while True:
            last = _over_rows(np.maximum, matrix, step, -1)
            due = _over_rows(np.minimum, by_column, np.where(last < 0, NEVER, last), NEVER)
            if not (found := (step < 0) & (due < NEVER)).any():
                break
            step[found] = due[found]
        self.step = step = np.maximum(step, 0)
        self.choice_steps = [step[choice.variables].max(axis=0) for choice in choices]
        for choice, steps in zip(choices, self.choice_steps, strict=True):
            step[choice.picks[:, choice.enforced]] = steps[choice.enforced]
        self.first = _over_rows(np.minimum, matrix, step, 0)
        self.last = _over_rows(np.maximum, matrix, step, 0)

    def broken(self, x: Array) -> Flags:
        """The steps in which `x` breaks a choice."""
        broken = np.zeros(self.horizon.steps, dtype=bool)
        for choice, steps in zip(self.horizon.disjunctions, self.choice_steps, strict=True):
            broken[steps[choice.broken(x, TOLERANCE)]] = True
        return broken

    def enforce_broken(self, x: Array, first: int, end: int) -> bool:
        """Add binaries around the choices that `x` breaks in a span. False if there are none."""
        added = False
        for choice, steps in zip(self.horizon.disjunctions, self.choice_steps, strict=True):
            broken = choice.broken(x, TOLERANCE) & ~choice.enforced
            if (broken := broken & (first <= steps) & (steps < end)).any():
                choice.enforce_around(broken)
                added = True
        if added:
            self.update()
        return added

    def leads_into(self, x: Array, cut: int) -> bool:
        """Whether `x` keeps the rows that cross a cut."""
        rows = np.flatnonzero((self.first < cut) & (cut <= self.last))
        sums, play = self.matrix[rows] @ x, TOLERANCE * min(self.program.kw, 1.0)
        return bool(
            np.all(np.maximum(self.row_low[rows] - sums, sums - self.row_high[rows]) <= play)
        )

    def cuts(self, x: Array, length: int) -> list[int]:
        """The edges of pieces of about `length` steps, far from the choices that `x` breaks.

        They go where few rows cross, so the month of a demand charge stays in one piece.
        """
        steps = self.horizon.steps
        opened, closed = (np.bincount(e + 1, minlength=steps + 1) for e in (self.first, self.last))
        crossing = np.cumsum(opened - closed)[:steps]
        kernel = 1.0 / (1 + np.abs(np.arange(-CALM_STEPS, CALM_STEPS + 1))) ** 2
        unrest = np.convolve(self.broken(x), kernel)[CALM_STEPS:-CALM_STEPS][:steps]
        least = max(length // 2, 1)
        inner = np.arange(least, steps - least)
        allowed = inner[crossing[inner] <= 2 * crossing[inner].min(initial=steps) + 2]
        edges = [0]
        while len(ahead := allowed[allowed >= edges[-1] + least]):
            near = ahead[ahead <= ahead[0] + length]
            off = np.abs(near - edges[-1] - length)
            edges.append(int(near[np.lexsort((off, unrest[near], crossing[near]))[0]]))
        return [*edges, steps]

    def piece(
        self, first: int, end: int, x: Array, duals: Array, before: Side, after: Side
    ) -> tuple[Program, Indices]:
        """The program of a span, and which variables it has. Later rows have no dual price."""
        inside = (first <= self.step) & (self.step < end)
        touching, columns = (self.first < end) & (first <= self.last), np.flatnonzero(inside)
        priced = (self.first < first) & (before == "priced")
        priced |= (self.last >= end) & (after == "priced")
        rows = np.flatnonzero(touching & ~priced)
        matrix = self.matrix[rows]
        given = matrix @ np.where(inside, 0.0, x)
        bounds = self.row_low[rows] - given, self.row_high[rows] - given
        part = self.program.part(columns, matrix[:, columns], *bounds)
        rows = np.flatnonzero((touching & priced)[: len(duals)])
        part.cost -= (duals[rows] @ self.matrix[rows])[columns]
        return part, columns


def _over_rows(reduce: np.ufunc, matrix: csr_array, values: Indices, empty: int) -> Indices:
    """Reduce the values of the columns that each row holds."""
    result, filled = np.full(matrix.shape[0], empty), np.diff(matrix.indptr) > 0
    result[filled] = reduce.reduceat(values[matrix.indices], matrix.indptr[:-1][filled])
    return result
