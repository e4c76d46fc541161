"""Penalties that no policy can avoid, as far as that shows without a solver."""

from collections.abc import Iterator

import numpy as np

from hubenv.base.arrays import Array, Number
from hubenv.devices.shiftable import Shiftable
from hubenv.hub.build import declare
from hubenv.hub.hub import Hub
from hubenv.model.blocks import Model, Stock
from hubenv.model.inputs import Inputs
from hubenv.model.spare import spare_kw

UNAVOIDABLE = "Every policy pays a penalty."


def shortfall_warnings(hub: Hub, model: Model) -> Iterator[str]:
    """A sentence for each."""
    declared = declare(hub.devices, model.timeline)
    for cause in (*_demands(declared), *_stocks(hub, declared)):
        yield f"{cause} {UNAVOIDABLE}"


def _demands(model: Model) -> Iterator[str]:
    spare, _ = spare_kw(model, set(), np.inf)
    for carrier, demand in model.sheddable.items():
        short = np.full(model.timeline.rows, -spare[carrier])
        if count := int(np.sum(short > 1e-9 * np.max(demand))):
            place = model.timeline.place(int(short.argmax()))
            yield (
                f"the demand for {carrier} is above what the devices can serve in {count:,} "
                f"steps, by up to {short.max():.4g} kW at {place}."
            )


def _stocks(hub: Hub, model: Model) -> Iterator[str]:
    timeline = model.timeline
    for stock in model.stocks:
        if stock.band or stock.handover or not (np.any(stock.minimum) or np.any(stock.target_low)):
            continue
        name, noise = stock.inflow.device, 1e-9 * np.max(stock.capacity)
        spare = spare_kw(model, {stock.outflow or stock.inflow}, np.inf)[0][stock.carrier]
        # A load's own minimum is already counted as demand.
        kw = np.clip(spare + stock.inflow.low, stock.inflow.low, stock.inflow.high)
        level = _highest_levels(stock, kw)
        if (low := stock.minimum - level).max() > noise:
            row = int((low > noise).argmax())
            where = f"{timeline.place(row)}, and by up to {low.max():.4g} kWh."
            if np.broadcast_to(stock.sags, low.shape)[row]:
                yield (
                    f"{name} cannot be charged, so loss_per_hour takes it below min_kwh at {where} "
                    "Raise initial_kwh, or lower min_kwh."
                )
            elif stock.periods.opens[row]:
                yield f"{name} starts below min_kwh at {where} Set initial_kwh."
            else:
                yield f"{name} cannot be charged in time, and is below min_kwh at {where}"
        if (short := (stock.target_low - level) * stock.periods.closes).max() > noise:
            row, device = int(short.argmax()), hub.devices[name]
            if not isinstance(device, Shiftable):
                yield f"{name} can reach {level[row]:g} kWh, and so misses its final level."
                continue
            skipped = device.skipped_hours(Inputs(name, device, timeline))[row]
            cause = (
                "the spring clock change shortens" if skipped else "too little power is spare in"
            )
            day = timeline.times[row].astype("datetime64[D]")
            yield f"{name} falls {short[row]:.4g} kWh short on {day}, because {cause} its window."


def _highest_levels(stock: Stock, kw: Number) -> Array:
    """The level after each step, if it always charges at `kw` and never discharges."""
    periods = stock.periods
    initial, retention, rise, capacity = (
        np.full(len(periods.closes), each, dtype=np.float64)
        for each in (stock.initial, stock.retention, stock.gain * kw, stock.capacity)
    )
    level = np.zeros(len(initial))
    for rows in (*reversed(periods.backward), np.flatnonzero(periods.closes)):
        before = np.where(periods.opens[rows], initial[rows], level[rows - 1])
        level[rows] = np.minimum(retention[rows] * before + rise[rows], capacity[rows])
    return level
