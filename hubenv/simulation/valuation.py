"""What reward shaping needs in each row: the idle cost, the value of stocks, and the stakes."""

from functools import cached_property

import numpy as np

from hubenv.base.arrays import Array, Integers
from hubenv.hub.hub import Hub
from hubenv.observation.interface import Interface
from hubenv.simulation.interfaces import control_entries, interface_of
from hubenv.simulation.marginal_values import MarginalValues
from hubenv.simulation.tables import Tables


class Valuation:
    """At the usual prices of the training split or, if `indexed`, at those of the day ahead."""

    def __init__(self, hub: Hub, tables: Tables, interface: Interface) -> None:
        self._hub, self._tables = hub, tables
        usual, model = hub.remember(MarginalValues), tables.model
        self._prices = np.broadcast_to(usual.stock_prices, tables.owed.shape)
        self._counted_from = tables.owed
        self.money = np.full(model.timeline.rows, usual.money)
        """A typical size of what the decisions of one step can change."""
        if not interface.indexed:
            return
        self._prices, stakes = self._prices.copy(), np.zeros(model.timeline.rows)
        entries = control_entries(hub, interface.action_mode)
        for c, (control, entry) in enumerate(zip(model.controls, entries, strict=True)):
            offset, scale = tables.scales[c]
            stakes += usual.stakes[c] * scale / entry.scale
            for s, stock in enumerate(model.stocks):
                if entry.offset and stock in (control.owner, *control.pooled):
                    self._prices[:, s] *= offset / entry.offset
        # A change of prices then revalues only what the policy has moved.
        self._counted_from = self._idle[0][:, : len(model.stocks)]
        episodes = model.timeline.episodes
        stakes = stakes if hub.continuous else stakes[episodes.starts][episodes.index]
        self.money = np.where(stakes > 0, stakes, self.money)

    def of(self, rows: Integers, levels: Array) -> Array:
        """The value of these levels before the steps in `rows`."""
        return np.asarray(np.sum((levels - self._counted_from[rows]) * self._prices[rows], axis=1))

    @property
    def idle_costs(self) -> Array:
        """What the idle policy pays in each row."""
        return self._idle[1]

    @cached_property
    def _idle(self) -> tuple[Array, Array]:
        interface = interface_of(self._hub, lookahead_hours=0)
        return Tables(self._hub, self._tables.runs, interface).idle_pass()
