"""The lines that frames and reports draw beside an episode's dispatch."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hubenv.base.arrays import Array
from hubenv.model.blocks import Model, Stock


def prices_per_kwh(model: Model) -> dict[str, Array]:
    """What each supply charges and pays in each step."""
    prices, timeline = {}, model.timeline
    for flow in model.flows:
        for item, word, sign in (("purchases", "buy", 1.0), ("sales", "sell", -1.0)):
            if flow.item == f"{flow.device}.{item}":
                price = sign * flow.cost / timeline.step_hours
                prices[f"{flow.device}, {word}"] = np.full(timeline.rows, price)
    return prices


def levels_kwh(
    model: Model, schedule: pd.DataFrame, start: Mapping[str, float] | None = None
) -> dict[str, Array]:
    """Each store's level at the start, and then after each step. `start` is the first state.

    A charger's is what the cars that are parked there have been given, all stations together.
    """
    levels: dict[str, Array] = {}
    for stock in model.stocks:
        if not stock.band and (stock.outflow or stock.handover):  # The others only count energy.
            name = stock.inflow.device
            levels[name] = levels.get(name, 0.0) + _path(stock, schedule, start)
    return levels


def temperatures_c(
    model: Model, schedule: pd.DataFrame, start: Mapping[str, float] | None = None
) -> dict[str, Array]:
    """`levels_kwh` for buildings."""
    return {s.inflow.device: _path(s, schedule, start) for s in model.stocks if s.band}


def _path(stock: Stock, schedule: pd.DataFrame, start: Mapping[str, float] | None) -> Array:
    first = np.ravel(stock.initial)[0] if start is None else start[stock.name]
    return np.append(first, schedule[stock.name])
