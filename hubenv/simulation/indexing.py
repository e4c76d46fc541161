"""The offsets and scales of marginal values, indexed to the prices expected in the day ahead.

The usual ones come from the training split. Indexed ones follow any level of prices. They rest on
the prices that are published and on the expected value of all else.
"""

from functools import partial

import numpy as np

from hubenv.base.arrays import Array, Number
from hubenv.model.blocks import Control, Lever, Peak
from hubenv.model.timeline import DAY_MINUTES
from hubenv.observation.interface import Interface
from hubenv.simulation.interfaces import control_entries
from hubenv.simulation.marginal_prices import prices_by_row, usual_draw
from hubenv.simulation.marginal_values import LEAST_SPREAD, MarginalValues, is_bonus, scales_for
from hubenv.simulation.supposed import Supposed

LEAST_OF_USUAL = 0.1
"""Where prices are 0 all day, an entry keeps this share of its usual scale."""
PEAK_SPREAD, TIER_SPREAD = 0.15, 0.6
"""The scale of a month's peak, as a share of a day's mean draw. Tiers lie far apart."""

Scales = list[tuple[Number, Number]]


def action_scales(day: Supposed, interface: Interface) -> Scales:
    """For each control, the offset and the scale of its entries: in each row, if indexed."""
    entries = control_entries(day.hub, interface.action_mode)
    scales: Scales = [(entry.offset, entry.scale) for entry in entries]
    if not interface.indexed:
        return scales
    moments, signs = _moments_ahead(day), day.hub.remember(MarginalValues).signs
    for c, (control, usual) in enumerate(zip(day.model.controls, entries, strict=True)):
        if control.lever == Lever.PEAK:
            scales[c] = _peak_scales(day, control)
        elif not is_bonus(control, day.model):  # That stands for a start, which prices leave alone.
            mean, spread = moments[control.carrier]
            least = np.maximum(LEAST_SPREAD * np.abs(mean), LEAST_OF_USUAL * usual.scale)
            offset, scale = scales_for(control, mean, np.maximum(spread, least))
            scales[c] = offset * (signs[c] if interface.slices else 1.0), scale
    return scales


def _peak_scales(day: Supposed, control: Control) -> tuple[Array, Array]:
    """In kW, around the draw of a day whose load is spread evenly."""
    assert isinstance(control.owner, Peak)
    draws = day.measure(lambda model: usual_draw(model, day.hub, control.flow))
    kw = day.means(partial(day.ahead, draws), (24,), day.seen)[:, 0]
    kw += day.hub.remember(MarginalValues).owed_kw[control.carrier]
    most_kw = day.hub.remember(MarginalValues).most_kw.get(control.carrier, 0.0)
    share = TIER_SPREAD if control.owner.tiers else PEAK_SPREAD
    return kw, share * np.maximum(kw, max(0.05 * most_kw, 1e-9))


def _moments_ahead(day: Supposed) -> dict[str, tuple[Array, Array]]:
    """By carrier, the mean and spread of the marginal price, up to the episode's end."""
    hub, timeline = day.hub, day.timeline
    leads = day.leads[day.leads < DAY_MINUTES / hub.step_minutes]
    probes_kw = hub.remember(MarginalValues).probes_kw
    measured = day.measure(
        lambda model: np.array([*prices_by_row(model, hub, probes_kw, day.highest).values()])
    )
    spans = np.diff(leads, append=leads[-1] + 1)  # A thinned look-ahead skips steps.
    moments = {}
    for carrier, true, expected in zip(probes_kw, *measured, strict=True):
        deviation, sums = np.nan_to_num(true - expected), np.zeros((3, timeline.rows))
        for lead, span in zip(leads, spans, strict=True):
            forecast = np.roll(expected, -lead, axis=1) + day.fading**lead * deviation
            seen = np.where(lead < day.known, np.roll(true, -lead, axis=1), forecast)
            counts = ~np.isnan(seen) & (lead <= timeline.episodes.left)
            seen = np.where(counts, seen, 0.0)
            sums += span * np.sum([counts, seen, seen**2], axis=1)
        mean, square = sums[1:] / np.maximum(sums[0], 1)
        moments[carrier] = mean, np.sqrt(np.maximum(square - mean**2, 0.0))
    return moments
