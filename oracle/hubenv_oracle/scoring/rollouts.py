"""Running a policy through given episodes."""

import itertools
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hubenv import Episode, Hub, HubEnv, HubError, HubVectorEnv, load
from hubenv.base.arrays import Array, Singles
from hubenv.hub.loading import HubSource
from hubenv.model.totals import COST, TOTALS
from hubenv_oracle.scoring.policies import Act, Setup, Wrap, as_callable, setup_for
from hubenv_oracle.scoring.recording import Recording
from hubenv_oracle.scoring.wrapped import WrappedHub


class Run(NamedTuple):
    """One episode as it was played."""

    totals: Array
    actions: Array
    costs: Array
    """By step."""


def rollout(
    hub: HubSource,
    policy: Any,
    episodes: Sequence[Episode],
    *,
    wrap: Wrap | None = None,
    **env_options: Any,
) -> pd.DataFrame:
    """Each episode's cost, CO2 and shortfalls under a policy, indexed by episode id.

    A policy is a callable from observation to action, or a Stable-Baselines3 model. It may have
    `env_options`, the environment that it needs; `interface`, which the hub must fit; `reset()`,
    called before each episode; and `batched = True`, to get all episodes' observations at once.
    `wrap` is as in `evaluate`, and by default the policy's `wrap_env`. What had to be assumed about
    the policy is a warning.
    """
    setup = setup_for(load(hub), policy, env_options, wrap)
    table, _ = record(setup, episodes)
    warn_of(setup.notes)
    return table


def warn_of(notes: list[str]) -> None:
    """For results that have no place for notes. It points at the caller's caller."""
    for note in notes:
        warnings.warn(note, stacklevel=3)


def idle_rollout(hub: Hub, episodes: Sequence[Episode]) -> pd.DataFrame:
    """`rollout` with every action at zero."""
    return record_idle(hub, episodes)[0]


def record_idle(hub: Hub, episodes: Sequence[Episode]) -> tuple[pd.DataFrame, Recording]:
    """`record` with every action at zero."""
    envs = HubVectorEnv(len(episodes), hub, episodes=episodes, lookahead_hours=0)
    zeros = np.zeros((len(episodes), len(envs.action_names)))
    return _recorded(hub, episodes, _run_together(envs, lambda _: zeros, episodes), {})


def record(setup: Setup, episodes: Sequence[Episode]) -> tuple[pd.DataFrame, Recording]:
    """`rollout`, and the actions that reached the hub."""
    hub, policy, options = setup.hub, setup.policy, setup.options
    reset = getattr(policy, "reset", lambda: None)
    plans = hasattr(policy, "act_on_outlooks")
    failed = getattr(policy, "failures", 0) if plans else 0
    if setup.wrapped:
        runs = _run_wrapped(setup, episodes)
    elif getattr(policy, "batched", False) or hasattr(policy, "predict"):
        envs = HubVectorEnv(len(episodes), hub, episodes=episodes, **options)
        reset()
        act = _planning(policy, envs, episodes) if plans else as_callable(policy, envs)
        runs = _run_together(envs, act, episodes)
    else:
        env = HubEnv(hub, episodes=episodes, detail=False, **options)
        runs = [_run_one(env, as_callable(policy, env), reset, episode) for episode in episodes]
    if plans and (failed := getattr(policy, "failures", 0) - failed):
        setup.notes.append(
            f"The solver found no plan in {failed:,} of {sum(e.steps for e in episodes):,} steps, "
            "so the policy was idle in those."
        )
    return _recorded(hub, episodes, runs, options)


def _planning(policy: Any, envs: HubVectorEnv, episodes: Sequence[Episode]) -> Act:
    """A planner is not asked about an episode that has ended before the others."""
    lengths, steps = np.array([episode.steps for episode in episodes]), itertools.count()

    def act(_: Any) -> Singles:
        going = np.flatnonzero(lengths > next(steps))
        outlooks = envs.simulator.outlooks(policy.horizon_hours)
        actions = np.zeros((len(episodes), len(envs.action_names)), dtype=np.float32)
        actions[going] = policy.act_on_outlooks([outlooks[i] for i in going])
        return actions

    return act


def _recorded(
    hub: Hub, episodes: Sequence[Episode], runs: list[Run], options: dict[str, Any]
) -> tuple[pd.DataFrame, Recording]:
    totals, actions, costs = zip(*runs, strict=True)
    index = pd.Index([episode.id for episode in episodes], name="episode")
    table = pd.DataFrame(np.array(totals), index, list(TOTALS))
    return table, Recording(hub, list(episodes), actions, options, costs)


def _run_wrapped(setup: Setup, episodes: Sequence[Episode]) -> list[Run]:
    """The totals are those of the same actions on the plain hub, where no wrapper can move them."""
    envs = HubVectorEnv(len(episodes), setup.hub, episodes=episodes, **setup.options)
    actions, costs = zip(*WrappedHub(setup, episodes).play(), strict=True)
    padded = np.zeros((max(map(len, actions)), len(episodes), len(envs.action_names)))
    for i, taken in enumerate(actions):
        padded[: len(taken), i] = taken
    steps = iter(padded)
    runs = _run_together(envs, lambda _: next(steps), episodes)
    if not np.allclose(costs, [totals[COST] for totals, *_ in runs], rtol=1e-6):
        raise HubError(
            "a wrapper sets the hub's state, so its costs cannot be compared with the optimum. "
            "Pass wrap=, a function that puts only the other wrappers around the environment that "
            "it is given: wrap=lambda env: env for none."
        )
    return runs


def _run_one(env: HubEnv, act: Act, reset: Callable[[], None], episode: Episode) -> Run:
    observation, _ = env.reset(options={"episode": episode})
    reset()
    totals, actions = np.zeros(len(TOTALS)), np.empty((episode.steps, len(env.action_names)))
    costs = np.empty(episode.steps)
    for t in range(episode.steps):
        observation, _, _, _, info = env.step(action := act(observation))
        actions[t], costs[t] = np.asarray(action), info["cost"]
        totals += [info[key] for key in TOTALS]
    return Run(totals, actions, costs)


def _run_together(envs: HubVectorEnv, act: Act, episodes: Sequence[Episode]) -> list[Run]:
    observations, _ = envs.reset(seed=0, options={"episode": episodes})
    lengths = np.array([episode.steps for episode in episodes])
    totals = np.zeros((len(TOTALS), len(episodes)))
    actions = np.empty((len(episodes), lengths.max(), len(envs.action_names)))
    costs = np.empty(actions.shape[:2])
    for t in range(lengths.max()):
        observations, _, _, _, info = envs.step(action := act(observations))
        actions[:, t], costs[:, t] = np.asarray(action), info["cost"]
        totals += np.where(t < lengths, [info[key] for key in TOTALS], 0.0)
    return [Run(totals[:, i], actions[i, :n], costs[i, :n]) for i, n in enumerate(lengths)]
