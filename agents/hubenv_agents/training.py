"""`train`: from a hub to a policy."""

import math
from collections.abc import Callable
from numbers import Integral
from pathlib import Path

from gymnasium.vector import AutoresetMode

from hubenv import Hub, HubError, HubVectorEnv, load
from hubenv_agents.augmentation import training_episodes
from hubenv_agents.folder import check_writable
from hubenv_agents.network import Layer
from hubenv_agents.policy import Policy
from hubenv_agents.record import Record, describe, library_versions
from hubenv_agents.saved_format import FILES
from hubenv_agents.settings import PPOSettings

AGENTS = {"ppo": "Proximal policy optimisation (Stable-Baselines3) on value actions"}

_STEPS_PER_ACTION = 2_000_000
_MOST_STEPS = 8_000_000

Progress = Callable[[int, int, float | None], None]


def train(
    hub: Hub | str | Path,
    agent: str = "ppo",
    *,
    seed: int = 0,
    steps: int | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    settings: PPOSettings | None = None,
    progress: Progress | None = None,
) -> Policy:
    """Train on the hub's training split and return the checkpoint that is best on validation.

    The same seed gives the same policy on one machine with the same libraries.

    Args:
        hub: A hub, a preset's name or a path.
        agent: A name in `AGENTS`.
        seed: From 0 to 2**32 - 1.
        steps: Environment steps, in place of `settings.steps`; rounded up to whole rollouts.
        out: A folder to save the policy in. It is checked before training starts.
        overwrite: Replace a policy that is already in `out`.
        settings: The agent's settings, where the defaults are not wanted.
        progress: Called after each update with the steps done, the steps in all, and the best
            captured saving on validation so far (None while unknown).
    """
    hub = load(hub)
    settings = _checked_settings(agent, seed, steps, settings)
    if out is not None:
        check_writable(Path(out), FILES, overwrite=overwrite)
    policy = _train_ppo(hub, settings, int(seed), progress)
    if out is not None:
        policy.save(out, overwrite)
    return policy


def _checked_settings(agent: str, seed: object, steps: int | None, settings: object) -> PPOSettings:
    if agent not in AGENTS:
        raise HubError(f"No agent '{agent}' to train. The agents are: {', '.join(AGENTS)}.")
    if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**32:
        raise HubError(f"The seed must be a whole number from 0 to {2**32 - 1}, not {seed!r}.")
    if settings is None:
        settings = PPOSettings()
    if not isinstance(settings, PPOSettings):
        raise HubError(f"settings must be a PPOSettings, not a {type(settings).__name__}.")
    return settings if steps is None else PPOSettings(**{**settings.model_dump(), "steps": steps})


def _train_ppo(hub: Hub, settings: PPOSettings, seed: int, progress: Progress | None) -> Policy:
    env = HubVectorEnv(
        settings.envs,
        hub,
        episodes=training_episodes(
            hub, steps=settings.augmented_steps, price_spread=settings.price_spread, seed=seed
        ),
        action_mode=settings.action_mode,
        lookahead_hours=settings.lookahead_hours,
        autoreset_mode=AutoresetMode.SAME_STEP,
    )
    if tuple(env.action_names) == ("none",):
        raise HubError(
            f"The hub '{hub.name}' leaves an agent nothing to decide: no device links one step to "
            "the next, so the policy 'idle' is already optimal. Add a store to train on it."
        )
    # Imported here so that loading and running a policy need neither torch nor a solver.
    from hubenv_agents.checkpoints import Checkpoints
    from hubenv_agents.ppo import learn

    steps = settings.steps or min(_STEPS_PER_ACTION * len(env.action_names), _MOST_STEPS)
    record = Record(
        agent="ppo",
        seed=seed,
        hub=describe(hub),
        interface=env.interface,
        settings={**settings.model_dump(mode="json"), "steps": steps},
        training={},
        versions=library_versions(),
    )
    rollout = settings.envs * settings.rollout_steps
    updates = math.ceil(steps / rollout)
    count = min(settings.checkpoints, updates)
    scored = {math.ceil(updates * index / count) for index in range(1, count + 1)}
    checkpoints = Checkpoints(hub)
    if progress is not None:
        progress(0, updates * rollout, None)
        checkpoints.solve_optimum()

    def on_update(update: int, layers: tuple[Layer, ...]) -> None:
        if update in scored:
            checkpoints.offer(update * rollout, Policy(layers, record))
        if progress is not None:
            progress(update * rollout, updates * rollout, checkpoints.captured)

    learn(env, settings, updates=updates, seed=seed, on_update=on_update)
    return checkpoints.best()
