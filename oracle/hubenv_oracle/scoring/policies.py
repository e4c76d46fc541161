"""What counts as a policy, and the environment that it must be run in."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from hubenv import HubEnv, HubError, HubVectorEnv, load
from hubenv.envs.spaces import spaces_of
from hubenv.hub.loading import HubSource
from hubenv.simulation.interfaces import interface_of

Act = Callable[[Any], Any]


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
    return dict(interface.env_options)


def as_callable(policy: Any, env: HubEnv | HubVectorEnv) -> Act:
    """The function from the present observation of `env` to the action.

    A planner has `act_on_outlooks`, and is handed states and forecasts in place of observations.
    """
    single = isinstance(env, HubEnv)
    if hasattr(policy, "act_on_outlooks"):
        return lambda _: policy.act_on_outlooks(env.simulator.outlooks())[0 if single else ...]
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
    if single and getattr(policy, "batched", False):
        return lambda seen: np.asarray(policy(seen[np.newaxis]))[0]
    act: Act = policy
    return act
