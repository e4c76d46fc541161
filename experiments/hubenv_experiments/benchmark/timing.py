"""How long a policy takes over one decision."""

import time
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import gymnasium as gym
import numpy as np

from hubenv import Episode, Hub, HubEnv
from hubenv_oracle.scoring.policies import as_callable, setup_for
from hubenv_oracle.scoring.wrapped import WrappedHub

TIMED_DECISIONS = 96
"""Whole days at 15, 30 and 60 minutes a step: a planner is quicker late in the day."""


def decision_seconds(hub: Hub, policy: Any, episodes: list[Episode]) -> float:
    """The mean time of a call on one observation, as a controller on site would make it."""
    setup = setup_for(hub, policy, {})
    core = HubEnv(hub, episodes=episodes, detail=False, **setup.options)
    wrapped = WrappedHub(setup, episodes) if setup.wrapped else None
    env = core if wrapped is None else wrapped.env

    def times(episode: Episode) -> Iterator[float]:
        if wrapped is None:
            seen = core.reset(options={"episode": episode})[0]
        else:
            wrapped.load([episode])
            seen = env.reset()[0] if isinstance(env, gym.Env) else env.reset()
        getattr(policy, "reset", lambda: None)()
        act = policy if hasattr(policy, "act_on_outlooks") else as_callable(policy, core, env)
        ended: Any = False
        while not np.any(ended):
            start = time.perf_counter()
            action = act(seen)
            yield time.perf_counter() - start
            seen, _, *ended, _ = env.step(action)

    next(times(episodes[0]))  # The first call may load or fit things.
    every = chain.from_iterable(map(times, episodes))
    return float(np.mean(list(islice(every, TIMED_DECISIONS))))
