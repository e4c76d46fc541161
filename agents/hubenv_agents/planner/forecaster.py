"""Forecasts by ridge regression, and scenarios from the errors that it made in training."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hubenv import Hub
from hubenv.base.arrays import Array, Flags, Integers
from hubenv.hub.hub import history_of
from hubenv.model.episodes import excerpt_of
from hubenv.model.quantities import PRICE
from hubenv.model.timeline import DAY_MINUTES
from hubenv.observation.entries import known_steps, observed_series
from hubenv.simulation.outlook import Outlook
from hubenv_agents.planner.features import PAST_DAYS, Seen

SAMPLES = 12_000
"""Each regression is fitted on at most so many steps."""
AT_ONCE = 250_000
"""Features are held in memory for about so many values."""
DRAWN_EPISODES = 400
PATHS, POOLED = 48, 8
"""So many paths of errors are kept for each hour of the day, and each stands for so many."""
STRESS_HOURS, STRESS_QUANTILE = 8, 0.98
HARM = {"power": 1.0, "availability": -1.0, "irradiance": -1.0, "wind": -1.0}
"""By role, the sign of an error that raises purchases."""
NEAR_STEPS = 12
"""Further ahead, steps under half an hour share their hour's regression."""
REWEIGHTINGS = 2
STRENGTH = 1.0
"""The ridge penalty on features of size 1, over the root of the number of samples."""


