"""The mean and spread of the optimum under uncertain inputs: in 2m + 1 solves, or by Monte Carlo.

The scheme is that of Ranjbarzadeh et al. (2022), eq. 55-61. Each input is one random factor on a
series or a device's key, the same in all steps and independent of the others.
"""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, field
from numbers import Real
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hubenv import Episode, Hub, HubError, load
from hubenv.errors import suggest
from hubenv.hubfile import HubSource
from hubenv.quantities import Array
from hubenv_oracle.plan import solve
from hubenv_oracle.search import Status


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


@dataclass(frozen=True, eq=False)
class Estimate:
    """What the optimum costs, when each outcome is known before the episode is planned."""

    status: Status
    """`optimal` only if every solve was."""
    mean: float
    std: float
    runs: pd.DataFrame = field(repr=False)
    """A row for each solve: each `NAME.factor`, `weight`, `cost`, `co2_kg` and `penalty_cost`."""
    schedule: pd.DataFrame = field(repr=False)
    """The expected value of each flow and level. It is an average, not a plan to follow."""


def point_estimate(
    hub: HubSource,
    episode: Episode,
    factors: Mapping[str, Factor],
    *,
    time_limit: float | None = None,
) -> Estimate:
    """Solve with all m factors at their means, and with each in turn at two other values.

    `factors` is keyed by a series' name or a device's dotted key, such as `"gas.price"`. A factor
    below 0 counts as 0, and a series stops at its `maximum`. `time_limit` is for each solve.
    """
    moments = [_moments(name, factor) for name, factor in _checked(factors).items()]
    values = np.tile([float(each.mean) for each in moments], (2 * len(moments) + 1, 1))
    weights = np.zeros(len(values))
    for i, each in enumerate(moments):
        reach = math.sqrt(each.kurtosis - 0.75 * each.skewness**2)
        locations = each.skewness / 2 + np.array([reach, -reach])
        values[2 * i + 1 : 2 * i + 3, i] += locations * each.std
        weights[2 * i + 1 : 2 * i + 3] = 1 / (2 * reach * np.abs(locations))
    weights[0] = 1 - weights.sum()
    runs = pd.DataFrame(values, columns=list(factors))
    status, costs, runs, schedule = _solve_each(load(hub), episode, runs, weights, time_limit)
    # Independent inputs' variances add. Taking E[Z^2] - E[Z]^2 over all runs, as eq. 61 does,
    # would also subtract products of the inputs' shifts of the mean, and can come out negative.
    shifts, pairs = (costs[1:] - costs[0]).reshape(-1, 2), weights[1:].reshape(-1, 2)
    variances = (pairs * shifts**2).sum(axis=1) - (pairs * shifts).sum(axis=1) ** 2
    std = math.sqrt(max(variances.sum(), 0.0))
    return Estimate(status, float(weights @ costs), std, runs, schedule)


def monte_carlo(
    hub: HubSource,
    episode: Episode,
    factors: Mapping[str, Factor],
    *,
    samples: int = 200,
    seed: int = 0,
    time_limit: float | None = None,
) -> Estimate:
    """Estimate the same as `point_estimate`, from a Latin hypercube of `samples` solves."""
    for name, number, least in (("samples", samples, 2), ("seed", seed, 0)):
        if not isinstance(number, int | np.integer) or number < least:
            raise HubError(f"{name} must be a whole number from {least} up, but is {number!r}.")
    random, drawn = np.random.default_rng(seed), {}
    for name, factor in _checked(factors).items():
        if isinstance(factor, Moments):
            raise HubError(
                f"factor '{name}': values cannot be drawn from moments alone. Give a distribution, "
                "such as scipy.stats.norm(1, 0.1), or observed values."
            )
        _moments(name, factor)  # Without them, the sample's mean and spread would never settle.
        shares = (random.permutation(samples) + random.random(samples)) / samples
        if isinstance(factor, Distribution):
            drawn[name] = factor.ppf(shares)
        else:
            drawn[name] = np.quantile(_observed(name, factor), shares, method="inverted_cdf")
    runs, weights = pd.DataFrame(drawn), np.full(samples, 1 / samples)
    status, costs, runs, schedule = _solve_each(load(hub), episode, runs, weights, time_limit)
    return Estimate(status, float(costs.mean()), float(costs.std()), runs, schedule)


