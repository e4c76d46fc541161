"""The tables from which the kernel writes the entries of `observation.summary`."""

import numpy as np

from hubenv.base.arrays import Array, Integers, Singles
from hubenv.kernel.pack import Corridors
from hubenv.model.quantities import PRICE
from hubenv.observation import entries
from hubenv.observation.entries import ACTUAL, DEVIATION, EXPECTED, KNOWN, SENSITIVITY, Observed
from hubenv.observation.interface import Entry
from hubenv.observation.scaling import scaling_of
from hubenv.observation.summary import (
    CELLS,
    CONTROL_HOURS,
    CURVE,
    FIXED,
    LEVELS,
    SERIES_HOURS,
    as_entry,
    blocks_of,
)
from hubenv.simulation.indexing import LEAST_OF_USUAL, Scales
from hubenv.simulation.marginal_values import LEAST_SPREAD
from hubenv.simulation.price_takers import PriceTaker, PriceTakers
from hubenv.simulation.supposed import Ahead, Supposed

NO_SUMMARY = np.empty((0, 0), dtype=np.float32), np.empty((0, 0, 0), dtype=np.float32)


def summary_tables(day: Supposed, levels: Corridors, scales: Scales) -> tuple[Singles, Singles]:
    """By row, the entries that all controls share, and each control's own table."""
    takers = PriceTakers(day, levels)
    own = np.empty((day.timeline.rows, len(scales), CURVE + CELLS + len(FIXED)), dtype=np.float32)
    for c, (control, pair) in enumerate(zip(day.model.controls, scales, strict=True)):
        centre, spread = (np.broadcast_to(each, day.timeline.rows) for each in pair)
        taker = takers.of(control, centre, spread)
        columns = [*taker.reach, *taker.curve.T, *_fixed(day, taker, centre, spread)]
        own[:, c] = np.array(np.broadcast_arrays(*columns), dtype=np.float32).T
    return np.clip(_shared(day), -entries.BOUND, entries.BOUND).astype(np.float32), own


def _shared(day: Supposed) -> Array:
    """Prices are shown against the first one's mean and spread over the day ahead."""
    observed = entries.observed_series(day.hub, day.timeline)
    shown = np.unique(blocks_of(day.leads, day.hub.step_minutes, SERIES_HOURS))
    columns, reference = [*np.zeros((2, day.timeline.rows))], None
    for series, entry in zip(observed, scaling_of(day.hub).series, strict=True):
        ahead = _forecast(day, series, entry)
        mean, spread = (np.full(day.timeline.rows, each) for each in (entry.offset, entry.scale))
        if series.role is PRICE:
            if reference is None:
                reference = _moments(day, ahead, entry)
                columns[0] = np.arcsinh((reference[0] - mean) / spread) / 2
                columns[1] = np.log(reference[1] / spread) / 2
            mean, spread = reference
        means = day.means(ahead, SERIES_HOURS, day.seen).T[shown]
        columns += [*np.nan_to_num(np.arcsinh((means - mean) / spread))]
        unknown = entries.known_steps(series, day.timeline) <= max(day.leads[-1], 1)
        columns.append(np.arcsinh(2 * (series.actual - series.expected) * unknown / spread))
    return np.column_stack(columns)


def _forecast(day: Supposed, series: Observed, entry: Entry) -> Ahead:
    """The observation's look-ahead, in the series' own unit and never cut off."""
    table = entries.outlook(series, day.timeline, entry, scaled=False)
    decay = entries.decay(series, day.timeline, day.leads)

    def ahead(part: Integers) -> Array:
        rows, deviation = day.rows(part), decay * table[DEVIATION, part, np.newaxis]
        forecast = table[EXPECTED][rows] + deviation * table[SENSITIVITY][rows]
        known = day.leads < table[KNOWN, part, np.newaxis]
        return np.asarray(np.where(known, table[ACTUAL][rows], forecast))

    return ahead


def _moments(day: Supposed, ahead: Ahead, entry: Entry) -> tuple[Array, Array]:
    mean = day.means(ahead, (24,), day.seen)
    spread = np.sqrt(day.means(lambda part: np.square(ahead(part) - mean[part]), (24,), day.seen))
    least = np.maximum(LEAST_SPREAD * np.abs(mean), LEAST_OF_USUAL * entry.scale)
    return mean[:, 0], np.maximum(spread, least)[:, 0]


def _fixed(day: Supposed, taker: PriceTaker, centre: Array, spread: Array) -> list[Array]:
    """A control's entries in `FIXED`. Power that cannot be had counts as dear, or as worthless."""
    rows, hours, way = day.timeline.rows, day.timeline.step_hours, np.array([[1.0], [-1.0]])
    kw, money = np.moveaxis(taker.offers, -1, 0)
    price = way * money / np.where(kw > 0, kw, np.nan) / hours
    now = as_entry((price - centre.reshape(-1, 1, 1)) / spread.reshape(-1, 1, 1))
    now = 2 * np.where(np.isnan(now), way / 2, now)
    mean, seen = now.mean(axis=-1), np.minimum(day.seen, taker.left).astype(np.int64)
    foreseen = np.where((day.known > day.leads[-1])[:, np.newaxis], mean[1], mean[2])
    ahead = [
        day.means(_entries_ahead(day, price[1:, :, w], centre, spread, sign), CONTROL_HOURS, seen)
        for w, sign in enumerate(way[:, 0])
    ]
    left = np.minimum(taker.left * hours, 48.0)
    return [
        *2 * taker.curve.reshape(rows, LEVELS, -1).mean(axis=-1).T,
        *(np.asarray(each, dtype=float) for each in taker.ratios),
        *(left / 24 - 1, 2 / (1 + left), np.arcsinh(centre / spread) / 2),
        np.minimum(day.known * hours / 24, 1.0),
        *now[0].reshape(rows, -1).T,
        *(kw[0].sum(axis=-1) / taker.most_kw).T,
        *(mean[0] - foreseen).T,
        *np.nan_to_num(np.column_stack([each[:, 1:] for each in ahead])).T,
    ]


def _entries_ahead(day: Supposed, prices: Array, centre: Array, spread: Array, way: float) -> Ahead:
    """By row and lead, on the row's own scale: a later row's rests on what is not known yet."""
    pieces = np.sum(~np.isnan(prices), axis=-1)
    mean, offered = np.nansum(prices, axis=-1) / np.maximum(pieces, 1), pieces / prices.shape[-1]

    def ahead(part: Integers) -> Array:
        scales = (day.ahead(mean, part) - centre[part, np.newaxis]) / spread[part, np.newaxis]
        return np.asarray(way + day.ahead(offered, part) * (2 * as_entry(scales) - way))

    return ahead
