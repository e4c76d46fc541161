"""The critic of SAC and TD3: a state's value, plus a curve for each entry of the action."""

from collections.abc import Sequence

import torch
from stable_baselines3.common.torch_layers import create_mlp

_KNOTS = 7
_SHARPNESS = 4.0
_HEIGHT = 0.3


class AdditiveCritic(torch.nn.Module):
    """`Q(s, a) = V(s) + sum over entries i and knots k of w_ik(s) tanh(4 (a_i - knot_k))`.

    One step's action changes the return far less than the day's prices do, and a network on
    `(s, a)` spends itself on the latter. Here the effect of the action has outputs of its own.
    A value action switches a device as it passes a price, hence the soft steps.
    """

    def __init__(self, features: int, actions: int, hidden: Sequence[int]) -> None:
        super().__init__()
        self._sizes = [features, actions]
        self._knots = torch.linspace(-0.9, 0.9, _KNOTS)
        layers = create_mlp(features, 1 + actions * _KNOTS, list(hidden), torch.nn.SiLU)
        weight, bias = layers[-1].parameters()
        weight.data *= 0.1  # Start with almost no opinion for the actor to chase.
        bias.data.zero_()
        self.network = torch.nn.Sequential(*layers)

    def forward(self, both: torch.Tensor) -> torch.Tensor:
        features, actions = torch.split(both, self._sizes, dim=1)
        # Detached, or the actor's update would needlessly run back through the network.
        outputs: torch.Tensor = self.network(features.detach())
        steps = torch.tanh((actions[:, :, None] - self._knots) * _SHARPNESS).flatten(1)
        return outputs[:, :1] + _HEIGHT * (outputs[:, 1:] * steps).sum(1, keepdim=True)
