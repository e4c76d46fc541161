"""Either/or choices over a horizon, which cost binaries only in the steps that need them."""

from collections.abc import Sequence

import numpy as np

from hubenv.base.arrays import Array, Flags, Number
from hubenv_oracle.milp.program import Indices, Program

Bounds = dict[int, tuple[Number, Number]]
"""An option: narrower bounds for some of the choice's variables, by their position."""

TOLERANCE = 1e-7
"""How far a solution may be from an option, in the solver's units: a billionth of the demand."""
NEARBY_STEPS = 24
"""A broken choice is enforced this far around, because the break would otherwise move there."""


class Disjunction:
    """In each step, the variables lie within the bounds of at least one option."""

    def __init__(self, program: Program, variables: list[Indices], options: list[Bounds]) -> None:
        self.program = program
        self.variables = np.array(variables)
        """By variable, then step."""
        self.low = np.array([program.low[self.variables]] * len(options))
        self.high = np.array([program.high[self.variables]] * len(options))
        """By option, variable and step."""
        for k, option in enumerate(options):
            for v, (low, high) in option.items():
                self.low[k, v] = np.maximum(self.low[k, v], low)
                self.high[k, v] = np.minimum(self.high[k, v], high)
        self.enforced = np.zeros(self.variables.shape[1], dtype=bool)
        self.picks = np.full((len(options) - 1, len(self.enforced)), -1)
        """The binary of each option but the first, in the steps that are enforced."""

    def enforce(self, steps: Flags) -> None:
        """Give each option a binary in these steps, and bound each variable by their mix."""
        steps = steps & ~self.enforced
        self.enforced |= steps
        program, count = self.program, int(steps.sum())
        picks = [
            program.variables(count, high=1.0, energy=False, integer=True) for _ in self.low[1:]
        ]
        self.picks[:, steps] = picks
        if len(picks) > 1:
            program.rows([(pick, 1.0) for pick in picks], high=1.0)
        # With no binary at 1, the first option holds.
        for v, variable in enumerate(self.variables[:, steps]):
            for bounds, side in ((self.low[:, v, steps], "low"), (self.high[:, v, steps], "high")):
                if np.any(bounds != bounds[0]):
                    mix = [(pick, bounds[0] - b) for pick, b in zip(picks, bounds[1:], strict=True)]
                    program.rows([(variable, 1.0), *mix], **{side: bounds[0]})

    def enforce_around(self, steps: Flags) -> None:
        """`enforce`, in these steps and those nearby."""
        near = np.convolve(steps, np.ones(2 * NEARBY_STEPS + 1))[NEARBY_STEPS:-NEARBY_STEPS]
        self.enforce(near > 0)

    def _distances(self, x: Array) -> Array:
        """How far the solution is from each option in each step, in the solver's units."""
        values = x[self.variables]
        outside = np.maximum(self.low - values, values - self.high)
        outside = np.where(self.low > self.high, np.inf, outside)
        return np.asarray((outside / self.program.unit[self.variables]).max(axis=1))

    def broken(self, x: Array, tolerance: float) -> Flags:
        """The steps in which no option holds."""
        return np.asarray(self._distances(x).min(axis=0) > tolerance)

    def pick_nearest(self, x: Array) -> None:
        """Set the binaries in `x` to the option nearest its other values."""
        if self.enforced.any():
            nearest = self._distances(x).argmin(axis=0)[self.enforced]
            x[self.picks[:, self.enforced]] = nearest == np.arange(1, len(self.low))[:, None]

    def narrow(self, x: Array, low: Array, high: Array) -> None:
        """Tighten the bounds to those of the option nearest the solution in each step."""
        nearest = self._distances(x).argmin(axis=0)
        steps = np.arange(len(nearest))
        np.maximum.at(low, self.variables, self.low[nearest, :, steps].T)
        np.minimum.at(high, self.variables, self.high[nearest, :, steps].T)


def enforce_broken(choices: Sequence[Disjunction], x: Array) -> bool:
    """Add binaries around the steps whose choices `x` breaks. False if there are none."""
    added = False
    for choice in choices:
        broken = choice.broken(x, TOLERANCE) & ~choice.enforced
        if broken.any():
            choice.enforce_around(broken)
            added = True
    return added
