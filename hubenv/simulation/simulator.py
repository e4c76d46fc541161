"""A batch of hubs in mid-episode: the state behind both environments, and what moves it."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hubenv.base.arrays import Array, Flags, Integers, Singles
from hubenv.base.copying import copy_sharing
from hubenv.base.errors import HubError
from hubenv.base.threads import first_failure, shrinking_parts
from hubenv.hub.hub import Hub
from hubenv.kernel import run
from hubenv.kernel.layout import Autoreset, Status
from hubenv.kernel.observe import Views
from hubenv.model.episodes import Episode, run_of
from hubenv.model.timeline import check_episodes
from hubenv.model.totals import TOTALS
from hubenv.observation.interface import Interface
from hubenv.observation.scaling import scaling_of
from hubenv.simulation.failures import step_failure
from hubenv.simulation.marginal_values import MarginalValues
from hubenv.simulation.outlook import OUTLOOK_HOURS, Outlook
from hubenv.simulation.set_points import encode
from hubenv.simulation.state import State, own_state, start_of, state_at
from hubenv.simulation.tables import Tables
from hubenv.simulation.transitions import Transition, transition
from hubenv.simulation.valuation import Valuation

Step = tuple[Singles, Array, Integers, Singles]
"""Observations, results, what became of each episode, and final observations."""
GIVEN = -1
_SAME_STEP = int(Autoreset.SAME_STEP)
LEAST_SHARE = 64
"""A thread for fewer copies than this costs more than it saves."""


class Simulator:
    """`size` copies of a hub, each on an episode that was drawn from `episodes` or handed in.

    Its names without an underscore are all that the environments, the oracle and the agents use.
    """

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
        self._cursors = np.zeros((size, 3), dtype=np.int64)
        self._states = np.zeros((size, len(scaling_of(hub).state)))
        self.started = False
        self._home = Tables(hub, episodes, interface)
        self._origins = np.zeros((size, 1 + self._states.shape[1] * self._home.draws_windows))
        self._given: dict[int, Episode] = {}
        """The episodes that were handed in, for the copies whose origin is `GIVEN`."""
        self._use(self._home)
        self.levers = self._home.levers
        self._shape = (size, len(interface.observations))
        self._no_finals = np.empty((0, 0), dtype=np.float32)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        fixed = ("hub", "interface", "_tables", "_home", "_given", "_valuation")
        return copy_sharing(self, memo, *fixed)

    @property
    def _memory(self) -> Array:
        return self._tables.memory()

    def _use(self, tables: Tables) -> None:
        self._tables = tables
        self.parts = tables.packed.parts
        """The names and the place of each part of a result's detail."""
        self._width = tables.packed.width if self.detail else len(TOTALS)
        self.__dict__.pop("_valuation", None)

    def seed(self, seeds: Sequence[int], mask: Any = True) -> None:
        """Give each copy in `mask` its own stream of episodes."""
        streams = [(int(seed) * 0x2545F4914F6CDD1D) % 2**63 for seed in seeds]
        np.copyto(self._cursors[:, run.STREAM], streams, where=np.asarray(mask, dtype=bool))

    def reset(self, episodes: Sequence[Episode] | None = None, mask: Any = True) -> Singles:
        """Start the copies in `mask` on the given episodes, or on drawn ones."""
        mask = np.full(self.size, mask, dtype=bool)
        if episodes is not None:
            self._start_on(episodes, mask)
        elif self._tables is not self._home and mask.all():
            self._use(self._home)
        observations = np.empty(self._shape, dtype=np.float32)
        by_copy = self._cursors, self._origins, self._states, mask & (episodes is None)
        run.restart(self._home.pool, self._tables.views, *by_copy, observations)
        self.started = True
        return observations

    def get_states(self) -> list[State]:
        """Each copy's state."""
        _, left, streams = self._cursors.T.tolist()
        episodes = map(self.episode, range(self.size))
        return [
            state_at(self.hub, episode, episode.steps - left[i], self._states[i], streams[i])
            for i, episode in enumerate(episodes)
        ]

    def set_states(self, states: Sequence[State], mask: Any = True, *, streams: bool) -> Singles:
        """Put the copies in `mask` into states of this hub, with or without their `streams`."""
        mask = np.full(self.size, mask, dtype=bool)
        self._start_on([own_state(self.hub, each).episode for each in states], mask)
        for i in np.flatnonzero(mask).tolist():
            state = states[i]
            self._cursors[i, : run.STREAM] += min(state.step, state.episode.steps - 1), -state.step
            self._states[i] = list(state.values())
            if streams and state._stream is not None:
                self._cursors[i, run.STREAM] = state._stream
        return self.reset(mask=False)

    def start_from(self, given: Sequence[Any], mask: Any = True) -> Singles:
        """Move copies that were just reset to a `State`, or to some values by name."""
        states, mask = self.get_states(), np.full(self.size, mask, dtype=bool)
        for i in np.flatnonzero(mask).tolist():
            known = self.hub, states[i].episode, self._tables.model, self._cursors[i, run.ROW]
            states[i] = given[i] if isinstance(given[i], State) else start_of(*known, given[i])
        return self.set_states(states, mask, streams=False)

    def outlooks(self, hours: float = OUTLOOK_HOURS) -> list[Outlook]:
        """What is known in each copy's state, to be used before the next step.

        In a continuous hub an outlook ends `hours` ahead, or with the run or the look-ahead.
        """
        forecasts, pairs = (
            self._tables.forecasts,
            zip(self.get_states(), self.rows.tolist(), strict=True),
        )
        return [
            forecasts.outlook(*pair, hours, partial(self.spans, i)) for i, pair in enumerate(pairs)
        ]

    def checkpoint(self) -> dict[str, NDArray[Any]]:
        """Every copy's state and stream as arrays, which a training run can write to disk."""
        arrays = {"cursors": self._cursors, "states": self._states, "origins": self._origins}
        return {name: array.copy() for name, array in arrays.items()}

    def restore(self, checkpoint: Mapping[str, NDArray[Any]]) -> None:
        """Go to a checkpoint of a simulator that was made alike, and was handed no episodes."""
        self._cursors[:], self._states[:] = checkpoint["cursors"], checkpoint["states"]
        places = self._home.model.timeline.episodes.index[self.rows, np.newaxis]
        self._origins[:] = checkpoint.get("origins", places)  # The first release kept none.

    def _start_on(self, episodes: Sequence[Episode], mask: Flags) -> None:
        """Put copies at the start of episodes, after compiling those that the tables lack."""
        check_episodes(episodes)
        wanted, tables = dict.fromkeys(episodes), self._tables
        if any(tables.find(each) is None for each in wanted):
            # A lone copy draws only when it is reset, so it can leave its pool behind meanwhile.
            alone = self.size == 1 and self.autoreset == Autoreset.NEVER
            kept = self._home if mask.all() else tables
            guests = dict.fromkeys(run_of(e)[0] for e in wanted if alone or kept.find(e) is None)
            tables = Tables(self.hub, [*kept.runs * (not alone), *guests], self.interface)
        starts = {each: tables.start_of(each) for each in wanted}
        if tables is not self._tables:
            self._use(tables)
        copies = np.flatnonzero(mask).tolist()
        for i in copies:
            row, self._states[i] = starts[episodes[i]]
            self._cursors[i, : run.STREAM] = row, episodes[i].steps
        self._origins[mask, 0] = GIVEN
        self._given = self._given | {i: episodes[i] for i in copies}  # Copies share the old one.

    def step(self, actions: Array) -> Step:
        """Take one step in every copy. The arrays returned are new."""
        tables, observations = self._tables, np.empty(self._shape, np.float32)
        same_step = self.autoreset == _SAME_STEP
        finals = np.zeros(self._shape, np.float32) if same_step else self._no_finals
        results, ended = np.empty((self.size, self._width)), np.empty(self.size, np.int64)
        shared = tables.packed.numbers, self._home.pool, tables.views
        by_copy = self._cursors, self._origins, self._states, actions
        out = observations, finals, results, ended
        if self._threads == 1:
            memory = tables.memory()
            arguments: tuple[Any, ...] = (memory, *shared, *by_copy, *out, self.autoreset)
            status = run.advance(*arguments)
        else:
            status, memory = self._advance_in_parts(shared, by_copy + out, actions)
        if status:
            raise self._failure(Status(status), memory, actions)
        return observations, results, ended, finals

    def info(self, result: Sequence[float]) -> dict[str, Any]:
        """A result that has detail, by name."""
        return self._tables.read_info(result)

    def step_with_slopes(self, actions: Array) -> tuple[Singles, Transition]:
        """One step and its observations. A copy whose episode has ended stays, at no cost."""
        if not np.isfinite(actions).all():
            raise self._failure(Status.BAD_ACTION, self._memory, actions)
        going, variables = self.running, self._states.shape[1]
        by_copy = self.rows[going], self._states[going], actions[going]
        taken = transition(self.hub, self._tables, *by_copy)
        costs, slopes = np.zeros(self.size), np.zeros((self.size, *taken.slopes.shape[1:]))
        slopes[~going, 1:, :variables] = np.eye(variables)
        places = np.full((self.size, taken.places.shape[1]), np.nan)
        self._states[going], costs[going], slopes[going], places[going] = taken
        self._cursors[:, run.LEFT] -= going
        self._cursors[:, run.ROW] += self.running
        return self.reset(mask=False), Transition(self.state_values(), costs, slopes, places)

    def shown_terms(self) -> tuple[Integers, Singles, Singles]:
        """Of each entry that a device shows: its variable, and by copy its value and weight."""
        views, rows = Views(*self._tables.views), self.rows
        variables = views.scales[self._states.shape[1] :, 0].astype(np.int64)
        if len(views.view_rows):
            rows = views.view_rows[rows] + ~self.running
        terms = views.clock[rows, views.clock.shape[1] - 2 * len(variables) :]
        return variables, terms[:, ::2], terms[:, 1::2]

    def _advance_in_parts(
        self, shared: Sequence[Any], by_copy: Sequence[Any], actions: Array
    ) -> tuple[int, Array]:
        """Share the batch among the threads. Return the first failure, and its memory."""
        if not np.isfinite(actions).all():  # No part may move if any action is refused.
            return Status.BAD_ACTION, self._memory

        def advance(part: slice) -> tuple[int, Array] | None:
            memory = self._tables.memory()
            arguments: list[Any] = [*shared, *(each[part] for each in by_copy), self.autoreset]
            status = run.advance(memory, *arguments)
            return (status, memory.copy()) if status else None  # The thread reuses its memory.

        parts = shrinking_parts(self.size, self._threads, LEAST_SHARE)
        self.started = False  # Ctrl-C leaves only some copies moved, so that all need a reset.
        failure = first_failure(advance, parts, self._threads)
        self.started = True
        return failure or (0, self._memory)

    def _failure(self, status: Status, memory: Array, actions: Array) -> Exception:
        if status == Status.BAD_ACTION:
            copy, entry = np.argwhere(~np.isfinite(actions))[0]
            where = f" in environment {copy}" if self.size > 1 else ""
            return HubError(
                f"the action's entry '{self.interface.actions[entry].name}'{where} is "
                f"{actions[copy, entry]}. Entries must be numbers from -1 to 1. No step was taken."
            )
        self.started = self.size == 1  # In a batch, the copies before the failed one have moved.
        return step_failure(status, self.hub, self._tables.model, memory)

    @property
    def rows(self) -> Integers:
        """Each copy's next step, counted through all the episodes laid end to end."""
        return self._cursors[:, run.ROW].copy()

    @property
    def running(self) -> Flags:
        """Which copies have steps left."""
        return self._cursors[:, run.LEFT] > 0

    @property
    def ended(self) -> bool:
        """Whether any copy has come to the end of its episode."""
        return int(np.count_nonzero(self._cursors[:, run.LEFT])) < self.size

    def episode(self, copy: int = 0) -> Episode:
        """The episode that a copy is on."""
        origin = self._origins[copy]
        return self._given[copy] if origin[0] == GIVEN else self._home.drawn(origin)

    def action_for(self, set_points: Array, copy: int = 0) -> Singles:
        """The power-mode action that asks for these kW in a copy's next step."""
        return encode(set_points, self.spans(copy), self.levers)

    def spans(self, copy: int = 0) -> Array:
        """The kW that -1, 0 and 1 stand for in each entry of that action."""
        spans = np.zeros((len(self.levers), 3))
        row = self._tables.packed.numbers[self._cursors[copy, run.ROW]]
        run.action_spans(self._memory, row, self._states[copy], spans)
        return spans

    def state_values(self) -> Array:
        """Each copy's variables of the state."""
        return self._states.copy()

    def stock_levels(self) -> Array:
        """Each copy's level of each stock."""
        return self._states[:, : len(self._tables.model.stocks)].copy()

    @property
    def money_scale(self) -> float:
        """A typical size, in money, of what the decisions of one step can change."""
        return self.hub.remember(MarginalValues).money

    def money_scales(self) -> Array:
        """The same for each copy's next step. If `indexed`, it follows the spread of prices."""
        return self._valuation.money[self.rows]

    def stored_value(self) -> Array:
        """Each copy's stored energy, less what its flexible loads are owed, at usual prices."""
        return self._valuation.of(self.rows, self.stock_levels())

    def stored_value_after(self, rows: Integers, observations: Singles) -> Array:
        """The same in the final observations of steps in `rows`, whose states a reset replaced."""
        scaling = scaling_of(self.hub)
        stocks = scaling.state[: len(self._tables.model.stocks)]
        shown = observations[:, len(scaling.clock) :][:, : len(stocks)]
        levels = shown * np.array([e.scale for e in stocks]) + [e.offset for e in stocks]
        following = rows + ~self._tables.model.timeline.episodes.closes[rows]
        return self._valuation.of(following, levels)

    def idle_costs(self) -> Array:
        """What the idle policy pays in each copy's next step."""
        return self._valuation.idle_costs[self.rows]

    @cached_property
    def _valuation(self) -> Valuation:
        return Valuation(self.hub, self._tables, self.interface)
