"""Finding a policy by name or folder, and checking that it fits a hub."""

from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hubenv import Hub, HubError, list_presets, load
from hubenv.observation.scaling import scaling_of
from hubenv.simulation.interfaces import interface_of
from hubenv_agents.baselines.rule import Rule
from hubenv_agents.baselines.simple import Idle, Random
from hubenv_agents.policies.generalist import require_known, wired_to
from hubenv_agents.policies.policy import Policy
from hubenv_agents.policies.saved_format import FILES, decode, holds_planner
from hubenv_agents.training.run_folder import refuse_unfinished

if TYPE_CHECKING:
    from hubenv_oracle.scoring.policies import Setup, Wrap

BUILT_IN = {
    "idle": "Stores rest and each step is dispatched at least cost; captures 0% by definition",
    "random": "Set points drawn uniformly from their range, reproducibly",
    "rule": "A price threshold for each device, tuned on the training split",
    "mpc": "The oracle, solved again in every step on the environment's forecasts",
    "mpc-stochastic": "The same over four scenarios of the forecasts' errors",
    "mpc-perfect": "The same on the true future, up to a week ahead",
    "pretrained": "The agent best, already trained on a preset",
    "generalist": "One network for any hub, trained on random hubs; it needs no training",
}
SCENARIOS = 4
PRETRAINED = Path(__file__).parents[1] / "pretrained"

Act = Callable[[ArrayLike], NDArray[np.float32]]


def load_policy(source: str | Path, hub: Hub | str | Path | None = None) -> Act:
    """A built-in policy for `hub`, or the `Policy` saved in a folder.

    With `hub`, a saved policy whose observations, scaling or actions differ from the hub's is
    refused. A built-in name wins over a folder of that name: write `./idle` for the folder.
    A planner needs `hub` to be called by hand; `evaluate` and `decide` give it theirs.
    """
    if isinstance(source, str) and source in BUILT_IN:
        if hub is None:
            raise HubError(f"The policy '{source}' needs a hub: load_policy('{source}', hub).")
        return _built_in(source, load(hub))

    policy = _saved(_find_folder(source))
    if hub is not None:
        hub = load(hub)
        difference = policy.interface.difference(interface_of(hub, **policy.env_options))
        if difference is not None:
            raise HubError(
                f"The policy in {source}, trained on '{policy.record.hub.get('name')}', does not "
                f"fit the hub '{hub.name}': {difference}. Otherwise use the hub that it was "
                "trained on, or train a policy on this one."
            )
        policy = getattr(policy, "for_hub", lambda _: policy)(hub)
    return policy


def _saved(folder: Path) -> Policy:
    if not holds_planner(folder):
        return Policy(*decode(folder))
    from hubenv_agents.planner.trained import TrainedPlanner  # It brings the solver along.

    return TrainedPlanner.read(folder)


def _built_in(name: str, hub: Hub) -> Act:
    if name == "pretrained":
        return load_policy(_pretrained_folder(hub), hub)
    if name == "generalist":
        stored = stored_generalist()
        require_known(stored, hub)
        return wired_to(stored, hub) if scaling_of(hub).actions else Idle(hub)
    if name.startswith("mpc"):
        from hubenv_agents.baselines.mpc import MPC  # The only policy that needs a solver.

        scenarios = SCENARIOS * (name == "mpc-stochastic")
        return MPC(hub, perfect=name == "mpc-perfect", scenarios=scenarios)
    makers: dict[str, Callable[[Hub], Act]] = {"idle": Idle, "random": Random, "rule": Rule}
    return makers[name](hub)


def stored_generalist() -> Policy:
    """The network that is shipped, still wired to a hub of its training."""
    return Policy(*decode(PRETRAINED / "generalist"))


def _pretrained_folder(hub: Hub) -> Path:
    folders = {name: PRETRAINED / name for name in list_presets()}
    preset = hub.name.removesuffix(" (changed)").partition(":")[0]
    if preset not in folders:
        raise HubError(
            f"There is no pretrained policy for the hub '{hub.name}', only for "
            f"{', '.join(folders)}. Train one: hubenv train HUB --agent best --out DIR"
        )
    return folders[preset]


def _find_folder(source: str | Path) -> Path:
    path = Path(source)
    try:
        if path.is_dir():
            refuse_unfinished(path)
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
        f"({', '.join(BUILT_IN)}).{hint} On the command line, your own is MODULE:NAME."
    )


def ready(hub: Hub, policy: Any, env_options: dict[str, Any], wrap: "Wrap | None") -> "Setup":
    """How to run any kind of policy, which is loaded if it is a name or a folder."""
    from hubenv_oracle.scoring.policies import setup_for  # It brings the solver along.

    policy = load_policy(policy, hub) if isinstance(policy, str | Path) else policy
    return setup_for(hub, policy, env_options, wrap)
