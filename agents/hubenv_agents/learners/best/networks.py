"""The actor and critic of the agent `best`, and their updates."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from hubenv import HubVectorEnv
from hubenv.base.arrays import Array
from hubenv_agents.learners.best.settings import BestSettings
from hubenv_agents.learners.common.features import condensing, random_observations, season_columns
from hubenv_agents.learners.common.learner import Snapshot
from hubenv_agents.learners.common.torch_state import capture, reinstate
from hubenv_agents.policies.network import Layer
from hubenv_agents.policies.price_profile import profile_for

CLIP = 0.25
CRITIC = (64, 64)
SOFT_LIMIT = 2.0
"""Features beyond about this many deviations are compressed, so a price spike cannot swamp them."""


@dataclass
class Rollout:
    """Steps of a batch of environments, in order."""

    features: list[Tensor] = field(default_factory=list)
    means: list[Tensor] = field(default_factory=list)
    actions: list[Tensor] = field(default_factory=list)
    rewards: list[Array] = field(default_factory=list)
    ended: list[NDArray[np.bool_]] = field(default_factory=list)


class Networks:
    """Both see the condensed observation and the price profile."""

    def __init__(self, env: HubVectorEnv, settings: BestSettings, seed: int) -> None:
        self._settings, self.profile = settings, profile_for(env.hub, env.interface)
        samples = random_observations(env, env.hub.episode_steps, seed)
        samples = torch.from_numpy(self._extended(samples.numpy()))
        names = [*env.observation_names]
        names += [f"feature {i}" for i in range(samples.shape[1] - len(names))]
        counts = settings.components, 2 * settings.components
        mean, matrix = condensing(samples, names, env.hub.price_series, *counts)
        matrix[:, season_columns(env, years=2)] = 0.0
        self._weight = (matrix / SOFT_LIMIT).float()
        self._bias = -(self._weight.double() @ mean).float()
        self._actor = _network(len(matrix), *settings.hidden, len(env.action_names))
        self._critic = _network(len(matrix), *CRITIC, 1)
        parameters = [*self._actor.parameters(), *self._critic.parameters()]
        self._optimiser = torch.optim.Adam(parameters, fused=True)

    def _extended(self, seen: NDArray[Any]) -> NDArray[Any]:
        return seen if self.profile is None else self.profile.extend(seen)

    def _features(self, seen: NDArray[Any]) -> Tensor:
        inputs = torch.from_numpy(self._extended(seen)).float()
        condensed = nn.functional.linear(inputs, self._weight, self._bias).numpy()
        return torch.from_numpy(SOFT_LIMIT * np.arcsinh(condensed))

    def imitate(self, seen: NDArray[Any], actions: Array, updates: int) -> None:
        """Move the actor to the median of the given actions."""
        features, targets = self._features(seen), torch.from_numpy(actions).float()
        optimiser = torch.optim.AdamW(self._actor.parameters(), weight_decay=0.02, fused=True)
        for k in range(updates):
            optimiser.param_groups[0]["lr"] = 3e-3 * min(1 - k / updates, (k + 1) / 50)
            batch = torch.randint(len(features), (self._settings.batch_size,))
            made = self._actor(features[batch])
            _descend(optimiser, nn.functional.smooth_l1_loss(made, targets[batch], beta=0.02))

    @torch.no_grad()
    def explore(self, seen: NDArray[Any], std: Tensor, rollout: Rollout) -> NDArray[np.float32]:
        """Noisy actions, which are noted in `rollout`."""
        rollout.features.append(features := self._features(seen))
        rollout.means.append(means := self._actor(features))
        rollout.actions.append(means + std * torch.randn(means.shape))
        return rollout.actions[-1].numpy()

    def update(
        self, rollout: Rollout, last: NDArray[Any], std: Tensor, scale: float, rate: float
    ) -> None:
        """PPO's clipped update (Schulman et al. 2017), with rewards in units of `scale`."""
        advantages, returns = self._advantages(rollout, last, scale)
        features, actions = torch.cat(rollout.features), torch.cat(rollout.actions)
        old_distance = ((actions - torch.cat(rollout.means)) / std).square().sum(dim=1)
        self._optimiser.param_groups[0]["lr"] = rate
        for _ in range(self._settings.epochs):
            for batch in torch.randperm(len(features)).chunk(
                max(len(features) // self._settings.batch_size, 1)
            ):
                shown, advantage = features[batch], advantages[batch]
                means = self._actor(shown)
                nearer = old_distance[batch] - ((actions[batch] - means) / std).square().sum(dim=1)
                ratio = (nearer / 2).clamp(max=3).exp()
                gain = torch.min(ratio * advantage, ratio.clamp(1 - CLIP, 1 + CLIP) * advantage)
                error = nn.functional.huber_loss(self._critic(shown)[:, 0], returns[batch], delta=5)
                # Far outside the range, every noisy action is clipped alike and nothing is learnt.
                outside = (means.abs() - 1.1).relu().square().mean()
                _descend(self._optimiser, error - gain.mean() + 0.1 * outside)

    @torch.no_grad()
    def _advantages(
        self, rollout: Rollout, last: NDArray[Any], scale: float
    ) -> tuple[Tensor, Tensor]:
        """Standardised advantages and the critic's targets, undiscounted."""
        values = self._critic(torch.stack([*rollout.features, self._features(last)]))[
            ..., 0
        ].numpy()
        found, later = np.empty_like(values[1:]), np.zeros_like(values[0])
        for t in reversed(range(len(found))):
            ahead = (values[t + 1] + self._settings.gae_lambda * later) * ~rollout.ended[t]
            later = found[t] = rollout.rewards[t] / scale + ahead - values[t]
        standard = ((found - found.mean()) / (found.std() + 1e-12)).clip(-10, 10)
        return torch.from_numpy(standard).flatten(), torch.from_numpy(found + values[:-1]).flatten()

    def layers(self) -> tuple[Layer, ...]:
        """The actor, on the observation and the price profile."""
        linear = [each for each in self._actor if isinstance(each, nn.Linear)]
        return Layer(self._weight.numpy().copy(), self._bias.numpy().copy(), "asinh"), *(
            Layer(
                each.weight.detach().numpy() * np.float32(SOFT_LIMIT if each is linear[0] else 1),
                each.bias.detach().numpy().copy(),
                "clip" if each is linear[-1] else "relu",
            )
            for each in linear
        )

    def state(self) -> Snapshot:
        return capture(actor=self._actor, critic=self._critic, optimiser=self._optimiser)

    def restore(self, state: Snapshot) -> None:
        reinstate(state, actor=self._actor, critic=self._critic, optimiser=self._optimiser)


def _network(*widths: int) -> nn.Sequential:
    """It starts with outputs near zero."""
    linear = [nn.Linear(before, after) for before, after in pairwise(widths)]
    linear[-1].weight.data *= 0.1
    linear[-1].bias.data *= 0.0
    return nn.Sequential(*[part for each in linear for part in (each, nn.ReLU())][:-1])


def _descend(optimiser: torch.optim.Optimizer, loss: Tensor) -> None:
    optimiser.zero_grad()
    loss.backward()  # type: ignore[no-untyped-call]
    optimiser.step()
