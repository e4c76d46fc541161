"""The step as a function of a row, a state and an action, with its slopes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hubenv.base.arrays import Array, Integers, Singles
from hubenv.hub.hub import Hub
from hubenv.kernel import run
from hubenv.kernel.layout import Status
from hubenv.model.episodes import Episode
from hubenv.model.totals import COST, TOTALS
from hubenv.observation.interface import Interface
from hubenv.simulation.failures import step_failure
from hubenv.simulation.tables import Tables


class Transition(NamedTuple):
    """One step of a batch."""

    states: Array
    costs: Array
    slopes: Array
    """By copy: of the cost, then of each next variable; in each variable, then in each control."""
    places: Array
    """In curve mode, how far along each control's curve the dispatch stopped. NaN for no choice."""


class Transitions:
    """The steps of some episodes, laid end to end in rows. It keeps no state."""

    def __init__(self, hub: Hub, episodes: Sequence[Episode], interface: Interface) -> None:
        self._hub, self.interface = hub, interface
        self._tables = Tables(hub, episodes, interface)
        self.model = self._tables.model
        self.scales = self._tables.scales
        """Each control's offset and scale of marginal values."""
        self.left = self.model.timeline.episodes.left
        """How many rows of its episode follow each row."""

    def starts(self) -> tuple[Integers, Integers, Array, Array]:
        """For each start that can be drawn: its row, its steps, and its least and most state."""
        spans, starts = self._tables.pool
        low, extra = np.split(starts, [self._tables.variables], axis=1)
        high = low + np.pad(extra, ((0, 0), (0, low.shape[1] - extra.shape[1])))
        return spans[:, 0], spans[:, 1], low, high

    def observe(self, rows: Integers, states: Array) -> Singles:
        """What a policy sees before these steps."""
        cursors = np.column_stack([rows, self.left[rows] + 1, rows])
        seen = np.empty((len(rows), len(self.interface.observations)), dtype=np.float32)
        kept = np.zeros(len(rows), dtype=bool)
        run.restart(self._tables.pool, self._tables.views, cursors, states, states, kept, seen)
        return seen

    def step(self, rows: Integers, states: Array, actions: Array) -> Transition:
        """The arrays must be contiguous, and the actions finite."""
        return transition(self._hub, self._tables, rows, states, actions)


def transition(
    hub: Hub, tables: Tables, rows: Integers, states: Array, actions: Array
) -> Transition:
    """One step from each of these rows of the tables."""
    (count, variables), model = states.shape, tables.model
    inputs = variables + len(model.controls)
    after, results = states.copy(), np.zeros((count, len(TOTALS)))
    moves = np.empty((len(model.flows) + 1, inputs))
    slopes = np.empty((count, 1 + variables, inputs))
    memory, numbers = tables.memory(), tables.packed.numbers
    places = np.empty((count, len(model.controls)))
    status = run.differentiate(
        memory, numbers, rows, after, actions, results, moves, slopes, places
    )
    if status:
        raise step_failure(Status(status), hub, model, memory)
    return Transition(after, results[:, COST], slopes, places)