def _checked(factors: Mapping[str, Factor]) -> Mapping[str, Factor]:
    if not isinstance(factors, Mapping) or not factors:
        raise HubError(
            "factors must map one or more series or keys to their random factors, such as "
            "{'price': scipy.stats.norm(1, 0.1)}."
        )
    return factors


def _moments(name: str, factor: Factor) -> Moments:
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
    values = _observed(name, factor)
    if not np.ptp(values):
        return Moments(mean=values[0], std=0.0)
    z = (values - values.mean()) / values.std()
    return Moments(
        mean=values.mean(), std=values.std(), skewness=np.mean(z**3), kurtosis=np.mean(z**4)
    )


def _observed(name: str, factor: ArrayLike) -> Array:
    try:
        values = np.array(factor, dtype=np.float64)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or len(values) < 2 or not np.isfinite(values).all():
        raise HubError(
            f"factor '{name}' must be Moments, a distribution such as scipy.stats.norm(1, 0.1), "
            "or a list of two or more finite observed values."
        )
    return values


def _solve_each(
    hub: Hub, episode: Episode, factors: pd.DataFrame, weights: Array, time_limit: float | None
) -> tuple[Status, Array, pd.DataFrame, pd.DataFrame]:
    """The worst status, the costs, the table of runs and the weighted sum of the schedules."""
    keys = _stated_keys(hub, episode, list(factors.columns))
    statuses: list[Status] = []
    totals, schedule = [], pd.DataFrame()
    for (_, row), weight in zip(factors.clip(lower=0.0).iterrows(), weights, strict=True):
        series = {}
        for name in row.index.difference(list(keys)):
            values, most = row[name] * episode.series[name], hub.series.about(name).maximum
            series[name] = values if most is None else np.minimum(values, most)
        change = {key: _times(value, float(row[key])) for key, value in keys.items()}
        varied = hub.variant(change=change) if change else hub
        plan = solve(varied, episode.replace(**series), time_limit=time_limit)
        if plan.cost is None:
            raise HubError("the solver was stopped before it had a plan. Raise time_limit.")
        statuses.append(plan.status)
        totals.append((weight, plan.cost, plan.co2_kg, plan.penalty_cost))
        schedule = plan.schedule.mul(weight).add(schedule, fill_value=0.0)[plan.schedule.columns]
    found = pd.DataFrame(totals, columns=["weight", "cost", "co2_kg", "penalty_cost"])
    runs = pd.concat([factors.add_suffix(".factor"), found], axis=1).rename_axis("run")
    status = min(statuses, key=["time_limit", "unproven", "optimal"].index)
    return status, found["cost"].to_numpy(), runs, schedule


def _stated_keys(hub: Hub, episode: Episode, names: list[str]) -> dict[str, Any]:
    """The value in the hub file of each name that is not a series."""
    stated = _by_dotted_key(hub.model_dump(exclude_none=True)["devices"])
    keys = {}
    for name in names:
        if name in episode.series:
            continue
        if name not in stated:
            raise HubError(
                f"hub '{hub.name}' has no series or device key '{name}' to vary. "
                f"{suggest(str(name), [*episode.series, *stated])}"
            )
        keys[name] = stated[name]
        if isinstance(keys[name], str) and keys[name] in episode.series:
            raise HubError(f"'{name}' follows the series '{keys[name]}'. Vary that instead.")
        try:
            _times(keys[name], 1.0)
        except TypeError:
            raise HubError(f"'{name}' is not a number, so no factor can vary it.") from None
    return keys


def _by_dotted_key(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in table.items():
        flat[prefix + key] = value
        if isinstance(value, dict):
            flat |= _by_dotted_key(value, f"{prefix}{key}.")
    return flat


def _times(value: Any, factor: float) -> Any:
    """A number, a list or a timetable, multiplied."""
    if isinstance(value, dict):
        return {key: _times(each, factor) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_times(each, factor) for each in value]
    if isinstance(value, bool):
        raise TypeError(value)
    return value * factor
