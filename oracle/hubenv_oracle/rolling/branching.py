"""Either/or choices in a live program: a dive that keeps them, then a bounded search."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from hubenv.base.arrays import Array, Number
from hubenv_oracle.milp.program import Indices
from hubenv_oracle.rolling.live import LiveProgram

TOLERANCE = 1e-6
FEW = 3
"""So many broken choices are quicker to branch on here."""
PATIENCE = 300
"""With no solution after so many more solves than the dive may take, the step has failed."""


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
    _limits: tuple[Array, Array] | None = field(default=None, init=False)

    def distances(self, x: Array, unit: Array) -> Array:
        """How far the solution is from each option, in the solver's units."""
        values = x[self.variables]
        if not self.bounds:  # Two opposed flows. The first option has the second at 0.
            return values[::-1]
        low, high = self._limits = self._limits or self._scaled_limits(unit)
        outside = np.maximum(np.maximum(low - values, values - high), 0.0)
        distances: Array = np.add.reduce(outside, axis=1)
        return distances

    def _scaled_limits(self, unit: Array) -> tuple[Array, Array]:
        low, high = np.empty((2, len(self.bounds), *self.variables.shape))
        for option, pairs in enumerate(self.bounds):
            for variable, pair in enumerate(pairs):
                low[option, variable], high[option, variable] = pair
        return low / unit[self.variables], high / unit[self.variables]


@dataclass(frozen=True)
class Effort:
    """In solves of the relaxation."""

    dive: int
    """After so many, only the first stage's choices are still enforced."""
    search: int = 0
    """Other branches are tried until so many are used."""
    cuts: bool = False
    """Whether a relaxation that breaks many units' choices goes to HiGHS's branch and cut."""


Solution = tuple[Array, float]
Branch = tuple[Indices, Array]


def best_plan(program: LiveProgram, choices: list[Choice], effort: Effort) -> Array | None:
    """A solution that keeps the first stage's choices, and as many others as `effort` allows."""
    root, units = program.solve(), [choice for choice in choices if choice.bounds]
    if root and effort.cuts:
        off = [each.distances(root[0], program.unit).min(axis=0) > TOLERANCE for each in units]
        if sum(map(np.count_nonzero, off)) > FEW:
            picks = np.concatenate([each.fixed.ravel() for each in units])
            if (values := program.whole(picks)) is not None:
                program.bound(picks, values, values)
                if (solved := program.solve()) is None:
                    program.bound(picks, program.low[picks], program.high[picks])
                else:
                    root, choices = solved, [choice for choice in choices if not choice.bounds]
    search = _Search(program, choices, effort)
    search.run(root)
    return search.best


class _Search:
    """Depth-first branch and bound on the most broken choice, with strong branching.

    Later stages matter too: their relaxation turns a fixed charge into a wrong marginal price.
    """

    def __init__(self, program: LiveProgram, choices: list[Choice], effort: Effort) -> None:
        self._program, self._choices, self._effort = program, choices, effort
        self.best: Array | None = None
        self._cutoff, self._solves = math.inf, 0
        self._fixed: list[tuple[int, Indices, int]] = []

    def run(self, found: Solution | None) -> None:
        """Go on from a node's solution."""
        if found is None or found[1] >= self._cutoff:
            return
        x, cost = found
        if (branches := self._branches(x)) is None:
            self.best, self._cutoff = x, cost - 1e-9 * abs(cost)
            return
        tried: list[tuple[Solution, Branch]] = []
        while (
            branches
            and len(tried) < 2
            and not (tried and tried[0][0][1] <= cost + 1e-7 * abs(cost))
        ):
            with self._held(branch := branches.pop(0)):
                tried += [(solved, branch)] if (solved := self._solve()) else []
        for solved, branch in [
            *sorted(tried, key=lambda each: each[0][1]),
            *((None, b) for b in branches),
        ]:
            patience = (
                self._effort.search if self.best is not None else PATIENCE + self._effort.dive
            )
            if self._solves < patience and cost < self._cutoff:
                with self._held(branch):
                    self.run(solved or self._solve())
        self._fixed.pop()

    def _solve(self) -> Solution | None:
        self._solves += 1
        return self._program.solve()

    @contextmanager
    def _held(self, branch: Branch) -> Iterator[None]:
        program, (variables, values) = self._program, branch
        program.bound(variables, values, values)
        yield
        if self.best is None or self._solves < self._effort.search:  # The next pass resets them.
            program.bound(variables, program.low[variables], program.high[variables])

    def _branches(self, x: Array) -> list[Branch] | None:
        """The ways to keep the most broken choice in the futures that break it, nearest first."""
        program, worst, found = self._program, TOLERANCE, None
        stages = None if self._solves < self._effort.dive else 1
        for c, choice in enumerate(self._choices):
            distances = choice.distances(x, program.unit)[:, :, :stages]
            off = np.minimum.reduce(distances)
            if off.item(off.argmax()) > worst:
                for other, futures, stage in self._fixed:
                    if other == c:
                        off[futures, stage : stage + 1] = 0.0  # Only rounding is left there.
                by_stage = np.add.reduce(off) / len(off)
                if by_stage[stage := int(by_stage.argmax())] > worst:
                    worst, found = by_stage[stage], (c, stage, off, distances)
        if found is None:
            return None
        c, stage, off, distances = found
        futures = (off[:, stage] > TOLERANCE).nonzero()[0]
        nearest = distances[:, futures, stage].sum(axis=1).round(7).argsort(kind="stable")
        self._fixed.append((c, futures, stage))
        choice, branches = self._choices[c], []
        fixed = choice.fixed[:, futures, stage]
        for values in choice.values[nearest]:
            given = ~np.isnan(values)
            variables, held = fixed[given].ravel(), values[given].repeat(len(futures))
            if ((program.low[variables] <= held) & (held <= program.high[variables])).all():
                branches.append((variables, held))
        return branches
