"""What a store's energy is worth when the horizon ends, from optimal plans of training weeks."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hubenv import Hub
from hubenv.base.arrays import Array
from hubenv.model.blocks import Stock
from hubenv.simulation.outlook import Outlook
from hubenv_agents.baselines.thinning import evenly, pieces
from hubenv_oracle.milp.horizon import Horizon, program_for
from hubenv_oracle.milp.solver import solve_once
from hubenv_oracle.rolling.links import EndValue

PIECES, MOST_STEPS = 16, 6000
MARGIN = 0.25
"""A kWh short of the usual level is worth this share more, and one beyond it this share less."""


@dataclass(frozen=True)
class EndValues:
    """By store."""

    levels: Array
    """Its mean optimal level at each hour of the day."""
    values: Array
    """Its marginal value: a constant, and a weight for the mean of each price series."""

    @classmethod
    def fit(cls, hub: Hub) -> Self:
        """From the duals of relaxed optima."""
        from sklearn.linear_model import LinearRegression  # Slow to import.

        episodes = pieces(hub, "train")
        episodes = evenly(
            episodes, min(PIECES, max(MOST_STEPS // episodes[0].steps, 2), len(episodes))
        )
        hours, levels, values, prices = [], [], [], []
        for episode in episodes:
            model = hub.model([episode])
            horizon = Horizon(model, hub.prices, program := program_for(model, hub.prices))
            found, stores = (
                solve_once(program, program.low, program.high, integer=False),
                model.stores,
            )
            if found.x is not None and found.duals is not None:
                hours.append(model.timeline.minute // 60)
                levels.append(
                    np.reshape(
                        [found.x[horizon.levels[s]] for s in stores], (len(stores), episode.steps)
                    )
                )
                values.append([np.median(-found.duals[horizon.level_rows[s]]) for s in stores])
                prices.append([1.0, *(episode.series[name].mean() for name in hub.price_series)])
        hour, level = np.concatenate(hours), np.hstack(levels)
        by_hour = [
            level[:, hour == h if (hour == h).any() else ...].mean(axis=1) for h in range(24)
        ]
        weights = np.zeros((len(level), len(prices[0])))
        if len(level):
            capped = np.clip(values, 0.0, hub.prices.highest)
            weights = LinearRegression(fit_intercept=False, positive=True).fit(prices, capped).coef_
        return cls(np.array(by_hour).T, weights)

    def at(self, hub: Hub, stores: list[Stock], outlook: Outlook, end: int) -> dict[str, EndValue]:
        """For a horizon that ends before the step `end`."""
        hour = int(outlook.episode.times[end - 1].astype("datetime64[h]").astype(int)) % 24
        series = outlook.episode.series
        prices = [1.0, *(series[name][outlook.step : end].mean() for name in hub.price_series)]
        values = np.maximum(self.values @ prices, 0.0).tolist()
        return {
            store.name: EndValue(level, (1 + MARGIN) * value, (1 - MARGIN) * value)
            for store, level, value in zip(
                stores, self.levels[:, hour].tolist(), values, strict=True
            )
        }
