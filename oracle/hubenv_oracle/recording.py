"""What a policy did, kept so that it can be studied without running the policy again."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hubenv import Episode, Hub
from hubenv.kernel.layout import TOTALS
from hubenv.quantities import Array
from hubenv.scaling import interface_of


@dataclass(frozen=True, eq=False)
class Trace:
    """One episode, with a row for each step."""

    episode: Episode
    totals: pd.DataFrame
    """The costs, CO2 and shortfalls of the environment's `info`."""
    bill: pd.DataFrame
    schedule: pd.DataFrame
    states: Array
    """The state before each step."""


@dataclass(frozen=True, eq=False)
class Recording:
    """The actions taken in some episodes. The environment is deterministic, so they tell all."""

    hub: Hub
    episodes: Sequence[Episode]
    actions: Sequence[Any]
    """For each episode, a row for each step."""
    action_mode: str = "power"

    @cached_property
    def traces(self) -> list[Trace]:
        """Every episode played again, this time in detail."""
        from hubenv.simulator import Simulator  # Needs the kernel, which solving does not.

        interface = interface_of(self.hub, action_mode=self.action_mode, lookahead_hours=0)
        simulator = Simulator(self.hub, self.episodes, interface)
        parts, traces = simulator.tables.packed.parts, []
        for episode, actions in zip(self.episodes, self.actions, strict=True):
            simulator.reset([episode])
            states, results = [], []
            for action in np.array(actions, dtype=np.float64):
                states.append(simulator.states[0].copy())
                results.append(simulator.step(action[np.newaxis])[1][0])
            index, rows = pd.RangeIndex(episode.steps, name="step"), np.array(results)
            totals, bill, schedule = (
                pd.DataFrame(rows[:, place], index, list(names))
                for names, place in ((TOTALS, slice(len(TOTALS))), parts["bill"], parts["flows"])
            )
            traces.append(Trace(episode, totals, bill, schedule, np.array(states)))
        return traces
