"""The mean and spread of the optimum under uncertain inputs: in 2m + 1 solves, or by Monte Carlo.

The scheme is that of Ranjbarzadeh et al. (2022), eq. 55-61. Each input is one random factor on a
series or a key of the hub, the same in all steps and independent of the others.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hubenv import Episode, HubError, load
from hubenv.base.arrays import Array
from hubenv.hub.loading import HubSource
from hubenv_oracle.analysis.factors import (
    Distribution,
    Factor,
    Moments,
    moments_of,
    observed_values,
)
from hubenv_oracle.analysis.varied import Varied
from hubenv_oracle.milp.search import NO_PLAN, Status, worst_status
from hubenv_oracle.planning.plan import solve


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
    """The expected flows and states of charge. They are an average, not a plan to follow."""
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

    A factor multiplies a series, `carbon_price`, a penalty, or a device's key that holds a number,
    a list, a timetable or a formula. Of a formula, `"grid.price"` is the whole result and
    `"grid.price.plus"` one part. A factor is the same in every step, and independent of the others.
    Default penalties stay at the unvaried hub's.

    A factor is a frozen distribution of `scipy.stats`, a list of observed values, or `Moments`. Its
    first four moments are used. `monte_carlo` draws from the first two, and refuses `Moments`. Both
    functions give an `Estimate`:

    - `mean`, `std`: Of the optimum's `cost`, which includes carbon and penalties.
    - `runs`: A row for each solve: each `NAME.factor`, `weight`, `cost`, `co2_kg` and
      `penalty_cost`.
    - `schedule`: The expected value of each flow and state of charge: an average, not a plan to
      follow.
    - `status`: `optimal` only if every solve was.
    - `caveats`: A sentence for each series that its `maximum` cut at a point. The estimate is then
      biased: use `monte_carlo`.

    With skewness `s` and kurtosis `k`, a factor's two points lie at

        z      = s / 2 ± sqrt(k - 3 s² / 4)      standard deviations from the mean
        weight = 1 / (|z| * (z1 - z2))

    The central solve takes the rest of the weight, which can be negative. The variance is the sum
    of each factor's own. Eq. 61 of Ranjbarzadeh et al. (2022) takes raw moments over all solves
    instead, which understates the variance when several factors raise the mean, and can make it
    negative.

    The estimate is exact for a cost that is a sum of quadratics, one in each factor, as far out as
    its points. These can lie where the distribution never does: `lognorm(0.8)` has one below 0, and
    a hub that can profit from a negative price then skews the estimate. It also misses how factors
    act together, and a limit or a penalty beyond its points, so check it with `monte_carlo` on a
    new hub. On the nominal day of `microgrid`, 500 samples of its study's `uncertain_factors` give
    a mean of 1,400.5 USD and a standard deviation of 107.9.
    """
    varied = Varied(load(hub), episode, list(_checked(factors)))
    moments = [moments_of(name, factor) for name, factor in factors.items()]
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
    from scipy.stats import qmc  # It is slow to import.

    varied = Varied(load(hub), episode, list(_checked(factors)))
    for name, number, least in (("samples", samples, 2), ("seed", seed, 0)):
        if not isinstance(number, int | np.integer) or number < least:
            raise HubError(f"{name} must be a whole number from {least} up, but is {number!r}.")
    cube, drawn = qmc.LatinHypercube(len(factors), seed=seed).random(samples), {}
    for (name, factor), shares in zip(factors.items(), cube.T, strict=True):
        if isinstance(factor, Moments):
            raise HubError(
                f"factor '{name}': values cannot be drawn from moments alone. Give a distribution, "
                "such as scipy.stats.norm(1, 0.1), or observed values."
            )
        moments_of(name, factor)  # Without them, the sample's mean and spread would never settle.
        if isinstance(factor, Distribution):
            drawn[name] = factor.ppf(shares)
        else:
            drawn[name] = np.quantile(observed_values(name, factor), shares, method="inverted_cdf")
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


def _solve_each(
    varied: Varied, factors: pd.DataFrame, weights: Array, time_limit: float | None
) -> tuple[Status, Array, pd.DataFrame, pd.DataFrame]:
    """The worst status, the costs, the table of runs and the weighted sum of the schedules."""
    factors = varied.usable(factors)
    statuses: list[Status] = []
    totals, schedule = [], pd.DataFrame()
    for row, weight in zip(factors.to_numpy().tolist(), weights, strict=True):
        hub, episode = varied.at(dict(zip(factors.columns, row, strict=True)))
        plan = solve(hub, episode, time_limit=time_limit)
        if plan.cost is None:
            raise HubError(NO_PLAN)
        statuses.append(plan.status)
        totals.append((weight, plan.cost, plan.co2_kg, plan.penalty_cost))
        schedule = plan.schedule.mul(weight).add(schedule, fill_value=0.0)[plan.schedule.columns]
    found = pd.DataFrame(totals, columns=["weight", "cost", "co2_kg", "penalty_cost"])
    runs = pd.concat([factors.add_suffix(".factor"), found], axis=1).rename_axis("run")
    return worst_status(statuses), found["cost"].to_numpy(), runs, schedule
