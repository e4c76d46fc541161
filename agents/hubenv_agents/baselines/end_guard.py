"""A margin for the end target of a store whose plant cannot always fill it at full power.

A plan on one forecast runs that plant flat out in the last hours. If the demand then comes in
higher, the target is missed at a penalty that outweighs weeks of savings.
"""

import numpy as np

from hubenv import Hub
from hubenv.base.arrays import Array, Flags, Integers
from hubenv.devices import Demand
from hubenv.model.blocks import Purpose
from hubenv.model.spare import spare_kw
from hubenv_oracle.rolling.template import Template

HOURS, MARGIN = 3, 0.1


def guarded_series(hub: Hub) -> Flags:
    """Which timed series are demands on the carrier of such a store."""
    template = hub.remember(Template)
    model = template.model
    stores = {flow for stock in model.stores for flow in (stock.inflow, stock.outflow) if flow}
    slack = {flow for flow in model.flows if flow.purpose != Purpose.POWER}
    spare = spare_kw(model, stores | slack, np.inf)[0]
    scarce = {
        store.carrier
        for store in model.stores
        if np.any(store.target_low) and np.any(spare[store.carrier] < store.inflow.high)
    } - template.bought
    demands = [each for each in hub.devices.values() if isinstance(each, Demand)]
    names = [each.power_kw for each in demands if each.carrier in scarce]
    return np.array([name in names for name in hub.timed_series()], dtype=bool)


def with_margin(hub: Hub, ahead: Array, known: Integers) -> Array:
    """Forecasts up to the episode's end, with those demands higher in its last hours."""
    leads = np.arange(ahead.shape[1])
    last = (leads >= len(leads) - HOURS * 60 // hub.step_minutes) & (leads >= known[:, np.newaxis])
    return np.where(last & hub.remember(guarded_series)[:, np.newaxis], (1 + MARGIN) * ahead, ahead)
