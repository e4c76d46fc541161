"""A hub's rows as they are seen from up to a day before: with expected series, and no cars."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hubenv.base.arrays import Array, Integers
from hubenv.hub.build import complete, declare
from hubenv.hub.hub import Hub
from hubenv.model.blocks import Model
from hubenv.model.quantities import PRICE
from hubenv.observation.entries import (
    ALWAYS,
    Observed,
    known_steps,
    observed_series,
    supposed_series,
)
from hubenv.observation.interface import Interface
from hubenv.observation.scaling import leads_of
from hubenv.observation.summary import blocks_of, day_ahead

REACH = 5
"""Prices count up to this multiple of the hub's highest, which is half the lowest penalty."""
AT_ONCE = 100_000
"""Rows times leads. For all rows at once, a year of minutes would take tens of gigabytes."""

Ahead = Callable[[Integers], Array]
"""Gives something by lead, for some rows."""


class Supposed:
    """The models from which the marginal prices of the day ahead are measured."""

    def __init__(self, hub: Hub, model: Model, interface: Interface) -> None:
        self.hub, self.model, self.timeline = hub, model, model.timeline
        self.highest = REACH * hub.prices.highest
        self.leads = day_ahead(leads_of(hub, interface), hub.step_minutes)
        self.seen = np.minimum(self.timeline.episodes.left, self.leads[-1])
        """How many rows ahead of each are in sight."""
        named = observed_series(hub, self.timeline, named_only=True)
        self._prices = [series for series in named if series.role is PRICE]
        self.known = np.full(self.timeline.rows, ALWAYS)
        """How many rows' prices are known in each, its own included."""
        for series in self._prices:
            self.known = np.minimum(self.known, known_steps(series, self.timeline))
        correlation = min((series.correlation for series in self._prices), default=0.0)
        self.fading = correlation**self.timeline.step_hours
        """The share of a price's deviation that lasts one step."""

    @cached_property
    def published(self) -> Model:
        """With the true prices."""
        return self._model_with(self._prices)

    @cached_property
    def expected(self) -> Model:
        """With the expected prices, if any that is in sight is unknown."""
        return self.published if self.known.min() > self.leads[-1] else self._model_with([])

    def _model_with(self, true: list[Observed]) -> Model:
        series = supposed_series(self.hub, self.timeline, {}) | {s.name: s.actual for s in true}
        return complete(declare(self.hub.devices, self.timeline.supposing(series)), self.hub.prices)

    def measure(self, how: Callable[[Model], Array]) -> Array:
        """Something by row: in the `published` model, then in the `expected` one."""
        first = how(self.published)
        return np.array([first, first if self.expected is self.published else how(self.expected)])

    def rows(self, part: Integers) -> Integers:
        """For some rows and by lead, the row that is meant, or the last."""
        return np.asarray(np.minimum(part[:, np.newaxis] + self.leads, self.timeline.rows - 1))

    def ahead(self, measured: Array, part: Integers) -> Array:
        """What `measure` gave, for some rows and by lead."""
        true, rows = self.leads < self.known[part, np.newaxis], self.rows(part)
        return np.asarray(np.where(true, measured[0][rows], measured[1][rows]))

    def means(self, ahead: Ahead, hours: tuple[float, ...], seen: Integers) -> Array:
        """By row, the mean in the block that ends at each of `hours`. NaN where none is seen."""
        blocks = blocks_of(self.leads, self.hub.step_minutes, hours)
        present, firsts = np.unique(blocks, return_index=True)
        rows, steps = np.arange(self.timeline.rows), np.diff(self.leads, prepend=-1.0)
        means = np.full((len(rows), len(hours)), np.nan)
        for part in np.array_split(rows, len(rows) * len(self.leads) // AT_ONCE + 1):
            weights = (self.leads <= seen[part, np.newaxis]) * steps
            sums, counts = (np.add.reduceat(x, firsts, 1) for x in (ahead(part) * weights, weights))
            means[np.ix_(part, present)] = sums / np.where(counts > 0, counts, np.nan)
        return means
