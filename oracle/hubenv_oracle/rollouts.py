"""Running a policy through given episodes."""

from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
import pandas as pd

from hubenv import Episode, HubEnv, HubError, HubVectorEnv, load
from hubenv.hubfile import HubSource
from hubenv.interface import EnvOptions, interface_of
from hubenv.kernel.layout import TOTALS
from hubenv.quantities import Array
from hubenv.spaces import spaces_of
from hubenv_oracle.recording import Recording

Act = Callable[[Any], Any]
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
    act = as_callable(policy)
    reset = getattr(policy, "reset", lambda: None)
    if getattr(policy, "batched", False) or hasattr(policy, "predict"):
        envs = HubVectorEnv(len(episodes), hub, episodes=episodes, **options)
        reset()
        runs = _run_together(envs, act, episodes)
    else:
        env = HubEnv(hub, episodes=episodes, detail=False, **options)
        runs = [_run_one(env, act, reset, episode) for episode in episodes]
    index = pd.Index([episode.id for episode in episodes], name="episode")
    totals, actions = zip(*runs, strict=True)
    recording = Recording(hub, list(episodes), actions, options.get("action_mode", "power"))
    return pd.DataFrame(np.array(totals), index, list(TOTALS)), recording


def options_for(hub: HubSource, policy: Any, given: dict[str, Any]) -> dict[str, Any]:
    """The options of the environment in which to run a policy. Refuses one that does not fit."""
    own = {**_trained_with(policy), **getattr(policy, "env_options", {})}
    options, hub = {**own, **given}, load(hub)
    if "action_mode" in own and own["action_mode"] != options["action_mode"]:
        raise HubError(
            f"the policy has action_mode = {own['action_mode']}, but {options['action_mode']} "
            "was asked for. Its actions would mean something else."
        )
    interface = interface_of(hub, **options)
    expected = getattr(policy, "interface", None)
    if expected is not None and (difference := expected.difference(interface)):
        raise HubError(f"the policy does not fit hub '{hub.name}': {difference}.")
    shape = getattr(getattr(policy, "observation_space", None), "shape", None)
    if shape not in (None, (len(interface.observations),)):
        raise HubError(
            f"the policy does not fit hub '{hub.name}': it observes {shape}, but the hub gives "
            f"{len(interface.observations)} values. Pass the options that it was trained with."
        )
    space = getattr(policy, "action_space", None)
    if space not in (None, wanted := spaces_of(interface)[1]):
        raise HubError(
            f"the policy does not fit hub '{hub.name}': it acts in {space}, not {wanted}."
        )
    return options


def _trained_with(policy: Any) -> dict[str, Any]:
    """The options of the environment that a Stable-Baselines3 model still holds, if any."""
    envs = policy.get_env() if hasattr(policy, "get_env") else None
    if envs is None or not envs.has_attr("interface"):
        return {}
    for kind in (gym.ObservationWrapper, gym.ActionWrapper):
        if envs.env_is_wrapped(kind, [0])[0]:
            raise HubError(
                f"the model was trained inside an {kind.__name__}, which scoring leaves out. "
                "Pass a function that does the wrapper's work and calls the model."
            )
    interface = envs.get_attr("interface", [0])[0]
    return {key: getattr(interface, key) for key in EnvOptions.model_fields}


def as_callable(policy: Any) -> Act:
    if hasattr(policy, "predict"):
        # A model that learned on normalised observations must be shown them normalised.
        scaler = getattr(policy, "get_vec_normalize_env", lambda: None)()
        scale = scaler.normalize_obs if scaler is not None else lambda seen: seen
        return lambda seen: policy.predict(scale(seen), deterministic=True)[0]
    if not callable(policy):
        raise HubError(
            f"a policy must be a callable or a Stable-Baselines3 model, not {policy!r}. "
            "hubenv_agents.load_policy turns a name or a folder into one."
        )
    act: Act = policy
    return act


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
