"""The mean and spread of the optimum under uncertain inputs: in 2m + 1 solves, or by Monte Carlo.

The scheme is that of Ranjbarzadeh et al. (2022), eq. 55-61. Each input is one random factor on a
series or a key of the hub, the same in all steps and independent of the others.
"""

import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass, field
from functools import reduce
from numbers import Real
from operator import getitem
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hubenv import Episode, Hub, HubError, load
from hubenv.errors import suggest
from hubenv.formulas import Formula
from hubenv.hubfile import HubSource
from hubenv.quantities import Array, quantities_of
from hubenv_oracle.plan import solve
from hubenv_oracle.search import Status

ROUNDING = 1e-9
"""A factor may be past a limit by this much."""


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
    caveats: tuple[str, ...] = ()
    """A sentence for each series that its `maximum` cut at one of the point estimate's points."""


def point_estimate(
    hub: HubSource,
    episode: Episode,
    factors: Mapping[str, Factor],
    *,
    time_limit: float | None = None,
) -> Estimate:
    """Solve with all m factors at their means, and with each in turn at two other values.

    `factors` is keyed by a series' name or a dotted key, such as `"gas.price"`. The weights hold
    only for these very values, so a negative one is refused where the hub cannot take it, and
    `caveats` names a series that stopped at its `maximum`. `time_limit` is for each solve.
    """
    varied = _Varied(load(hub), episode, list(_checked(factors)))
    moments = [_moments(name, factor) for name, factor in factors.items()]
    values = np.tile([float(each.mean) for each in moments], (2 * len(moments) + 1, 1))
    weights = np.zeros(len(values))
    for i, each in enumerate(moments):
        reach = math.sqrt(each.kurtosis - 0.75 * each.skewness**2)
        locations = each.skewness / 2 + np.array([reach, -reach])
        values[2 * i + 1 : 2 * i + 3, i] += locations * each.std
        weights[2 * i + 1 : 2 * i + 3] = 1 / (2 * reach * np.abs(locations))
    weights[0] = 1 - weights.sum()
    runs = pd.DataFrame(values, columns=list(factors))
    varied.refuse_negative(runs)
    caveats = tuple(varied.caveats(runs))
    status, costs, runs, schedule = _solve_each(varied, runs, weights, time_limit)
    # Independent inputs' variances add. Taking E[Z^2] - E[Z]^2 over all runs, as eq. 61 does,
    # would also subtract products of the inputs' shifts of the mean, and can come out negative.
    shifts, pairs = (costs[1:] - costs[0]).reshape(-1, 2), weights[1:].reshape(-1, 2)
    variances = (pairs * shifts**2).sum(axis=1) - (pairs * shifts).sum(axis=1) ** 2
    std = math.sqrt(max(variances.sum(), 0.0))
    return Estimate(status, float(weights @ costs), std, runs, schedule, caveats)


def monte_carlo(
    hub: HubSource,
    episode: Episode,
    factors: Mapping[str, Factor],
    *,
    samples: int = 200,
    seed: int = 0,
    time_limit: float | None = None,
) -> Estimate:
    """Estimate the same as `point_estimate`, from a Latin hypercube of `samples` solves.

    A factor below 0 counts as 0 where the value cannot be negative, and a series stops at its
    `maximum`.
    """
    varied = _Varied(load(hub), episode, list(_checked(factors)))
    for name, number, least in (("samples", samples, 2), ("seed", seed, 0)):
        if not isinstance(number, int | np.integer) or number < least:
            raise HubError(f"{name} must be a whole number from {least} up, but is {number!r}.")
    random, drawn = np.random.default_rng(seed), {}
    for name, factor in factors.items():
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
    status, costs, runs, schedule = _solve_each(varied, runs, weights, time_limit)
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


