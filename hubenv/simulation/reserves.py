"""How much of a daily cap can be used up, if the rest of the day is still to be served."""

import numpy as np

from hubenv.base.arrays import Array
from hubenv.hub.build import complete, declare
from hubenv.hub.hub import Hub
from hubenv.model.blocks import Lever, Model, Stock
from hubenv.model.spare import HARD_DAY
from hubenv.observation.entries import supposed_series
from hubenv.observation.scaling import training_episodes
from hubenv.simulation.marginal_prices import least_draw


def most_bought(hub: Hub, model: Model) -> dict[Stock, Array]:
    """For each capped supply, the kWh up to each row that leave enough for a hard day."""
    capped = [c for c in model.controls if c.lever == Lever.ALLOWANCE]
    if not capped:
        return {}
    timeline = model.timeline
    series = supposed_series(hub, timeline, HARD_DAY)
    for name, factor in hub.remember(_highest_loads).items():
        if name in series:
            series[name] = np.minimum(series[name], factor * timeline.expected(name))
    hard = complete(declare(hub.devices, timeline.supposing(series)), hub.prices)
    found = {}
    for control in capped:
        stock = control.owner
        assert isinstance(stock, Stock)
        kwh = least_draw(hard, hub, hard.flows[control.flow.index]) * stock.gain
        later = stock.periods.remaining(kwh) - kwh
        found[stock] = np.where(later > 0, stock.capacity - later, np.inf)
    return found


def _highest_loads(hub: Hub) -> dict[str, float]:
    """A hard day's load is no further above the expected one than training ever saw."""
    timeline = hub.timeline(training_episodes(hub))
    return {
        name: float(np.max(timeline.series(name) / np.maximum(timeline.expected(name), 1e-12)))
        for name, (_, role) in hub.series_uses().items()
        if role.name == "power"
    }
