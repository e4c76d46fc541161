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
    for cause in (*_demands(declared), *_stocks(hub, declared), *_bands(declared)):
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
        level = _levels(stock, stock.initial, stock.gain * kw, stock.capacity)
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
                yield f"{name} can reach {level[row]:g} kWh, and misses its final state of charge."
                continue
            skipped = device.skipped_hours(Inputs(name, device, timeline))[row]
            cause = (
                "the spring clock change shortens" if skipped else "too little power is spare in"
            )
            day = timeline.times[row].astype("datetime64[D]")
            yield f"{name} falls {short[row]:.4g} kWh short on {day}, because {cause} its window."


def _bands(model: Model) -> Iterator[str]:
    """A band with a price of its own is meant to be left at times."""
    for stock in model.stocks:
        if stock.band is None or stock.band.price is not None or stock.outflow is None:
            continue
        spare = spare_kw(model, {stock.inflow, stock.outflow}, np.inf)[0]
        heat, cooling = (
            stock.gain * np.clip(spare[next(iter(flow.terms))], 0.0, flow.high)
            for flow in (stock.inflow, stock.outflow)
        )
        low, high = stock.comfort()
        warmest = _levels(stock, stock.initial, stock.drift + heat, high)
        coolest = -_levels(stock, -stock.initial, cooling - stock.drift, -low)
        for kelvin, side, fix in (
            (low - warmest, "cold", "Give it more heat, lower min_c"),
            (coolest - high, "warm", "Give it more cooling, raise max_c in summer"),
        ):
            if count := int(np.sum(kelvin > 1e-6)):
                yield (
                    f"{stock.inflow.device} is too {side} in {count:,} steps or more, by up to "
                    f"{kelvin.max():.3g} K at {model.timeline.place(int(kelvin.argmax()))}. {fix}, "
                    "or set discomfort_per_k_hour."
                )


def _levels(stock: Stock, initial: Number, rise: Number, ceiling: Number) -> Array:
    """The level after each step, if each adds `rise` to what is retained, up to `ceiling`.

    A step is the map `min(kept * level + added, most)`. Two such maps make one of the same form, so
    each pass doubles the steps that a row accounts for.
    """
    opens = stock.periods.opens
    kept = np.where(opens, 0.0, stock.retention)
    added = np.where(opens, stock.retention * initial, 0.0) + rise
    most = np.full(len(opens), ceiling, dtype=np.float64)
    for power in range(int(stock.periods.left.max()).bit_length()):
        early, late = slice(-(2**power)), slice(2**power, None)
        most[late] = np.minimum(kept[late] * most[early] + added[late], most[late])
        added[late] += kept[late] * added[early]
        kept[late] = kept[late] * kept[early]
    return np.asarray(np.minimum(added, most))
