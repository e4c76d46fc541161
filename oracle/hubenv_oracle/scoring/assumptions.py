"""Notes on what scoring had to assume about a policy, and on signs that it assumed wrongly."""

import inspect
from collections.abc import Iterable
from functools import partial
from typing import Any

from hubenv.observation.interface import Interface
from hubenv_oracle.scoring.layers import names_of_altering
from hubenv_oracle.scoring.models import TrainingEnv, given_later, saw_altered, training_env

FAR_WORSE = 0.25
"""Losing this share of the possible saving against idle is more than poor training explains."""


def model_notes(
    policy: Any, trained: TrainingEnv, interface: Interface, *, stated: bool, wrapped: bool
) -> list[str]:
    """`stated` and `wrapped` say whether the action mode and the wrappers were given."""
    notes = []
    if trained.interface is not None:
        if changed := _differing(trained.interface.env_options, interface):
            notes.append(f"The model was trained with {changed}, and ran with other options.")
        elif difference := trained.interface.difference(interface):
            notes.append(f"The model ran in another scaling than it was trained in: {difference}.")
        if trained.unlike:
            notes.append(
                f"The copies of the model's training environment differ in {trained.unlike}. "
                "What was not passed is as in the first."
            )
        if not wrapped and given_later(policy):
            notes.append(
                "The model was given its environment after training. That one's options and "
                "wrappers, such as VecNormalize or the lack of it, are assumed to be the same."
            )
        return notes
    if not stated:
        notes.append(
            "The model does not say which action mode it was trained in, so it ran in power mode. "
            "Pass action_mode to say."
        )
    if not wrapped and not hasattr(policy, "interface"):
        notes.append(
            "The model's training environment is not known, so it is assumed to have had this "
            "hub's scaling, and no wrapper that alters observations or actions, such as "
            "VecNormalize. Pass wrap= to say: wrap=lambda env: env for none."
        )
    return notes


def function_notes(function: Any, interface: Interface, *, wrapped: bool) -> list[str]:
    """For a function that calls a policy, and hides what that one says of its environment."""
    for held in [] if hasattr(function, "interface") else _held_by(function):
        if inspect.isclass(held) or not (callable(held) or hasattr(held, "predict")):
            continue
        if needs := _needs(held, interface, wrapped=wrapped):
            note = (
                f"The function holds a policy that {'; and that '.join(needs)}. Unless the "
                "function makes up for it, score that policy itself, or pass its options and wrap."
            )
            return [note]
    return []


def _needs(policy: Any, interface: Interface, *, wrapped: bool) -> list[str]:
    """What a policy had in training, and is not given through a function."""
    trained, needs = training_env(policy), []
    own = trained.interface or getattr(policy, "interface", None)
    if isinstance(own, Interface):
        if wanted := _differing(own.env_options, interface):
            needs.append(f"needs {wanted}")
        elif difference := own.difference(interface):
            needs.append(f"does not fit this hub: {difference}")
    if not wrapped:
        if wrappers := ", ".join(
            filter(None, [*names_of_altering(trained.layers), trained.remote])
        ):
            needs.append(f"was trained in {wrappers}")
        elif saw_altered(policy, len(interface.observations)):
            needs.append("was trained on observations that VecNormalize or the like had altered")
    if hasattr(getattr(policy, "policy", policy), "lstm_actor"):
        needs.append("carries a state through each episode")
    return needs


def _held_by(function: Any) -> Iterable[Any]:
    if isinstance(function, partial):
        return [function.func, *function.args, *function.keywords.values()]
    if inspect.ismethod(function):
        return [function.__self__, *_held_by(function.__self__)]
    if not inspect.isfunction(function):
        return list(getattr(function, "__dict__", {}).values())
    try:
        names = inspect.getclosurevars(function)
    except ValueError:  # A variable that is not assigned yet.
        return []
    return [*names.nonlocals.values(), *names.globals.values(), *(function.__defaults__ or ())]


def _differing(options: dict[str, Any], interface: Interface) -> str:
    return ", ".join(f"{k}={v!r}" for k, v in options.items() if getattr(interface, k, v) != v)


def result_notes(options: dict[str, Any], cost: float, idle: float, optimum: float) -> list[str]:
    """A policy that is run in the wrong action mode usually does far worse than idle."""
    if "action_mode" in options or cost - idle <= FAR_WORSE * (idle - optimum) + 1e-6 * abs(idle):
        return []
    note = (
        "The policy does far worse than idle. It states no action mode, so it ran in power mode. "
        'If it was trained with other options, pass them, such as action_mode="value".'
    )
    return [note]
