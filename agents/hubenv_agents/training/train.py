"""`train`: from a hub to a policy."""

from collections.abc import Callable
from numbers import Integral
from pathlib import Path

from hubenv import Hub, HubError, load
from hubenv_agents.learners.common.learner import require_decisions
from hubenv_agents.learners.common.settings import Settings
from hubenv_agents.learners.registry import REGISTRY
from hubenv_agents.policies.policy import Policy
from hubenv_agents.training.run_folder import RunFolder

AGENTS = {name: agent.description for name, agent in REGISTRY.items()}


def train(
    hub: Hub | str | Path,
    agent: str = "ppo",
    *,
    seed: int = 0,
    steps: int | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    settings: Settings | None = None,
    progress: Callable[[int, int, float | None], None] | None = None,
) -> Policy:
    """Train on the hub's training split and return the checkpoint that is best on validation.

    The same seed gives the same policy on one machine with the same libraries.

    Args:
        hub: A hub, a preset's name or a path.
        agent: `ppo`, `sac`, `td3`, `dqn` or `best`.
        seed: From 0 to 2**32 - 1.
        steps: Environment steps, in place of `settings.steps`; rounded up to whole rounds.
        out: A folder for the policy and the logs. It is checked before training starts. If the
            same call was stopped there, its run is continued.
        overwrite: Replace a policy, or a different unfinished run, that is already in `out`.
        settings: The agent's settings, where the defaults are not wanted.
        progress: Called at the start and after each round with the steps done, the steps in all,
            and the best captured saving on validation so far (None while unknown).
    """
    hub = load(hub)
    settings = _checked_settings(agent, seed, steps, settings)
    folder = None if out is None else RunFolder(Path(out), overwrite=overwrite)
    require_decisions(hub)
    # Imported here so that loading and running a policy need neither torch nor a solver.
    from hubenv_agents.training.run import Run

    run = Run(hub, agent, settings, int(seed))
    return run.complete(progress) if folder is None else run.complete_in(folder, progress)


def _checked_settings(agent: str, seed: object, steps: int | None, settings: object) -> Settings:
    if agent not in REGISTRY:
        raise HubError(f"No agent '{agent}' to train. The agents are: {', '.join(REGISTRY)}.")
    if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**32:
        raise HubError(f"The seed must be a whole number from 0 to {2**32 - 1}, not {seed!r}.")
    kind = REGISTRY[agent].settings
    if settings is None:
        settings = kind()
    if not isinstance(settings, kind):
        raise HubError(
            f"For '{agent}', settings must be a {kind.__name__}, not a {type(settings).__name__}."
        )
    return settings if steps is None else kind(**{**settings.model_dump(), "steps": steps})
