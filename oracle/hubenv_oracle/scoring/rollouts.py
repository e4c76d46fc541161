"""Running a policy through given episodes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hubenv import Episode, HubEnv, HubVectorEnv, load
from hubenv.base.arrays import Array
from hubenv.hub.loading import HubSource
from hubenv.model.totals import TOTALS
from hubenv_oracle.scoring.policies import Act, as_callable, options_for
from hubenv_oracle.scoring.recording import Recording

Run = tuple[Array, Array]
"""An episode's totals, and its actions."""


def rollout(
    hub: HubSource, policy: Any, episodes: Sequence[Episode], **env_options: Any
) -> pd.DataFrame:
    """Each episode's cost, CO2 and shortfalls under a policy, indexed by episode id.

    A policy is a callable from observation to action, or a Stable-Baselines3 model. It may have
    `env_options`, the environment that it needs; `interface`, which the hub must fit; `reset()`,
    called before each episode; and `batched = True`, to get all episodes' observations at once.
    """
    return record(hub, policy, episodes, **env_options)[0]


def record(
    hub: HubSource, policy: Any, episodes: Sequence[Episode], **env_options: Any
) -> tuple[pd.DataFrame, Recording]:
    """`rollout`, and the actions that were taken."""
    hub, options = load(hub), options_for(hub, policy, env_options)
    reset = getattr(policy, "reset", lambda: None)
    if getattr(policy, "batched", False) or hasattr(policy, "predict"):
        envs = HubVectorEnv(len(episodes), hub, episodes=episodes, **options)
        reset()
        runs = _run_together(envs, as_callable(policy, envs), episodes)
    else:
        env = HubEnv(hub, episodes=episodes, detail=False, **options)
        runs = [_run_one(env, as_callable(policy, env), reset, episode) for episode in episodes]
    index = pd.Index([episode.id for episode in episodes], name="episode")
    totals, actions = zip(*runs, strict=True)
    recording = Recording(hub, list(episodes), actions, options)
    return pd.DataFrame(np.array(totals), index, list(TOTALS)), recording


def _run_one(env: HubEnv, act: Act, reset: Callable[[], None], episode: Episode) -> Run:
    observation, _ = env.reset(options={"episode": episode})
    reset()
    totals, actions = np.zeros(len(TOTALS)), np.empty((episode.steps, len(env.action_names)))
    for t in range(episode.steps):
        observation, _, _, _, info = env.step(action := act(observation))
        actions[t] = np.asarray(action)
        totals += [info[key] for key in TOTALS]
    return totals, actions


def _run_together(envs: HubVectorEnv, act: Act, episodes: Sequence[Episode]) -> list[Run]:
    observations, _ = envs.reset(seed=0, options={"episode": episodes})
    lengths = np.array([episode.steps for episode in episodes])
    totals = np.zeros((len(TOTALS), len(episodes)))
    actions = np.empty((len(episodes), lengths.max(), len(envs.action_names)))
    for t in range(lengths.max()):
        observations, _, _, _, info = envs.step(action := act(observations))
        actions[:, t] = np.asarray(action)
        totals += np.where(t < lengths, [info[key] for key in TOTALS], 0.0)
    return [(totals[:, i], actions[i, :length]) for i, length in enumerate(lengths)]
