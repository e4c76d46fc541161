"""What counts as a policy, and the environment that it must be run in."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from hubenv import Hub, HubEnv, HubError, HubVectorEnv
from hubenv.envs.spaces import spaces_of
from hubenv.observation.interface import Interface
from hubenv.simulation.interfaces import interface_of
from hubenv_oracle.scoring.assumptions import function_notes, model_notes
from hubenv_oracle.scoring.layers import alters
from hubenv_oracle.scoring.models import (
    STATISTICS_ADVICE,
    WRAP_ADVICE,
    TrainingEnv,
    saw_altered,
    training_env,
)

Act = Callable[[Any], Any]
Wrap = Callable[[HubEnv], Any]
"""Puts wrappers around an environment, and returns a Gymnasium environment or an SB3 `VecEnv`."""


@dataclass(frozen=True, eq=False)
class Setup:
    """How a policy is to be run on a hub."""

    hub: Hub
    policy: Any
    options: dict[str, Any]
    """Those of the environment that the policy or the caller states."""
    interface: Interface
    trained: TrainingEnv
    wrap: Wrap | None
    notes: list[str]
    """What had to be assumed. Running the policy may add to them."""

    @property
    def wrapped(self) -> bool:
        """Whether wrappers stand between the policy and the hub."""
        layers = self.trained.layers
        if self.trained.interface is None:  # What lies below these is not a hub, or is gone.
            layers = [layer for layer in layers if "venv" in vars(layer)]
        return self.wrap is not None or any(map(alters, layers))


def setup_for(hub: Hub, policy: Any, given: dict[str, Any], wrap: Wrap | None = None) -> Setup:
    """Work out how to run a policy as it was trained. Refuses one that does not fit."""
    trained = training_env(policy)
    wrap = getattr(policy, "wrap_env", None) if wrap is None else wrap
    _refuse_unknown(trained, given, wrap)
    own = trained.interface.env_options if trained.interface else {}
    own |= getattr(policy, "env_options", {})
    options = {**own, **given}
    if "action_mode" in own and own["action_mode"] != options["action_mode"]:
        raise HubError(
            f"the policy has action_mode = {own['action_mode']}, but {options['action_mode']} "
            "was asked for. Its actions would mean something else."
        )
    interface = interface_of(hub, **options)
    expected = getattr(policy, "interface", None)
    if trained.interface and spaces_of(trained.interface) != spaces_of(interface):
        expected = trained.interface
    if expected is not None and (difference := expected.difference(interface)):
        raise HubError(f"the policy does not fit hub '{hub.name}': {difference}.")
    if hasattr(policy, "for_hub"):  # A trained planner plans with the devices of this hub.
        policy = policy.for_hub(hub)
    stated = "action_mode" in options
    if hasattr(policy, "predict"):
        notes = model_notes(policy, trained, interface, stated=stated, wrapped=wrap is not None)
    else:
        notes = function_notes(policy, interface, wrapped=wrap is not None)
    setup = Setup(hub, policy, options, interface, trained, wrap, notes)
    if not setup.wrapped:
        check_spaces(setup, *spaces_of(interface))
        if saw_altered(policy, len(interface.observations)):
            raise HubError(
                "the model was trained on observations that VecNormalize or another wrapper had "
                f"altered, and a saved model holds no wrappers. {STATISTICS_ADVICE} For others, "
                "let wrap put them around env. To run it on plain ones, pass wrap=lambda env: env."
            )
    return setup


def _refuse_unknown(trained: TrainingEnv, given: dict[str, Any], wrap: Wrap | None) -> None:
    if wrap is not None and not callable(wrap):
        raise HubError(f"wrap must be a function, not {wrap!r:.60}. {WRAP_ADVICE}")
    if trained.closed and "action_mode" not in given:
        raise HubError(
            "the model's environments are closed, so they cannot say how it was trained. Score it "
            "before close(), or pass its options, at least action_mode, and "
            "with wrap= any wrappers that were inside the worker processes."
        )
    if trained.remote and wrap is None:
        raise HubError(
            f"the model was trained in {trained.remote}, which is in other processes "
            "and cannot be copied. Pass wrap=, a function that puts those wrappers around the "
            "environment that it is given, as in wrap=lambda env: MyWrapper(env). For a "
            "subclass of HubEnv, save the model and load it with env= one in this process."
        )


def check_spaces(setup: Setup, observations: gym.Space[Any], actions: gym.Space[Any]) -> None:
    """Refuse a policy that says that it observes or acts in other spaces."""
    seen = getattr(setup.policy, "observation_space", None)
    acts = getattr(setup.policy, "action_space", None)
    if seen is not None and _shape(seen) != _shape(observations):
        problem = f"it observes {_shape(seen)}, but is given {_shape(observations)}"
    elif acts not in (None, actions):
        problem = f"it acts in {acts}, not {actions}"
    else:
        return
    raise HubError(
        f"the policy does not fit hub '{setup.hub.name}': {problem}. Pass the options that it was "
        f"trained with, such as lookahead_hours. Was it trained inside wrappers? {WRAP_ADVICE}"
    )


def _shape(space: Any) -> Any:
    if isinstance(space, gym.spaces.Dict):
        return {name: _shape(part) for name, part in space.items()}
    return getattr(space, "shape", None)


def as_callable(policy: Any, env: HubEnv | HubVectorEnv, outermost: Any = None) -> Act:
    """The function from the present observation to the action, for one episode of `env`.

    Both are those of `outermost`, if there are wrappers around `env`. A planner has
    `act_on_outlooks`, and is handed states and forecasts in place of observations.
    """
    outermost = env if outermost is None else outermost
    single = isinstance(outermost, gym.Env)
    if hasattr(policy, "act_on_outlooks"):
        outlooks = partial(env.simulator.outlooks, policy.horizon_hours)
        return lambda _: policy.act_on_outlooks(outlooks())[0 if single else ...]
    if hasattr(policy, "predict"):
        return Predictor(policy, outermost)
    if not callable(policy):
        raise HubError(
            f"a policy must be a callable or a Stable-Baselines3 model, not {policy!r}. "
            "hubenv_agents.load_policy turns a name or a folder into one."
        )
    batched = getattr(policy, "batched", False)
    if single and batched:
        return lambda seen: np.asarray(policy(_each(seen, np.newaxis)))[0]
    if not (single or batched):
        return lambda seen: np.array([policy(_each(seen, 0))])
    act: Act = policy
    return act


def _each(seen: Any, index: int | None) -> Any:
    if isinstance(seen, dict):
        return {name: _each(part, index) for name, part in seen.items()}
    return np.asarray(seen)[index]


class Predictor:
    """A model's `predict` through one episode, with its memory and its action masks."""

    def __init__(self, model: Any, env: Any) -> None:
        self._model, self._env, self._state, self._first = model, env, None, True
        self._single = isinstance(env, gym.Env)
        self._count = 1 if self._single else env.num_envs
        takes = inspect.signature(model.predict).parameters
        anything = any(each.kind is each.VAR_KEYWORD for each in takes.values())
        self._takes = [name for name in ("state", "episode_start") if anything or name in takes]
        self._masked = "action_masks" in takes and has_masks(env)

    def __call__(self, seen: Any) -> Any:
        known = {"state": self._state, "episode_start": np.full(self._count, self._first)}
        arguments = {name: known[name] for name in self._takes}
        if self._masked and self._single:
            arguments["action_masks"] = self._env.get_wrapper_attr("action_masks")()
        elif self._masked:
            arguments["action_masks"] = np.stack(self._env.env_method("action_masks"))
        action, self._state = self._model.predict(seen, deterministic=True, **arguments)[:2]
        self._first = False
        # In training, a wrapper gets a discrete action as a number, not as an array.
        return action[()] if isinstance(action, np.ndarray) else action

    @property
    def remembers(self) -> bool:
        """Whether the model has shown that it carries a state from step to step."""
        return self._state is not None


def has_masks(env: Any) -> bool:
    """Whether an environment says which actions are allowed, as sb3-contrib asks."""
    has = env.has_wrapper_attr if isinstance(env, gym.Env) else getattr(env, "has_attr", None)
    return has is not None and bool(has("action_masks"))
