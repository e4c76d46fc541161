"""What a Stable-Baselines3 model tells of the environment that it was trained in."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from hubenv import HubEnv, HubVectorEnv
from hubenv.observation.interface import Interface
from hubenv_oracle.scoring.layers import Altering, copies_of, layers_of, unlike_copies

WRAP_ADVICE = (
    "Pass wrap=, a function that puts the training wrappers around the environment that it is "
    "given, as in wrap=lambda env: DiscreteActions(env). For those of Stable-Baselines3, return "
    "a VecEnv, as in wrap=lambda env: VecFrameStack(DummyVecEnv([lambda: env]), 4)."
)
STATISTICS_ADVICE = (
    "For VecNormalize, save its statistics after training with envs.save(path), and pass "
    "wrap=lambda env: VecNormalize.load(path, DummyVecEnv([lambda: env]))."
)
_PLAIN = re.compile(r"<HubEnv\b")


@dataclass(frozen=True)
class TrainingEnv:
    """The environment that a model holds. It is empty for any other policy."""

    layers: list[Any] = field(default_factory=list)
    """Those in this process, outermost first."""
    interface: Interface | None = None
    remote: str = ""
    """The environment in other processes, if it may alter observations or actions."""
    closed: bool = False
    unlike: str = ""
    """In what the copies of a batch differ. The fields above are those of the first."""


def training_env(policy: Any) -> TrainingEnv:
    """Read a model's environment, without moving it."""
    envs = policy.get_env() if hasattr(policy, "get_env") else None
    if envs is None:
        return TrainingEnv()
    layers = layers_of(envs)
    if isinstance(last := layers[-1], HubEnv | HubVectorEnv):
        cores = [layers_of(env)[-1] for env in copies_of(layers)]
        unlike = _unlike([core.interface for core in cores if isinstance(core, HubEnv)])
        return TrainingEnv(layers, last.interface, unlike=unlike or unlike_copies(layers))
    try:
        if not hasattr(last, "env_is_wrapped") or not last.has_attr("interface"):
            return TrainingEnv(layers)
        interfaces = last.get_attr("interface")
        stacks = zip(last.env_method("__str__"), last.env_is_wrapped(Altering), strict=True)
        # A subclass of the environment is no wrapper, and shows only by its name.
        remote = [text for text, altering in stacks if altering or not _PLAIN.search(text)]
        return TrainingEnv(layers, interfaces[0], "".join(remote[:1]), unlike=_unlike(interfaces))
    except (OSError, EOFError):
        return TrainingEnv(layers, closed=True)


def _unlike(interfaces: list[Interface]) -> str:
    """In which options, or else whether in their hubs' scaling, the copies differ."""
    for first, other in pairwise(interfaces):
        if names := [k for k, v in first.env_options.items() if getattr(other, k) != v]:
            return ", ".join(names)
        if first.difference(other):
            return "their hubs or their scaling"
    return ""


def saw_altered(policy: Any, width: int) -> bool:
    """Whether the last observations of training, which a saved model keeps, were altered."""
    last = getattr(policy, "_last_obs", None)
    return last is not None and not shows_clock(last, width)


def shows_clock(observations: Any, width: int) -> bool:
    """The time's sine and cosine lie on the unit circle, unless the entries were rescaled."""
    if isinstance(observations, dict):
        return any(shows_clock(part, width) for part in observations.values())
    squares = np.square(np.atleast_1d(observations), dtype=np.float64)
    on_circle = np.abs(squares[..., :-1] + squares[..., 1:] - 1) < 1e-6
    return bool((on_circle[..., 1] if squares.shape[-1] == width else on_circle).any())


def given_later(policy: Any) -> bool:
    """`load(env=...)` and `set_env` drop the last observation, and with it the means to check."""
    return getattr(policy, "_last_obs", True) is None and getattr(policy, "num_timesteps", 0) > 0
