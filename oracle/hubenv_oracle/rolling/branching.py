"""Either/or choices in a live program: kept in the first stages, and relaxed later on."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hubenv.base.arrays import Array, Number
from hubenv_oracle.milp.program import Indices
from hubenv_oracle.rolling.live import LiveProgram

TOLERANCE = 1e-6


@dataclass
class Choice:
    """In each stage of each future, one option holds. Arrays end in those two axes."""

    variables: Indices
    """By variable."""
    bounds: Sequence[Sequence[tuple[Number, Number]]]
    """By option and variable."""
    fixed: Indices
    """The variables that a branch fixes, in the solver's units."""
    values: Array
    """By option, what it fixes each of those to. NaN leaves one free."""

    @cached_property
    def _limits(self) -> Array:
        limits = np.empty((len(self.bounds), len(self.variables), 2, *self.variables.shape[1:]))
        for option, pairs in zip(limits, self.bounds, strict=True):
            for limit, pair in zip(option, pairs, strict=True):
                limit[0], limit[1] = pair
        return limits

    def distances(self, x: Array, unit: Array) -> Array:
        """How far the solution is from each option, in the solver's units."""
        if not self.bounds:  # Two opposed flows. The first option has the second at 0.
            return x[self.variables[::-1]]
        values, limits = x[self.variables], self._limits
        outside = np.maximum(
            limits[:, :, 0] / unit[self.variables] - values,
            values - limits[:, :, 1] / unit[self.variables],
        )
        return np.asarray(np.maximum(outside, 0.0).sum(axis=1))


def best_plan(program: LiveProgram, choices: list[Choice], exact: int, nodes: int) -> Array | None:
    """The best solution found in about `nodes` solves that keeps the first stages' choices."""
    search = _Search(program, choices, exact, nodes)
    path = [search.children(program.solve())]  # A path can be longer than Python's stack.
    while path:
        if next(path[-1], False):
            path.append(search.children(program.solve()))
        else:
            path.pop()
    return search.best


class _Search:
    """Depth-first branch and bound, in the order of the stages."""

    def __init__(self, program: LiveProgram, choices: list[Choice], exact: int, nodes: int) -> None:
        self._program, self._choices, self._exact, self._left = program, choices, exact, nodes
        self.best: Array | None = None
        self._cutoff = math.inf
        self._settled = np.zeros(len(program.low), dtype=bool)
        """What the path has fixed. Rounding can make its choice look broken still."""
        self._patience = -(nodes + 4 * exact * len(choices))
        """With no solution yet, the search goes on until `_left` is this."""

    def children(self, found: tuple[Array, float] | None) -> Iterator[bool]:
        """From a node's solution, put the bounds of each branch in place in turn."""
        program = self._program
        if found is None or found[1] >= self._cutoff:
            return
        x, cost = found
        if (branches := self._branches(x)) is None:
            self.best, self._cutoff = x, cost - 1e-9 * abs(cost)
        for variables, values in branches or ():
            low, high = program.low[variables], program.high[variables]
            if cost >= self._cutoff or self._left <= (self._patience if self.best is None else 0):
                break
            if np.all((low <= values) & (values <= high)):
                self._left -= 1
                program.bound(variables, values, values)
                self._settled[variables] = True
                yield True
                self._settled[variables] = False
                program.bound(variables, low, high)

    def _branches(self, x: Array) -> list[tuple[Indices, Array]] | None:
        """The ways to keep the earliest choice that `x` breaks, the nearest first."""
        earliest, found = self._exact, None
        for choice in self._choices:
            distances = choice.distances(x, self._program.unit)[:, :, :earliest]
            settled = self._settled[choice.fixed[:, :, :earliest]].any(axis=0)
            stages, futures = np.nonzero(((distances.min(axis=0) > TOLERANCE) & ~settled).T)
            if len(stages):
                earliest, future = int(stages[0]), futures[0]
                order = np.argsort(distances[:, future, earliest].round(7), kind="stable")
                variables = choice.fixed[:, future, earliest]
                found = [(variables[~np.isnan(v)], v[~np.isnan(v)]) for v in choice.values[order]]
                if earliest == 0:
                    break
        return found
