"""Some episodes of a hub, compiled into the arrays that the kernel reads."""

import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hubenv.base.arrays import Array
from hubenv.hub.build import declare
from hubenv.hub.hub import Hub
from hubenv.hub.size import check_hinges
from hubenv.kernel.layout import new_memory
from hubenv.kernel.observe import Plain
from hubenv.kernel.pack import Corridors, pack
from hubenv.kernel.run import Pool
from hubenv.model.episodes import Episode, Window, WindowsOf, run_of
from hubenv.model.spare import EASY_DAY, HARD_DAY
from hubenv.model.totals import COST, TOTALS
from hubenv.model.variables import state_variables
from hubenv.observation.entries import supposed_series
from hubenv.observation.interface import Interface
from hubenv.observation.scaling import scaling_of
from hubenv.simulation.corridors import corridors
from hubenv.simulation.indexing import action_scales
from hubenv.simulation.infos import InfoReader, info_reader
from hubenv.simulation.outlook import Forecasts
from hubenv.simulation.reserves import most_bought
from hubenv.simulation.rows import idle_rows
from hubenv.simulation.state import checked_state
from hubenv.simulation.summaries import NO_SUMMARY, summary_tables
from hubenv.simulation.supposed import Supposed
from hubenv.simulation.views import views_of


class Tables:
    """Every step of some episodes, one to a row. Nothing here changes as environments step.

    A window is played in the rows of its run, so any number of them share one copy of the data.
    """

    def __init__(self, hub: Hub, episodes: Sequence[Episode], interface: Interface) -> None:
        self._hub, self._interface, self._episodes = hub, interface, list(episodes)
        self.runs = [each for each in episodes if not isinstance(each, Window)]
        self.runs += dict.fromkeys(each.run for each in episodes if isinstance(each, Window))
        self.model = model = hub.model(self.runs)
        check_hinges(model, interface.slices)
        timeline = model.timeline
        self._by_id: dict[str, list[int]] = {}
        for i, run in enumerate(self.runs):
            self._by_id.setdefault(run.id, []).append(i)
        self._by_identity = {each: i for i, each in enumerate(self.runs)}
        self.levers = np.array([control.lever for control in model.controls], dtype=np.int64)
        days = (
            declare(hub.devices, timeline.supposing(supposed_series(hub, timeline, factors)))
            for factors in (EASY_DAY, HARD_DAY)
        )
        levels = corridors(model, *days)
        if interface.action_mode != "power":  # A surcharge alone keeps nothing back.
            for stock, most in most_bought(hub, model).items():
                easy, hard = levels[s := model.stocks.index(stock)]
                levels[s] = easy, hard._replace(allow=most)
        day = Supposed(hub, model, interface)
        self.scales = scales = action_scales(day, interface)
        self.packed = pack(model, levels, hub.prices, interface, scaling_of(hub).bill, scales)
        summary = summary_tables(day, levels, scales) if interface.summary else NO_SUMMARY
        self.views: Plain = (*views_of(hub, model, interface, summary),)
        initial = [each.initial for each in state_variables(model)]
        self.variables = len(initial)
        self._initial = np.reshape(initial, (len(initial), len(self.runs))).T
        self.draws_windows = isinstance(episodes, WindowsOf)
        self.pool = self._windows(levels) if self.draws_windows else self._whole()
        self._local = threading.local()

    def _whole(self) -> Pool:
        starts = [self.start_of(each) for each in self._episodes]
        spans = [(row, each.steps) for (row, _), each in zip(starts, self._episodes, strict=True)]
        return np.array(spans, dtype=np.int64), np.array([state for _, state in starts])

    def _windows(self, levels: Corridors) -> Pool:
        """Every start that leaves a whole window, in the state that the idle policy is in there.

        Stores and buildings start anywhere between the levels from which their limits can be kept.
        """
        model, runs = self.model, self.model.timeline.episodes
        steps = np.minimum(runs.left[runs.starts] + 1, self._hub.episode_steps)[runs.index]
        rows = np.flatnonzero(runs.left + 1 >= steps)
        states, spreads = self.idle_pass()[0][rows], dict[int, Array]()
        for s, (stock, (_, hard)) in enumerate(zip(model.stocks, levels, strict=True)):
            if stock.periods is runs and stock.outflow is not None:
                before = rows - ~runs.opens[rows]
                low = np.maximum(stock.minimum, hard.need)[before]
                spreads[s] = np.maximum(np.minimum(stock.capacity, hard.allow)[before] - low, 0.0)
                states[:, s] = low
        extra = [spreads.get(s, np.zeros(len(rows))) for s in range(max(spreads, default=-1) + 1)]
        return np.column_stack([rows, steps[rows]]), np.column_stack([states, *extra])

    def idle_pass(self) -> tuple[Array, Array]:
        """The state before each row under the idle policy, and each row's cost."""
        runs = self.model.timeline.episodes
        after = np.ascontiguousarray(self._initial[runs.index])
        results = idle_rows(self._hub, self.model, self.packed, runs.left, after, len(TOTALS))
        before = np.roll(after, 1, axis=0)
        before[runs.starts] = self._initial
        return before, results[:, COST]

    def drawn(self, origin: Array) -> Episode:
        """The episode that the kernel drew from the pool."""
        if not self.draws_windows:
            return self._episodes[int(origin[0])]
        (row, steps), runs = self.pool[0][int(origin[0])].tolist(), self.model.timeline.episodes
        initial = dict(zip(scaling_of(self._hub).state_names, origin[1:].tolist(), strict=True))
        index = runs.index[row]
        return Window.of(self.runs[index], row - int(runs.starts[index]), steps, initial)

    def find(self, episode: Episode) -> int | None:
        """The place among the runs of this episode or window, or of an equal one."""
        run = run_of(episode)[0]
        if run in self._by_identity:
            return self._by_identity[run]
        return next((i for i in self._by_id.get(run.id, ()) if self.runs[i].same_as(run)), None)

    def start_of(self, episode: Episode) -> tuple[int, Array]:
        """The first row and the first state of an episode that `find` finds."""
        place = self.find(episode)
        row = int(self.model.timeline.episodes.starts[place]) + run_of(episode)[1]
        if not isinstance(episode, Window):
            return row, self._initial[place]
        return row, checked_state(self._hub, episode)

    @cached_property
    def owed(self) -> Array:
        """By row and stock, the energy that a flexible load or a car is due in the end."""
        owed = np.zeros((self.model.timeline.rows, len(self.model.stocks)))
        for s, stock in enumerate(self.model.stocks):
            if stock.outflow is None or stock.handover:
                owed[:, s] = stock.capacity if stock.handover else stock.target_low
        return owed

    @cached_property
    def forecasts(self) -> Forecasts:
        """What planners are told. Other policies never pay for it."""
        return Forecasts(self._hub, self.model.timeline, self._interface)

    @cached_property
    def read_info(self) -> InfoReader:
        """Names all the numbers of a result with detail."""
        return info_reader(self.packed.parts)

    def memory(self) -> Array:
        """The calling thread's copy of the kernel's record.

        It carries nothing from step to step, so all the environments on these tables share it.
        """
        try:
            memory: Array = self._local.memory
        except AttributeError:
            memory = self._local.memory = new_memory(self.packed.head)
        return memory

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_local", "read_info")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _local=threading.local())