@dataclass(frozen=True)
class Forecaster:
    """One regression for each series and group of leads, of what the expected value will miss."""

    groups: Integers
    """The group of each lead from 1."""
    weights: Array
    """By feature, series and group."""
    sizes: Array
    partners: Integers
    errors: Array
    """By hour of the day, path, series and group, as a share of the series' usual size."""
    stress: Array
    """By series and group, the errors of a bad few hours. All 0 unless a tier is at stake."""

    @classmethod
    def fit(cls, hub: Hub, steps: int, seed: int) -> Self:
        """For up to `steps` ahead, from the training split alone."""
        data, rng = _Training(hub, steps), np.random.default_rng(seed)
        leads, stride = (
            np.arange(1, steps + 1),
            1 if hub.step_minutes >= 30 else 60 // hub.step_minutes,
        )
        groups = np.where(
            leads <= NEAR_STEPS, leads - 1, NEAR_STEPS + (leads - NEAR_STEPS - 1) // stride
        )
        weights = _weights(data, groups, SAMPLES * min(stride, 3), rng)
        errors = _errors(data, weights, groups, rng)
        return cls(
            groups,
            weights,
            data.seen.sizes,
            data.seen.partners,
            np.array([_spread_like(each, each[:PATHS]) for each in errors]),
            _stress(hub, errors, groups),
        )

    def futures(self, outlook: Outlook, day: int, count: int) -> Array:
        """By future, series and step."""
        steps = min(outlook.ahead.shape[1] - 1, len(self.groups))
        futures = np.repeat(outlook.ahead[np.newaxis], count, axis=0)
        leads = np.arange(1, steps + 1)
        unknown = leads >= outlook.known[:, np.newaxis]
        if not unknown.any():
            return futures
        seen, now = self._seen(outlook, day), np.array([PAST_DAYS * day])
        base, usual, features = seen.features(now, leads[None], outlook.known[:, None])
        groups = self.groups[:steps]
        forecast = base[:, 0] + np.einsum(
            "fsk,fsk->sk", features[:, :, 0], self.weights[:, :, groups]
        )
        errors = self._paths(outlook, count)[:, :, groups] * usual[:, 0]
        futures[:, :, 1 : steps + 1] = np.where(
            unknown, forecast + errors, futures[:, :, 1 : steps + 1]
        )
        return futures

    def _seen(self, outlook: Outlook, day: int) -> Seen:
        before = PAST_DAYS * day
        actual, expected = np.full((2, len(self.sizes), before + outlook.ahead.shape[1]), np.nan)
        if past := outlook.past(before):
            for s, name in enumerate(list(outlook.episode.series)[: len(actual)]):
                rows = slice(before - past.steps, before)
                actual[s, rows], expected[s, rows] = past.series[name], past.expected[name]
        published = np.arange(outlook.ahead.shape[1]) < outlook.known[:, np.newaxis]
        actual[:, before:], expected[:, before:] = (
            np.where(published, outlook.ahead, np.nan),
            outlook.expected,
        )
        now = outlook.episode.times[outlook.step].astype("datetime64[m]").astype(np.int64)
        minutes = now + (np.arange(actual.shape[1]) - before) * (DAY_MINUTES // day)
        return Seen(actual, expected, minutes, day, self.sizes, self.partners)

    def _paths(self, outlook: Outlook, count: int) -> Array:
        """The same training days serve a whole day, so that one plan is near the next."""
        date, hour = divmod(
            int(outlook.episode.times[outlook.step].astype("datetime64[h]").astype(int)), 24
        )
        errors = self.errors[hour]
        drawn = errors[(date + np.arange((count + 1) // 2) * 7) % len(errors)]
        middle = errors.mean(axis=0)
        paths = _spread_like(errors, np.concatenate([drawn, 2 * middle - drawn])[:count])
        if self.stress.any() and count > 1:
            paths[0] = self.stress
        return paths


def _spread_like(errors: Array, paths: Array) -> Array:
    """The paths in their own order at each lead, but on even quantiles of `errors`.

    A few paths as they are drawn would be too narrow on one day and too wide on the next. This is
    ensemble copula coupling, with the mean of each quantile's range so that the mean is kept.
    """
    edges = np.arange(len(paths) + 1) * len(errors) // len(paths)
    means = np.add.reduceat(np.sort(errors, axis=0), edges[:-1]) / np.diff(edges)[:, None, None]
    return np.take_along_axis(means, paths.argsort(axis=0, kind="stable").argsort(axis=0), axis=0)


def _regress(x: Array, y: Array, *, robust: bool) -> Array:
    """Ridge regression. A `robust` one has Huber's loss, so that spikes do not set its weights."""
    from sklearn.linear_model import Ridge  # Slow to import.

    spread = np.sqrt(np.mean(x**2, axis=0)) + 1e-9
    x, weights = x / spread, np.ones(len(y))
    model = Ridge(STRENGTH * np.sqrt(len(y)), fit_intercept=False)
    for _ in range(REWEIGHTINGS * robust):
        off = np.abs(y - x @ model.fit(x, y, weights).coef_) + 1e-12
        weights = np.minimum(off.mean() / off, 1.0)
    return np.asarray(model.fit(x, y, weights).coef_ / spread)


class _Training:
    """The training split's series laid out so that every step has its past before it."""

    def __init__(self, hub: Hub, steps: int) -> None:
        day, names = DAY_MINUTES // hub.step_minutes, list(hub.timed_series())
        episodes, site = (
            hub.episodes("train")[: DRAWN_EPISODES if not hub.dated else None],
            history_of(hub),
        )
        if site is not None:
            end = int(np.searchsorted(site.times, episodes[-1].times[-1], "right"))
            episodes = [excerpt_of(site, 0, end)]
        timeline, gap = hub.timeline(episodes), PAST_DAYS * day + steps + day
        self.prices = np.array([role is PRICE for _, role in hub.timed_series().values()], bool)
        """A price's spike is real money, so its forecast is a mean. A meter's is mostly noise."""
        self.places = np.arange(timeline.rows) + gap * (timeline.episodes.index + 1)
        actual, expected = np.full((2, len(names), self.places[-1] + gap + 1), np.nan)
        self.known = np.ones(actual.shape, dtype=np.int64)
        for s, each in enumerate(observed_series(hub, timeline, named_only=True)):
            actual[s, self.places], expected[s, self.places] = each.actual, each.expected
            self.known[s, self.places] = np.minimum(known_steps(each, timeline), steps + 1)
        actual[~np.isfinite(actual)] = np.nan
        minutes = np.zeros(actual.shape[1], dtype=np.int64)
        minutes[self.places] = timeline.times.astype("datetime64[m]").astype(np.int64)
        self.hours = minutes // 60 % 24
        # A dated site's first week has no week before it to be expected from.
        self.rows = self.places[min(7 * day, timeline.rows // 4) * hub.dated :]
        there = np.isfinite(actual)
        sizes = np.where(there, np.abs(actual), 0.0).sum(axis=1) / np.maximum(there.sum(axis=1), 1)
        sizes = np.where(sizes > 0, sizes, 1.0)
        self.seen = Seen(actual, expected, minutes, day, sizes, self._partners(actual, expected))

    def _partners(self, actual: Array, expected: Array) -> Integers:
        off = np.nan_to_num(
            np.tanh(
                (actual - expected)[:, self.rows]
                / (np.nanstd(np.nan_to_num(actual[:, self.rows]), axis=1, keepdims=True) + 1e-12)
            )
        )
        off /= np.sqrt(np.sum(off**2, axis=1, keepdims=True)) + 1e-12
        published = self.known[:, self.rows].mean(axis=1) > 2
        likeness = (off @ off.T) * published
        np.fill_diagonal(likeness, 0.25)  # Any other must beat this correlation.
        return np.asarray(likeness.argmax(axis=1)) if len(actual) else np.zeros(0, np.int64)

    def at(self, now: Integers, leads: Integers) -> tuple[Array, Array, Array, Flags]:
        """The features, what the expected value missed, the usual size, and where to forecast.

        The first three are in units of the series' recent size.
        """
        known, size = self.known[:, now], self.seen.level(now)[..., np.newaxis]
        base, usual, features = self.seen.features(now, leads, known)
        missed = (self.seen.actual[:, now[:, np.newaxis] + leads] - base) / size
        usable = np.isfinite(missed) & (leads >= known[..., np.newaxis])
        return features / np.where(np.isfinite(size), size, np.inf), missed, usual / size, usable


def _weights(data: _Training, groups: Integers, samples: int, rng: np.random.Generator) -> Array:
    """Several groups share their steps, since most features do not depend on the lead."""
    sizes, samples = np.bincount(groups), min(samples, len(data.rows))
    firsts, together = np.cumsum(sizes) - sizes + 1, AT_ONCE // samples // max(len(data.known), 1)
    columns = []
    for part in np.array_split(np.arange(len(sizes)), -(-len(sizes) // max(together, 1))):
        now = rng.choice(data.rows, samples, replace=False)
        leads = firsts[part] + rng.integers(sizes[part], size=(samples, len(part)))
        features, missed, _, usable = data.at(now, leads)
        columns.append(np.zeros((*features.shape[:2], len(part))))
        for s, k in np.argwhere(usable.sum(axis=1) > 2 * len(features)):
            use = usable[s, :, k]
            x, y = features[:, s, use, k].T, missed[s, use, k]
            columns[-1][:, s, k] = _regress(x, y, robust=not data.prices[s])
    return np.concatenate(columns, axis=-1)


def _errors(data: _Training, weights: Array, groups: Integers, rng: np.random.Generator) -> Array:
    """A group's error is that of its middle lead."""
    leads = np.flatnonzero(np.diff(groups, prepend=-1)) + np.bincount(groups) // 2 + 1
    errors, shares = np.zeros((24, PATHS * POOLED, *weights.shape[1:])), rng.random(PATHS * POOLED)
    for hour in range(24):
        if len(rows := data.rows[data.hours[data.rows] == hour]):
            now, drawn = np.unique(rows[(shares * len(rows)).astype(int)], return_inverse=True)
            features, missed, usual, usable = data.at(now, np.tile(leads, (len(now), 1)))
            left = (missed - np.einsum("fstk,fsk->stk", features, weights)) / usual
            errors[hour] = np.where(usable, left, 0.0).swapaxes(0, 1)[drawn]
    # The mean is the skew that Huber's loss left out. Without such a fit, it is only chance.
    robust = weights.any(axis=0) & ~data.prices[:, np.newaxis]
    return np.asarray(errors - ~robust * errors.mean(axis=1, keepdims=True))


def _stress(hub: Hub, errors: Array, groups: Integers) -> Array:
    """One bad hour loses a month's tier, and a few scenarios seldom hold one.

    So this path has, up to each lead, a sum of errors that training seldom passed. A plan holds
    energy back for it in every step, so a rarer one costs more arbitrage than it saves in tiers.
    """
    stress = np.zeros(errors.shape[2:])
    if any(peak.tiers for peak in hub.model(hub.episodes("train")[:1]).peaks):
        widths = np.bincount(groups[: STRESS_HOURS * 60 // hub.step_minutes + 1])
        signs = np.array(
            [[HARM.get(role.name, 0.0)] for _, role in hub.timed_series().values()]
        ).reshape(-1, 1)
        sums = np.cumsum(signs * errors[..., : len(widths)] * widths, axis=-1)
        worst = np.maximum.accumulate(np.quantile(sums, STRESS_QUANTILE, axis=(0, 1)), axis=-1)
        stress[:, : len(widths)] = signs * np.diff(worst, prepend=0.0) / widths
    return stress
