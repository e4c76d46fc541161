"""What the networks are shown in training: the observation, with its look-aheads condensed.

A few numbers (the levels, the clock, the present price) decide most of an action, and among
hundreds of strongly correlated look-ahead entries a gradient barely finds them. So each entry
about the present is standardised, and each series' look-ahead is replaced by its first principal
components. The map is linear, so it folds into the first layer: a trained policy takes plain
observations. The arithmetic is torch's, which training holds to one thread for repeatability.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from hubenv import HubVectorEnv
from hubenv_agents.policies.network import Layer
from hubenv_agents.policies.price_profile import PriceProfile

_SAMPLES = 8192
# Observations are of order one. What varies less than this in training is not magnified further,
# or a small change after training would swamp the network.
_LEAST_SPREAD = 0.2


class Features(VectorWrapper):
    """Shows `(observation - mean) @ matrix.T`, fitted to episodes played with random actions.

    A `profile` extends the observation first, and replaces the entries of its price: it does not
    grow with the level or the spread of prices, as they do.
    """

    def __init__(
        self,
        env: VectorEnv[Any, Any, Any],
        names: Sequence[str],
        prices: Collection[str],
        *,
        components: int,
        price_components: int,
        episode_steps: int,
        seed: int,
        unseen: Sequence[int] = (),
        profile: PriceProfile | None = None,
    ) -> None:
        super().__init__(env)
        self.profile, samples = profile, random_observations(env, episode_steps, seed)
        if profile:
            samples = torch.from_numpy(profile.extend(samples.numpy()))
            names = [*names, *(f"profile {i}" for i in range(profile.size))]
        mean, matrix = condensing(samples, names, prices, components, price_components)
        matrix[:, list(unseen)] = 0.0
        if profile:
            matrix[:, profile.first : profile.first + profile.width] = 0.0
            matrix = matrix[matrix.any(dim=1)]
        self._mean, self._matrix = mean.float(), matrix.float()
        self.single_observation_space = Box(-np.inf, np.inf, (len(self._matrix),), np.float32)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)

    def project(self, observations: NDArray[np.float32]) -> NDArray[np.float32]:
        """The features of a batch of observations."""
        if self.profile:
            observations = self.profile.extend(observations)
        return ((torch.from_numpy(observations) - self._mean) @ self._matrix.T).numpy()

    def fold(self, layers: tuple[Layer, ...]) -> tuple[Layer, ...]:
        """From a network on features, the same network on observations."""
        first = layers[0]
        weight = torch.from_numpy(first.weight).double() @ self._matrix.double()
        bias = torch.from_numpy(first.bias) - weight @ self._mean.double()
        return (Layer(weight.float().numpy(), bias.float().numpy(), first.activation), *layers[1:])

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observations, info = self.env.reset(seed=seed, options=options)
        return self.project(observations), info

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        if "final_obs" in info:
            info = {**info, "final_obs": self.project(info["final_obs"])}
        return self.project(observations), rewards, terminated, truncated, info


def season_columns(env: HubVectorEnv, years: int) -> list[int]:
    """The date's entries, if training has less history than this.

    The date then only names a training day, and misleads in a season that was never seen.
    """
    minutes = sum(each.steps for each in env.hub.episodes("train")) * env.hub.step_minutes
    names = env.observation_names if minutes < years * 365 * 1440 else ()
    return [i for i, name in enumerate(names) if name in ("season_sin", "season_cos")]


def condensing(
    samples: torch.Tensor,
    names: Sequence[str],
    prices: Collection[str],
    components: int,
    price_components: int,
) -> tuple[torch.Tensor, torch.Tensor]:
    """The mean and the matrix that condense observations like these."""
    mean, rows = samples.mean(dim=0), []
    for series, columns in _groups(names):
        count = price_components if series in prices else components
        block = _principal(samples[:, columns] - mean[columns], count)
        rows.append(torch.zeros(len(block), len(names), dtype=torch.float64))
        rows[-1][:, columns] = block
    return mean, torch.cat(rows)


def random_observations(
    env: VectorEnv[Any, Any, Any], episode_steps: int, seed: int
) -> torch.Tensor:
    """A sample from episodes played with random actions."""
    rng = np.random.default_rng(seed)
    per_step = -(-_SAMPLES // episode_steps)  # long episodes would otherwise fill the memory
    observations, _ = env.reset(seed=seed)
    samples = []
    for _ in range(episode_steps):
        samples.append(observations[rng.permutation(env.num_envs)[:per_step]])
        shape = (env.num_envs, *(env.single_action_space.shape or ()))
        observations = env.step(rng.uniform(-1, 1, shape).astype(np.float32))[0]
    return torch.from_numpy(np.concatenate(samples)).double()


def _groups(names: Sequence[str]) -> list[tuple[str, list[int]]]:
    """Each entry about the present on its own, then each series' entries `NAME+1`, `NAME+2`..."""
    present, ahead, known = [], defaultdict(list), set(names)
    for column, name in enumerate(names):
        if (match := re.fullmatch(r"(.+)\+\d+", name)) and match[1] in known:
            ahead[match[1]].append(column)
        else:
            present.append((name, [column]))
    return [*present, *ahead.items()]


def _principal(centred: torch.Tensor, count: int) -> torch.Tensor:
    """Rows that give the first `count` principal components, each with a spread of up to one."""
    variances, vectors = torch.linalg.eigh(centred.T @ centred / len(centred))
    rows: torch.Tensor = (vectors / variances.clamp(min=_LEAST_SPREAD**2).sqrt()).T
    return rows.flip(0)[:count]
