"""Finding a policy by name or folder, and checking that it fits a hub."""

from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hubenv import Hub, HubError, load
from hubenv.interface import interface_of
from hubenv_agents.baselines import BUILT_IN, Idle, Random
from hubenv_agents.policy import Policy
from hubenv_agents.saved_format import FILES, decode


def load_policy(
    source: str | Path, hub: Hub | str | Path | None = None
) -> Callable[[ArrayLike], NDArray[np.float32]]:
    """A built-in policy for `hub`, or the `Policy` saved in a folder.

    With `hub`, a saved policy whose observations, scaling or actions differ from the hub's is
    refused. A built-in name wins over a folder of that name: write `./idle` for the folder.
    """
    if isinstance(source, str) and source in BUILT_IN:
        if hub is None:
            raise HubError(f"The policy '{source}' needs a hub: load_policy('{source}', hub).")
        return Idle(load(hub)) if source == "idle" else Random(load(hub))

    policy = Policy(*decode(_find_folder(source)))
    if hub is not None:
        hub = load(hub)
        difference = policy.interface.difference(interface_of(hub, **policy.env_options))
        if difference is not None:
            raise HubError(
                f"The policy in {source}, trained on '{policy.record.hub.get('name')}', does not "
                f"fit the hub '{hub.name}': {difference}. Use the hub that it was trained on, or "
                "train a policy on this one."
            )
    return policy


def _find_folder(source: str | Path) -> Path:
    path = Path(source)
    try:
        if path.is_dir():
            return path
        is_file = path.exists()
    except OSError as error:
        raise HubError(f"Cannot read {source}: {error.strerror}.") from None
    if is_file and path.name in FILES:
        raise HubError(f"{source} is one file of a policy. Give its folder: {path.parent}")
    if is_file:
        raise HubError(
            f"{source} is a file, and a policy is a folder written by `hubenv train`. "
            "Stable-Baselines3 archives are not opened, because loading one can run code; load "
            "one that you trust yourself and pass the model to evaluate()."
        )
    nearest = get_close_matches(str(source), BUILT_IN, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    raise HubError(
        f"No policy '{source}': it is neither a folder nor a built-in name "
        f"({', '.join(BUILT_IN)}).{hint}"
    )
