"""A random factor on an input: its moments, its distribution, or observed values of it."""

import math
from dataclasses import astuple, dataclass
from numbers import Real
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from hubenv import HubError
from hubenv.base.arrays import Array
from hubenv_oracle.analysis.arguments import as_numbers


@dataclass(frozen=True, kw_only=True)
class Moments:
    """A random factor by its first four moments. The defaults are a normal one's, around 1."""

    std: float
    mean: float = 1.0
    skewness: float = 0.0
    kurtosis: float = 3.0
    """Not the excess: a normal distribution has 3."""

    def __post_init__(self) -> None:
        if not all(isinstance(each, Real) and math.isfinite(each) for each in astuple(self)):
            raise HubError(f"all four moments must be finite numbers, but they are {self}.")
        if self.std < 0:
            raise HubError(f"std must be 0 or more, but is {self.std:g}.")
        if self.kurtosis < (least := 1 + self.skewness**2) * (1 - 1e-9):
            raise HubError(
                f"no distribution has skewness {self.skewness:g} and kurtosis {self.kurtosis:g}: "
                f"the least is {least:g}. If this is the excess kurtosis, add 3."
            )


@runtime_checkable
class Distribution(Protocol):
    """A frozen distribution of `scipy.stats`, such as `norm(1, 0.1)`."""

    stats: Any
    ppf: Any


Factor = Moments | Distribution | ArrayLike
"""A random factor: its moments, its distribution, or observed values of it."""


def moments_of(name: str, factor: Factor) -> Moments:
    """The first four moments of a factor in any of its forms."""
    if isinstance(factor, Moments):
        return factor
    if isinstance(factor, Distribution):
        if callable(factor):
            raise HubError(f"factor '{name}' needs its parameters, as in norm(1, 0.1).")
        mean, variance, skewness, excess = map(float, factor.stats(moments="mvsk"))
        if not math.isfinite(mean + variance + skewness + excess):
            raise HubError(
                f"factor '{name}': the distribution's first four moments must be finite."
            )
        return Moments(mean=mean, std=math.sqrt(variance), skewness=skewness, kurtosis=excess + 3)
    values = observed_values(name, factor)
    if not np.ptp(values):
        return Moments(mean=values[0], std=0.0)
    z = (values - values.mean()) / values.std()
    return Moments(
        mean=values.mean(), std=values.std(), skewness=np.mean(z**3), kurtosis=np.mean(z**4)
    )


def observed_values(name: str, factor: ArrayLike) -> Array:
    """A factor that is given as a list, checked."""
    values = as_numbers(factor)
    if values.ndim != 1 or len(values) < 2 or not np.isfinite(values).all():
        raise HubError(
            f"factor '{name}' must be Moments, a distribution such as scipy.stats.norm(1, 0.1), "
            "or a list of two or more finite observed values."
        )
    return values
