"""The schedule of doing nothing, which stands in when a long run's solve has found none."""

import numpy as np
import pandas as pd

from hubenv import Episode, Hub, HubEnv, State
from hubenv.base.arrays import Singles
from hubenv.model.totals import TOTALS


def play_idle(
    hub: Hub, episode: Episode, start: State | None
) -> tuple[dict[str, float], pd.DataFrame, Singles]:
    """The totals, the schedule and the actions, with every action at zero."""
    env = HubEnv(hub, episodes=[episode], lookahead_hours=0)
    env.reset(seed=0, options={"state": start})
    steps = pd.RangeIndex(env.get_state().step, episode.steps, name="step")
    actions = np.zeros((len(steps), len(env.action_names)), dtype=np.float32)
    totals, rows = dict.fromkeys(TOTALS, 0.0), []
    for action in actions:
        info = env.step(action)[-1]
        rows.append(np.fromiter(info["flows"].values(), np.float64))
        for name in TOTALS:
            totals[name] += info[name]
    return totals, pd.DataFrame(np.array(rows), steps, list(info["flows"])), actions
