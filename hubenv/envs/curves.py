"""The lines that frames and reports draw beside an episode's dispatch."""

import numpy as np
import pandas as pd

from hubenv.base.arrays import Array
from hubenv.model.blocks import Model


def prices_per_kwh(model: Model) -> dict[str, Array]:
    """What each supply charges and pays in each step."""
    prices, timeline = {}, model.timeline
    for flow in model.flows:
        for item, word, sign in (("purchases", "buy", 1.0), ("sales", "sell", -1.0)):
            if flow.item == f"{flow.device}.{item}":
                price = sign * flow.cost / timeline.step_hours
                prices[f"{flow.device}, {word}"] = np.full(timeline.rows, price)
    return prices


def levels_kwh(model: Model, schedule: pd.DataFrame) -> dict[str, Array]:
    """Each store's level at the episode's start, and then after each step."""
    return {
        stock.inflow.device: np.append(np.ravel(stock.initial)[0], schedule[stock.name])
        for stock in model.stocks
        if stock.outflow is not None  # The others count energy, and hold none.
    }
