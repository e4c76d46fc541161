"""Some episodes of a hub, compiled into the arrays that the kernel reads."""

import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hubenv.base.arrays import Array
from hubenv.hub.build import declare
from hubenv.hub.hub import Hub
from hubenv.kernel.layout import new_memory
from hubenv.kernel.pack import pack
from hubenv.model.episodes import Episode
from hubenv.model.terminal import EASY_DAY, HARD_DAY, corridors
from hubenv.model.variables import state_variables
from hubenv.observation import entries
from hubenv.observation.entries import supposed_series
from hubenv.observation.interface import Interface
from hubenv.observation.scaling import lookahead_steps, scaling_of
from hubenv.simulation.outlook import Forecasts
from hubenv.simulation.reserves import most_bought


class Tables:
    """Every step of some episodes, one to a row. Nothing here changes as environments step."""

    def __init__(self, hub: Hub, episodes: Sequence[Episode], interface: Interface) -> None:
        model, scaling = hub.model(episodes), scaling_of(hub)
        timeline = model.timeline
        self.episodes = list(episodes)
        self._by_id: dict[str, list[int]] = {}
        for i, episode in enumerate(episodes):
            self._by_id.setdefault(episode.id, []).append(i)
        self._by_identity = {each: i for i, each in enumerate(episodes)}
        self._sources = hub, interface
        self.variables = state_variables(model)
        self.flows = model.flows
        self.levers = np.array([control.lever for control in model.controls], dtype=np.int64)
        days = (
            declare(hub.devices, timeline.with_series(supposed_series(hub, timeline, factors)))
            for factors in (EASY_DAY, HARD_DAY)
        )
        levels = corridors(model, *days)
        if interface.action_mode == "value":  # A surcharge alone keeps nothing back.
            for stock, most in most_bought(hub, model).items():
                easy, hard = levels[s := model.stocks.index(stock)]
                levels[s] = easy, hard._replace(allow=most)
        self.packed = pack(model, levels, hub.prices, interface, scaling.bill)
        starts = timeline.episodes.starts
        self.spans = np.column_stack([starts, timeline.episodes.left[starts] + 1]).astype(np.int64)
        """The first row and the length of each episode."""
        self.owed = np.zeros((timeline.rows, len(model.stocks)))
        """The energy that each flexible load is due by the end of the row's day."""
        for s, stock in enumerate(model.stocks):
            if stock.outflow is None:
                self.owed[:, s] = stock.target_low

        clock = np.column_stack(list(entries.clock(hub, timeline).values()))
        series = entries.observed_series(hub, timeline)
        width = lookahead_steps(hub, interface) + 1
        outlook = np.empty((len(series), 5, timeline.rows), dtype=np.float32)
        decay = np.empty((len(series), width), dtype=np.float32)
        for s, (each, entry) in enumerate(zip(series, scaling.series, strict=True)):
            outlook[s] = entries.outlook(each, timeline, entry)
            decay[s] = entries.decay(each, timeline, width)
        if interface.forecast == "perfect":
            outlook[:, entries.KNOWN] = entries.ALWAYS
        self.views = (
            np.minimum(clock / [e.scale for e in scaling.clock], entries.BOUND).astype("f4"),
            outlook,
            decay,
            np.array([entry.scale for entry in scaling.state], dtype=np.float64),
        )
        """The arguments of the kernel's `observe`."""
        self._local = threading.local()

    def find(self, episode: Episode) -> int | None:
        """The place of this episode, or of an equal one."""
        if episode in self._by_identity:
            return self._by_identity[episode]
        alike = self._by_id.get(episode.id, ())
        return next((i for i in alike if self.episodes[i].same_as(episode)), None)

    @cached_property
    def forecasts(self) -> Forecasts:
        """What planners are told. Other policies never pay for it."""
        hub, interface = self._sources
        return Forecasts(hub, hub.timeline(self.episodes), interface)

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
        return {name: value for name, value in vars(self).items() if name != "_local"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _local=threading.local())
