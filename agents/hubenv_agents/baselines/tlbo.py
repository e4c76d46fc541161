"""Teaching-learning-based optimisation (Rao et al. 2011) of an episode's actions."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hubenv import Episode, HubError, HubVectorEnv
from hubenv.base.arrays import Array
from hubenv.hub.loading import HubSource, load

LONGEST_RUN = 1000
"""Beyond so many steps, and the hub's own window, the search has too many unknowns."""


@dataclass(frozen=True, eq=False)
class TLBOResult:
    """The cheapest action sequence that a search found."""

    cost: float
    """What `actions` cost in the environment."""
    actions: NDArray[np.float32] = field(repr=False)
    """Power-mode actions, one row per step, as in `Plan.actions`."""
    history: Array = field(repr=False)
    """The lowest cost at the start, and after each generation."""


def tlbo(
    hub: HubSource,
    episode: Episode,
    *,
    population: int = 100,
    generations: int = 300,
    seed: int = 0,
) -> TLBOResult:
    """Search for an episode's cheapest actions by playing it `population` times at once.

    A generation plays the episode twice for each learner. Like the oracle, the search knows the
    whole episode: its result is a plan for that episode, not a policy. It never costs more than
    idle, and proves nothing about the optimum. The same `seed` gives the same result.

    `population` is at least 2. A continuous run of over 1,000 steps is refused, unless
    `episode_steps` is as long. The result has the `cost`, the power-mode `actions`, and the
    `history` of the lowest cost at the start and after each generation.

    A learner `x` is a whole action sequence. One starts as idle and the others at random. A
    generation has two phases, and after each a learner keeps its move unless that costs more.

    - teacher: `x + r * (best - F * mean)`, where `F` is 1 or 2 at random.
    - learner: `x + r * (other - x)` if a random other learner is cheaper, and otherwise
      `x - r * (other - x)`.

    `r` is uniform from 0 to 1, for each entry. The environment cuts back what is not possible, so
    the search needs no constraint handling.

    One step is ours: the teacher phase also redraws, on average, one entry of each learner. Without
    it the learners tend to agree early on a plan that is not the cheapest. This step and the
    defaults were chosen on validation days of `village`.
    """
    _check(episode, population=(population, 2), generations=(generations, 0), seed=(seed, 0))
    hub = load(hub)
    if hub.continuous and episode.steps > max(hub.episode_steps, LONGEST_RUN):
        raise HubError(
            f"the run {episode.id} has {episode.steps:,} steps, too many to search at once. Give "
            "a window, which is env.episode after a reset on the train split, or use solve."
        )
    envs = HubVectorEnv(population, hub, episodes=[episode], lookahead_hours=0)
    rng = np.random.default_rng(seed)
    learners = rng.uniform(-1, 1, (population, episode.steps, len(envs.action_names)))
    learners[0] = 0.0
    costs = _play(envs, learners)
    history = [costs.min()]
    for _ in range(generations):
        for phase in (_from_teacher, _from_peers):
            tried = np.clip(phase(learners, costs, rng), -1, 1)
            tried_costs = _play(envs, tried)
            # Ties are kept: many requests are cut back to the same power, and these plateaus
            # have to be crossed.
            kept = tried_costs <= costs
            learners[kept], costs[kept] = tried[kept], tried_costs[kept]
        history.append(costs.min())
    best = learners[costs.argmin()].astype(np.float32)
    return TLBOResult(float(costs.min()), best, np.array(history))


def _from_teacher(learners: Array, costs: Array, rng: np.random.Generator) -> Array:
    """Each learner, moved along the way from the class's mean (once or twice) to its best."""
    teaching_factor = rng.integers(1, 3, (len(learners), 1, 1))
    way = learners[costs.argmin()] - teaching_factor * learners.mean(axis=0)
    moved = learners + rng.random(learners.shape) * way
    # Not in the original method, where a class that has come to agree on an entry seldom leaves
    # it. On average one entry of each learner is drawn afresh.
    fresh = rng.random(learners.shape) < 1 / learners[0].size
    return np.where(fresh, rng.uniform(-1, 1, learners.shape), moved)


def _from_peers(learners: Array, costs: Array, rng: np.random.Generator) -> Array:
    """Each learner, moved towards another if that one is cheaper, and otherwise away from it."""
    size = len(learners)
    peers = (np.arange(size) + rng.integers(1, size, size)) % size
    towards = np.where(costs[peers] < costs, 1.0, -1.0)
    way = towards[:, None, None] * (learners[peers] - learners)
    return np.asarray(learners + rng.random(learners.shape) * way)


def _play(envs: HubVectorEnv, learners: Array) -> Array:
    """Each learner's cost, with its actions rounded to the float32 that is handed back."""
    envs.reset()
    steps = np.ascontiguousarray(learners.swapaxes(0, 1), dtype=np.float32)
    return np.asarray(-np.sum([envs.step(actions)[1] for actions in steps], axis=0))


def _check(episode: object, **counts: tuple[object, int]) -> None:
    if not isinstance(episode, Episode):
        raise HubError(
            f"episode must be an Episode, not a {type(episode).__name__}. "
            'Take one from a split, as in hub.episodes("test")[0].'
        )
    for name, (value, least) in counts.items():
        if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
            raise HubError(f"{name} must be a whole number from {least}, but is {value!r}.")
