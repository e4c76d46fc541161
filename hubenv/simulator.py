"""A batch of hubs in mid-episode: the state behind both environments, and what moves it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from hubenv.copying import copy_sharing
from hubenv.episodes import Episode
from hubenv.errors import HubError
from hubenv.hub import Hub
from hubenv.interface import Interface
from hubenv.kernel import run
from hubenv.kernel.layout import COST, RECORD, TOTALS, Autoreset, Floats, Integers, Singles, Status
from hubenv.model.bounds import runaway_message
from hubenv.precision import step_failure
from hubenv.scaling import interface_of, scaling_of
from hubenv.tables import Tables
from hubenv.threads import first_failure, shrinking_parts
from hubenv.worth import Worth

Step = tuple[Singles, Floats, Integers, Singles]
"""Observations, results, which episodes ended (1) or were reset (-1), and final observations."""
LEAST_SHARE = 64
"""A thread for fewer copies than this costs more than it saves."""


class Simulator:
    """`size` copies of a hub, each on an episode that was drawn from `episodes` or handed in."""

    def __init__(
        self,
        hub: Hub,
        episodes: Sequence[Episode],
        interface: Interface,
        size: int = 1,
        *,
        detail: bool = True,
        autoreset: Autoreset = Autoreset.NEVER,
        threads: int = 1,
    ) -> None:
        self.hub, self.interface, self.size = hub, interface, size
        self.detail, self.autoreset = detail, int(autoreset)
        self._threads = max(min(threads, size // LEAST_SHARE), 1)
        self.cursors = np.zeros((size, 3), dtype=np.int64)
        self.states = np.zeros((size, len(scaling_of(hub).state)))
        self.started = False
        self._home = Tables(hub, episodes, interface)
        self._use(self._home)
        self._shape = (size, len(interface.observations))
        self._no_finals = np.empty((0, 0), dtype=np.float32)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # Sharing the episodes also keeps them known to `_admit`, which goes by identity.
        fixed = ("hub", "interface", "tables", "_home", "_pool", "_idle_costs")
        return copy_sharing(self, memo, *fixed)

    @property
    def _memory(self) -> Floats:
        return self.tables.memory()

    def _use(self, tables: Tables) -> None:
        self.tables = tables
        self._pool = self._home.spans
        self._width = tables.packed.width if self.detail else len(TOTALS)
        self.__dict__.pop("_idle_costs", None)

    def seed(self, seeds: Sequence[int], mask: Any = True) -> None:
        """Give each copy in `mask` its own stream of episodes."""
        streams = [(int(seed) * 0x2545F4914F6CDD1D) % 2**63 for seed in seeds]
        np.copyto(self.cursors[:, run.STREAM], streams, where=np.asarray(mask, dtype=bool))

    def reset(self, episodes: Sequence[Episode] | None = None, mask: Any = True) -> Singles:
        """Start the copies in `mask` on the given episodes, or on drawn ones."""
        mask = np.full(self.size, mask, dtype=bool)
        wanted = mask.astype(np.int64)
        if episodes is not None:
            self.cursors[mask, : run.STREAM] = self._admit(episodes, mask.all())[mask]
            wanted *= 2
        elif self.tables is not self._home and mask.all():
            self._use(self._home)
        observations = np.empty(self._shape, dtype=np.float32)
        views = self.tables.views
        run.restart(
            self._memory, self._pool, *views, self.cursors, self.states, wanted, observations
        )
        self.started = True
        return observations

    def resume(self, step: int, state: Floats) -> Singles:
        """Put every copy at `step` of the episode that it has just started, in `state`."""
        self.cursors[:, run.ROW] += step
        self.cursors[:, run.LEFT] -= step
        self.states[:] = state
        return self.reset(mask=False)

    def _admit(self, episodes: Sequence[Episode], replace: bool) -> Integers:
        """The span of each episode, after compiling those that the tables lack."""
        place = {id(each): i for i, each in enumerate(self.tables.episodes)}
        if any(id(each) not in place for each in episodes):
            # A lone copy draws only when it is reset, so it can leave its pool behind meanwhile.
            alone = self.size == 1 and self.autoreset == Autoreset.NEVER
            kept = [] if alone else (self._home if replace else self.tables).episodes
            known = {id(each) for each in kept}
            guests = {id(each): each for each in episodes if id(each) not in known}
            self._use(Tables(self.hub, [*kept, *guests.values()], self.interface))
            place = {id(each): i for i, each in enumerate(self.tables.episodes)}
        return self.tables.spans[[place[id(each)] for each in episodes]]

    def step(self, actions: Floats) -> Step:
        """Take one step in every copy. The arrays returned are new."""
        observations = np.empty(self._shape, dtype=np.float32)
        same_step = self.autoreset == Autoreset.SAME_STEP
        finals = np.zeros(self._shape, dtype=np.float32) if same_step else self._no_finals
        results, ended = np.empty((self.size, self._width)), np.empty(self.size, dtype=np.int64)
        shared: Sequence[Any] = (self.tables.packed.numbers, self._pool, *self.tables.views)
        by_copy: Sequence[Any] = (
            *(self.cursors, self.states, actions),
            *(observations, finals, results, ended),
        )
        if self._threads == 1:
            arguments: list[Any] = [*shared, *by_copy, self.autoreset]
            memory = self.tables.memory()
            status = run.advance(memory, *arguments)
        else:
            status, memory = self._advance_in_parts(shared, by_copy, actions)
        if status:
            raise self._failure(Status(status), memory, actions)
        return observations, results, ended, finals

    def _advance_in_parts(
        self, shared: Sequence[Any], by_copy: Sequence[Any], actions: Floats
    ) -> tuple[int, Floats]:
        """Share the batch among the threads. Return the first failure, and its memory."""
        if not np.isfinite(actions).all():  # No part may move if any action is refused.
            return Status.BAD_ACTION, self._memory

        def advance(part: slice) -> tuple[int, Floats] | None:
            memory = self.tables.memory()
            arguments: list[Any] = [*shared, *(each[part] for each in by_copy), self.autoreset]
            status = run.advance(memory, *arguments)
            return (status, memory.copy()) if status else None  # The thread reuses its memory.

        parts = shrinking_parts(self.size, self._threads, LEAST_SHARE)
        self.started = False  # Ctrl-C leaves only some copies moved, so that all need a reset.
        failure = first_failure(advance, parts, self._threads)
        self.started = True
        return failure or (0, self._memory)

    def _failure(self, status: Status, memory: Floats, actions: Floats) -> Exception:
        if status == Status.BAD_ACTION:
            copy, entry = np.argwhere(~np.isfinite(actions))[0]
            where = f" in environment {copy}" if self.size > 1 else ""
            return HubError(
                f"the action's entry '{self.interface.actions[entry].name}'{where} is "
                f"{actions[copy, entry]}. Entries must be numbers from -1 to 1. No step was taken."
            )
        self.started = self.size == 1  # In a batch, the copies before the failed one have moved.
        if status == Status.RUNAWAY:
            culprit = memory.view(RECORD)[0]["culprit"]
            return HubError(runaway_message(self.tables.flows[culprit]))
        return step_failure(status, self.hub, self.tables.episodes)

    @property
    def row(self) -> Integers:
        """Each copy's present row of the tables."""
        return self.cursors[:, run.ROW].copy()

    @property
    def ended(self) -> bool:
        """Whether any copy has come to the end of its episode."""
        return not self.cursors[:, run.LEFT].all()

    def episode(self, copy: int = 0) -> Episode:
        """The episode that a copy is on."""
        after = np.searchsorted(self.tables.spans[:, 0], self.cursors[copy, run.ROW], side="right")
        return self.tables.episodes[int(after) - 1]

    def action_spans(self, copy: int = 0) -> Floats:
        """For each entry of a copy's next power-mode action, the kW meant by -1, 0 and 1."""
        spans = np.zeros((len(self.interface.actions), 3))
        row = self.tables.packed.numbers[self.cursors[copy, run.ROW]]
        run.action_spans(self._memory, row, self.states[copy], spans)
        return spans

    @property
    def money_scale(self) -> float:
        """A typical size, in money, of what the decisions of one step can change."""
        return self.hub.remember(Worth).money

    def stored_worth(self) -> Floats:
        """Each copy's stored energy, less what its flexible loads are owed, at fixed prices."""
        prices, owed = self.hub.remember(Worth).stock_prices, self.tables.owed
        return np.asarray((self.states[:, : len(prices)] - owed[self.cursors[:, run.ROW]]) @ prices)

    def idle_costs(self) -> Floats:
        """What the idle policy pays in each row of the tables."""
        return self._idle_costs

    @cached_property
    def _idle_costs(self) -> Floats:
        episodes = self.tables.episodes
        interface = interface_of(self.hub, lookahead_hours=0)
        idle = Simulator(self.hub, episodes, interface, len(episodes), detail=False)
        idle.reset(episodes)
        costs = np.empty(len(self.tables.owed))
        actions = np.zeros((len(episodes), len(interface.actions)))
        starts, lengths = self.tables.spans.T
        for t in range(lengths.max()):
            running = t < lengths
            costs[starts[running] + t] = idle.step(actions)[1][running, COST]
        return costs
