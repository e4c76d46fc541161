"""What a policy did, kept so that it can be studied without running the policy again."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hubenv import Episode, Hub, HubEnv, State
from hubenv.base.arrays import Array
from hubenv.model.totals import TOTALS
from hubenv.simulation.state import state_at


@dataclass(frozen=True, eq=False)
class Trace:
    """One episode, with a row for each step."""

    hub: Hub
    episode: Episode
    totals: pd.DataFrame
    """The costs, CO2 and shortfalls of the environment's `info`."""
    bill: pd.DataFrame
    schedule: pd.DataFrame
    states: Array
    """The state's variables before each step."""

    def state(self, step: int) -> State:
        """The state before a step."""
        return state_at(self.hub, self.episode, step, self.states[step])


@dataclass(frozen=True, eq=False)
class Recording:
    """The actions taken in some episodes. The environment is deterministic, so they tell all."""

    hub: Hub
    episodes: Sequence[Episode]
    actions: Sequence[Any]
    """For each episode, a row for each step."""
    options: dict[str, Any] = field(default_factory=dict)
    """Those of the environment."""
    costs: Sequence[Array] = ()
    """For each episode, each step's cost, if it was noted on the way."""

    @cached_property
    def traces(self) -> list[Trace]:
        """Every episode played again, this time in detail."""
        options = dict(self.options)
        if not options.get("indexed"):  # What an indexed action means depends on the look-ahead.
            options["lookahead_hours"] = 0
        env = HubEnv(self.hub, episodes=self.episodes, **options)
        return [_play(env, *each) for each in zip(self.episodes, self.actions, strict=True)]


def _play(env: HubEnv, episode: Episode, actions: Any) -> Trace:
    """Rows are kept as arrays: as dictionaries, a car park's year would take gigabytes."""
    env.reset(seed=0, options={"episode": episode})
    states, rows = [], []
    for action in actions:
        states.append(np.fromiter(env.get_state().values(), np.float64))
        info = env.step(action)[-1]
        parts = {key: info[key] for key in TOTALS}, info["bill"], info["flows"]
        rows.append([np.fromiter(part.values(), np.float64) for part in parts])
    totals, bill, schedule = (
        pd.DataFrame(np.array(values), columns=list(names)).rename_axis("step")
        for values, names in zip(zip(*rows, strict=True), parts, strict=True)
    )
    return Trace(env.hub, episode, totals, bill, schedule, np.array(states))