class _Varied:
    """A hub and an episode, with the series and keys that factors multiply."""

    def __init__(self, hub: Hub, episode: Episode, names: list[str]) -> None:
        hub.timeline([episode])  # Refuses what is not an episode of this hub.
        self.hub, self.episode = hub, episode
        # Default penalties follow the prices in jumps, which would pass for the factor's effect.
        penalties = {key: getattr(hub.prices, key) for key in type(hub.penalties).model_fields}
        self.stated = {
            "carbon_price": hub.carbon_price,
            "penalties": penalties,
            "devices": hub.model_dump(exclude_none=True)["devices"],
        }
        self.formulas = {
            ".".join(("devices", name, key))
            for name, device in hub.devices.items()
            for key, source, _ in quantities_of(device)
            if isinstance(source, Formula)
        }
        self.paths = {name: self._path(name) for name in names if name not in episode.series}

    def at(self, factors: Mapping[str, float]) -> tuple[Hub, Episode]:
        """The hub and the episode under these factors."""
        series = {
            name: np.minimum(factor * self.episode.series[name], self._maximum(name))
            for name, factor in factors.items()
            if name not in self.paths
        }
        keys = [name for name in factors if name in self.paths]
        stated: dict[str, Any] = copy.deepcopy(self.stated)
        # A part of a table or formula goes first, so that a factor on the whole multiplies it too.
        for name in sorted(keys, key=lambda name: -len(self.paths[name])):
            *outer, last = path = self.paths[name]
            table = reduce(getitem, outer, stated)
            table[last] = self._times(".".join(path), table[last], factors[name])
        hub = self.hub.variant(change=stated) if keys else self.hub
        return hub, self.episode.replace(**series)

    def usable(self, factors: pd.DataFrame) -> pd.DataFrame:
        """The factors, with 0 for a negative one on a value that cannot change its sign."""
        used = factors.copy()
        for name in factors.columns[(factors < 0).any()]:
            # The hub's own checks know every use of a series, and every key's range.
            try:
                hub, episode = self.at({name: -1e-3})
                hub.model([episode])
            except HubError:
                used[name] = factors[name].clip(lower=0.0)
        return used

    def refuse_negative(self, points: pd.DataFrame) -> None:
        """Raise an error if a point is below 0 where the value cannot be."""
        for name in points.columns[(self.usable(points) - points > ROUNDING).any()]:
            raise HubError(
                f"factor '{name}': the point estimate needs a solve at a factor of "
                f"{points[name].min():.4g}, but this value cannot be negative. Use monte_carlo, "
                "with a distribution or observed values."
            )

    def caveats(self, points: pd.DataFrame) -> Iterator[str]:
        """A sentence for each series that a point takes above its maximum."""
        for name in points.columns.difference(list(self.paths)):
            if capped := [point for point in points[name] if self._is_capped(name, point)]:
                yield (
                    f"At the point estimate's factor of {max(capped):.4g}, '{name}' stops at its "
                    f"maximum of {self._maximum(name):g}, which biases the mean and the spread. "
                    "Check them with monte_carlo."
                )

    def _maximum(self, series: str) -> float:
        most = self.hub.series.about(series).maximum
        return math.inf if most is None else most

    def _is_capped(self, series: str, factor: float) -> bool:
        most = self._maximum(series)
        return bool(np.any(factor * self.episode.series[series] - most > ROUNDING * abs(most)))

    def _path(self, name: str) -> tuple[str, ...]:
        """Where a key that a factor can multiply is in the hub file."""
        short = dict(_paths(self.stated["devices"], ("devices",)))
        known = dict(_paths(self.stated, ())) | short
        if name not in known:
            raise HubError(
                f"hub '{self.hub.name}' has no series or key '{name}' to vary. "
                f"{suggest(str(name), [*self.episode.series, 'carbon_price', *short])}"
            )
        path = known[name]
        value: Any = reduce(getitem, path, self.stated)
        if isinstance(value, str) and value in self.episode.series:
            raise HubError(f"'{name}' follows the series '{value}'. Vary that instead.")
        if path[-1] == "points" and ".".join(path[:-1]) in self.formulas:
            whole = name.removesuffix(".points")
            raise HubError(f"'{name}' holds temperatures too. Vary '{whole}' instead.")
        try:
            self._times(".".join(path), value, 1.0)
        except TypeError:
            raise HubError(f"'{name}' is not a number, so no factor can vary it.") from None
        return path

    def _times(self, key: str, value: Any, factor: float) -> Any:
        """A number, a list, a timetable or a formula's result, multiplied."""
        if key in self.formulas:
            return {"series": value, "times": factor}
        if isinstance(value, dict):
            return {k: self._times(f"{key}.{k}", each, factor) for k, each in value.items()}
        if isinstance(value, list | tuple):
            return [self._times(key, each, factor) for each in value]
        if isinstance(value, bool):
            raise TypeError(value)
        return value * factor


def _paths(table: Any, root: tuple[str, ...]) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each dotted key within a table, with its path from the top of the hub file."""
    for key, value in table.items() if isinstance(table, dict) else ():
        yield key, (*root, key)
        for inner, path in _paths(value, (*root, key)):
            yield f"{key}.{inner}", path


def _solve_each(
    varied: _Varied, factors: pd.DataFrame, weights: Array, time_limit: float | None
) -> tuple[Status, Array, pd.DataFrame, pd.DataFrame]:
    """The worst status, the costs, the table of runs and the weighted sum of the schedules."""
    factors = varied.usable(factors)
    statuses: list[Status] = []
    totals, schedule = [], pd.DataFrame()
    for row, weight in zip(factors.to_numpy().tolist(), weights, strict=True):
        hub, episode = varied.at(dict(zip(factors.columns, row, strict=True)))
        plan = solve(hub, episode, time_limit=time_limit)
        if plan.cost is None:
            raise HubError("the solver was stopped before it had a plan. Raise time_limit.")
        statuses.append(plan.status)
        totals.append((weight, plan.cost, plan.co2_kg, plan.penalty_cost))
        schedule = plan.schedule.mul(weight).add(schedule, fill_value=0.0)[plan.schedule.columns]
    found = pd.DataFrame(totals, columns=["weight", "cost", "co2_kg", "penalty_cost"])
    runs = pd.concat([factors.add_suffix(".factor"), found], axis=1).rename_axis("run")
    status = min(statuses, key=["time_limit", "unproven", "optimal"].index)
    return status, found["cost"].to_numpy(), runs, schedule
