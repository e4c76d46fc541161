"""Value mode's offsets and scales, indexed to the marginal prices expected in the day ahead.

The usual ones come from the training split, and reach four spreads. Indexed ones follow any level
of prices. They rest on the prices that are published and on the expected value of all else.
"""

import numpy as np

from hubenv.base.arrays import Array, Integers, Number
from hubenv.hub.build import complete, declare
from hubenv.hub.hub import Hub
from hubenv.model.blocks import Model
from hubenv.model.quantities import PRICE
from hubenv.model.timeline import DAY_MINUTES, Timeline
from hubenv.observation.entries import Observed, known_steps, observed_series, supposed_series
from hubenv.observation.interface import Interface
from hubenv.observation.scaling import leads_of
from hubenv.simulation.interfaces import control_entries
from hubenv.simulation.marginal_prices import prices_by_row
from hubenv.simulation.marginal_values import LEAST_SPREAD, MarginalValues, is_bonus, scales_for

REACH = 5
"""Prices count up to this multiple of the hub's highest, which is half the lowest penalty."""
LEAST_OF_USUAL = 0.1
"""Where prices are 0 all day, an entry keeps this share of its usual scale."""


def action_scales(hub: Hub, model: Model, interface: Interface) -> list[tuple[Number, Number]]:
    """For each control, the offset and the scale of its entries: in each row, if indexed."""
    entries = control_entries(hub, interface.action_mode)
    scales: list[tuple[Number, Number]] = [(entry.offset, entry.scale) for entry in entries]
    if not interface.indexed:
        return scales
    leads, signs = leads_of(hub, interface), hub.remember(MarginalValues).signs
    moments = _moments_ahead(hub, model.timeline, leads[leads < DAY_MINUTES / hub.step_minutes])
    for c, (control, usual) in enumerate(zip(model.controls, entries, strict=True)):
        if not is_bonus(
            control, model
        ):  # That stands for a start's cost, which prices leave alone.
            mean, spread = moments[control.carrier]
            least = np.maximum(LEAST_SPREAD * np.abs(mean), LEAST_OF_USUAL * usual.scale)
            offset, scale = scales_for(control, mean, np.maximum(spread, least))
            scales[c] = offset * (signs[c] if interface.slices else 1.0), scale
    return scales


def _moments_ahead(hub: Hub, timeline: Timeline, leads: Integers) -> dict[str, tuple[Array, Array]]:
    """By carrier, the mean and spread of the marginal price at `leads`, up to the episode's end."""
    prices = [s for s in observed_series(hub, timeline, named_only=True) if s.role is PRICE]
    known = np.full(timeline.rows, np.inf)
    for series in prices:
        known = np.minimum(known, known_steps(series, timeline))
    published = _marginal(hub, timeline, prices)
    expected = published if known.min() > leads[-1] else _marginal(hub, timeline, [])
    fading = min((series.correlation for series in prices), default=0.0) ** timeline.step_hours
    spans = np.diff(leads, append=leads[-1] + 1)  # A thinned look-ahead skips steps.
    moments = {}
    for carrier, true in published.items():
        deviation, sums = np.nan_to_num(true - expected[carrier]), np.zeros((3, timeline.rows))
        for lead, span in zip(leads, spans, strict=True):
            forecast = np.roll(expected[carrier], -lead, axis=1) + fading**lead * deviation
            seen = np.where(lead < known, np.roll(true, -lead, axis=1), forecast)
            counts = ~np.isnan(seen) & (lead <= timeline.episodes.left)
            seen = np.where(counts, seen, 0.0)
            sums += span * np.sum([counts, seen, seen**2], axis=1)
        mean, square = sums[1:] / np.maximum(sums[0], 1)
        moments[carrier] = mean, np.sqrt(np.maximum(square - mean**2, 0.0))
    return moments


def _marginal(hub: Hub, timeline: Timeline, true: list[Observed]) -> dict[str, Array]:
    """Each row's marginal prices if the `true` series are known, and all else is as expected."""
    series = supposed_series(hub, timeline, {}) | {each.name: each.actual for each in true}
    model = complete(declare(hub.devices, timeline.supposing(series)), hub.prices)
    probes_kw = hub.remember(MarginalValues).probes_kw
    return prices_by_row(model, hub, probes_kw, REACH * hub.prices.highest)
