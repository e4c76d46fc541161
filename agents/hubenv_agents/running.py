"""Any kind of policy as a function from one observation to one action."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hubenv import Hub
from hubenv.interface import Interface
from hubenv.scaling import interface_of
from hubenv_agents.loading import load_policy

Act = Callable[[Any], Any]


def ready(
    hub: Hub, policy: Any, env_options: dict[str, Any]
) -> tuple[Act, Callable[[], None], Interface]:
    """The function, what to call before each episode, and the interface that it acts through."""
    from hubenv_oracle.policies import as_callable, options_for  # It brings the solver along.

    if isinstance(policy, str | Path):
        policy = load_policy(policy, hub)
    call = as_callable(policy)
    interface = interface_of(hub, **options_for(hub, policy, env_options))

    def act(observation: Any) -> Any:
        if getattr(policy, "batched", False):
            return np.asarray(call(observation[np.newaxis]))[0]
        return call(observation)

    return act, getattr(policy, "reset", lambda: None), interface
