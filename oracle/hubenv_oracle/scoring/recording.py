"""What a policy did, kept so that it can be studied without running the policy again."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from hubenv import Episode, Hub, HubEnv, State
from hubenv.model.totals import TOTALS


@dataclass(frozen=True, eq=False)
class Trace:
    """One episode, with a row for each step."""

    episode: Episode
    totals: pd.DataFrame
    """The costs, CO2 and shortfalls of the environment's `info`."""
    bill: pd.DataFrame
    schedule: pd.DataFrame
    states: list[State]
    """The state before each step."""


@dataclass(frozen=True, eq=False)
class Recording:
    """The actions taken in some episodes. The environment is deterministic, so they tell all."""

    hub: Hub
    episodes: Sequence[Episode]
    actions: Sequence[Any]
    """For each episode, a row for each step."""
    options: dict[str, Any] = field(default_factory=dict)
    """Those of the environment."""

    @cached_property
    def traces(self) -> list[Trace]:
        """Every episode played again, this time in detail."""
        options: dict[str, Any] = {**self.options, "lookahead_hours": 0}
        env, traces = HubEnv(self.hub, episodes=self.episodes, **options), []
        for episode, actions in zip(self.episodes, self.actions, strict=True):
            env.reset(seed=0, options={"episode": episode})
            states, infos = zip(*((env.get_state(), env.step(a)[-1]) for a in actions), strict=True)
            parts = ([info[part] for info in infos] for part in ("bill", "flows"))
            tables = pd.DataFrame(infos, columns=TOTALS), *map(pd.DataFrame, parts)
            totals, bill, schedule = (table.rename_axis("step") for table in tables)
            traces.append(Trace(episode, totals, bill, schedule, list(states)))
        return traces
