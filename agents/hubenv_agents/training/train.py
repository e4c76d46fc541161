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

PLANNER = "planner"
AGENTS = {name: agent.description for name, agent in REGISTRY.items()} | {
    PLANNER: "MPC on learned forecasts, scenarios and end values; needs no torch"
}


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
        agent: `ppo`, `sac`, `td3`, `dqn`, `best` or `planner`.
        seed: From 0 to 2**32 - 1.
        steps: Environment steps, in place of `settings.steps`; rounded up to whole rounds.
            For `planner`, a limit on the steps that it plays on validation.
        out: A folder for the policy and the logs. It is checked before training starts. If the
            same call was stopped there, its run is continued.
        overwrite: Replace a policy, or a different unfinished run, that is already in `out`.
        settings: The agent's settings, where the defaults are not wanted.
        progress: Called at the start and after each round with the steps done, the steps in all,
            and the best captured saving on validation so far (None while unknown).
    """
    hub = load(hub)
    if agent not in AGENTS:
        raise HubError(f"No agent '{agent}' to train. The agents are: {', '.join(AGENTS)}.")
    if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**32:
        raise HubError(f"The seed must be a whole number from 0 to {2**32 - 1}, not {seed!r}.")
    chosen = _checked_settings(agent, steps, settings)
    folder = None if out is None else RunFolder(Path(out), overwrite=overwrite)
    require_decisions(hub)
    # Imported here so that loading and running a policy need neither torch nor a solver.
    if chosen is None:
        from hubenv_agents.training.planner_run import train_planner

        return train_planner(hub, int(seed), steps, folder, progress)
    from hubenv_agents.training.run import Run

    run = Run(hub, agent, chosen, int(seed))
    return run.complete(progress) if folder is None else run.complete_in(folder, progress)


def _checked_settings(agent: str, steps: int | None, settings: object) -> Settings | None:
    if agent == PLANNER:
        if settings is not None:
            raise HubError(f"'{agent}' has no settings, so leave them out.")
        if steps is not None and not (isinstance(steps, Integral) and steps >= 1):
            raise HubError(f"steps must be a whole number from 1 up, not {steps!r}.")
        return None
    kind = REGISTRY[agent].settings
    if settings is None:
        settings = kind()
    if not isinstance(settings, kind):
        raise HubError(
            f"For '{agent}', settings must be a {kind.__name__}, not a {type(settings).__name__}."
        )
    return settings if steps is None else kind(**{**settings.model_dump(), "steps": steps})
