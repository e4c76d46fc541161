"""What the oracle can tell a learner about training episodes: stored energy's shadow prices."""

from collections.abc import Sequence

import numpy as np

from hubenv import Episode, Hub
from hubenv.base.arrays import Array
from hubenv.hub.build import complete, declare
from hubenv.model.blocks import Prices
from hubenv_oracle.milp.horizon import Horizon, program_for
from hubenv_oracle.milp.solver import solve_centrally

LEVEL, VALUE, CARRIED = range(3)
"""For each step and stock: its level after the step, what a kWh put in during the step is worth,
and what a unit of the level after the step is worth to the steps that follow."""


def guide(hub: Hub, episodes: Sequence[Episode]) -> tuple[Array, Array]:
    """Each step's cost, and its three numbers for each stock, from the relaxed optimum."""
    prices = hub.remember(_training_prices)
    costs, stocks = zip(*(_guide(hub, prices, episode) for episode in episodes), strict=True)
    return np.concatenate(costs), np.concatenate(stocks)


def _training_prices(hub: Hub) -> Prices:
    """The hub's own default penalties rest on all splits, and the test split must have no say."""
    model = declare(hub.devices, hub.timeline(hub.episodes("train")))
    return hub.penalties.prices(model, hub.carbon_price)


def _guide(hub: Hub, prices: Prices, episode: Episode) -> tuple[Array, Array]:
    model = complete(declare(hub.devices, hub.timeline([episode])), prices)
    horizon = Horizon(model, prices, program := program_for(model, prices))
    found = solve_centrally(program)
    costs, stocks = np.zeros(episode.steps), np.zeros((episode.steps, 3, len(model.stocks)))
    if found.x is None or found.duals is None:  # Nothing in the episode can move.
        return costs, stocks
    for variables in horizon.flows.values():
        costs += program.cost[variables] * found.x[variables]
    for s, (stock, level) in enumerate(horizon.levels.items()):
        value = -found.duals[horizon.level_rows[stock]].clip(-prices.highest, prices.highest)
        stocks[:, LEVEL, s], stocks[:, VALUE, s] = found.x[level] / stock.kwh_per_unit, value
        carried = np.roll(value * stock.retention, -1) * ~stock.periods.closes
        stocks[:, CARRIED, s] = carried * stock.kwh_per_unit
    return costs, stocks
