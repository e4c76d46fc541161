"""`policies.control_network` in torch, and its update."""

from collections.abc import Iterable

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from hubenv.base.limits import SLICES
from hubenv.observation.summary import CURVE_GAIN, CURVE_RATE
from hubenv_agents.learners.best.targets import Lessons
from hubenv_agents.policies.control_network import ACTIVATIONS, WIDTH, Wiring
from hubenv_agents.policies.network import Layer

KNOTS = 6
"""A correction is linear between so many slices, since one step teaches about one slice alone."""
WEIGHT_DECAY = 0.1
SMOOTHING = 0.1


def _weights(*shape: int, gain: float = 1.0) -> nn.Parameter:
    return nn.Parameter(torch.randn(shape) * gain / shape[-2] ** 0.5)


class Network(nn.Module):
    """It starts as the price taker's curve, and learns a correction."""

    def __init__(self, groups: int, context: int, own: int, whole: int) -> None:
        super().__init__()
        inputs = context + min(groups, 3) * own
        self.encoder = _weights(groups, WIDTH, own)
        self.reader = nn.Parameter(torch.randn(context, whole) / inputs**0.5)
        self.trunk = _weights(groups, own, whole, gain=(own / inputs) ** 0.5)
        self.mixer, self.listener = _weights(groups, own, own), _weights(groups, whole, own)
        self.head = _weights(groups, own, KNOTS + 1, gain=0.01)
        self.smoother = nn.Parameter(torch.zeros(groups, SLICES, SLICES))
        self.first_bias = nn.Parameter(torch.zeros(groups, 1, own))
        self.trunk_bias = nn.Parameter(torch.zeros(whole))
        self.second_bias = nn.Parameter(torch.zeros(groups, 1, own))
        knots = np.linspace(0, SLICES - 1, KNOTS)
        hats = [np.interp(np.arange(SLICES), knots, each) for each in np.eye(KNOTS)]
        self._basis = 0.3 * torch.tensor(np.array([*hats, np.ones(SLICES)]), dtype=torch.float32)
        self.optimiser = torch.optim.AdamW(
            self.parameters(), betas=(0.9, 0.99), weight_decay=WEIGHT_DECAY, fused=True
        )

    def forward(self, wiring: Wiring, context: Tensor, summaries: Tensor) -> Tensor:
        """By case, control and slice."""
        shared = wiring.members != tuple(range(len(wiring.groups)))
        members = torch.tensor(wiring.members) if shared else None

        def of(weights: Tensor) -> Tensor:
            return weights if members is None else weights.index_select(0, members)

        x, trunk = summaries.transpose(0, 1), of(self.trunk)
        if shared:
            trunk = trunk * torch.from_numpy(wiring.pooling.sum(axis=0)).float()[:, None, None]
        own = torch.baddbmm(of(self.first_bias), x, of(self.encoder)).relu_()
        whole = torch.addbmm(torch.addmm(self.trunk_bias, context, self.reader), own, trunk).relu_()
        hidden = torch.baddbmm(of(self.second_bias), own, of(self.mixer))
        hidden = hidden.baddbmm_(whole.expand(len(own), -1, -1), of(self.listener)).relu_()
        curves = x[..., :SLICES].baddbmm(x[..., :SLICES], of(self.smoother), alpha=SMOOTHING)
        return curves.baddbmm_(hidden, of(self.head) @ self._basis).transpose(0, 1)

    @torch.no_grad()
    def act(
        self, wiring: Wiring, context: NDArray[np.float32], summaries: NDArray[np.float32]
    ) -> NDArray[np.float32]:
        """The same on arrays."""
        return self.forward(wiring, *map(torch.from_numpy, (context, summaries))).numpy()

    def update(self, batches: Iterable[tuple[Wiring, Lessons]], rate: float) -> None:
        """One step of Adam, which moves each curve to the mean of its targets."""
        self.optimiser.param_groups[0]["lr"] = rate
        self.optimiser.zero_grad()
        for wiring, lessons in batches:
            context, summaries, slices, targets, weights, _ = map(torch.from_numpy, lessons)
            entries = (self.forward(wiring, context, summaries) * slices).sum(dim=2)
            values = CURVE_GAIN * torch.sinh(CURVE_RATE * entries.detach().clamp(-1.05, 1.05))
            errors = values - targets
            entries.backward(weights * errors / len(entries))  # type: ignore[no-untyped-call]
        self.optimiser.step()

    @torch.no_grad()
    def layers(self, curved: Iterable[bool], shares: Iterable[float] = (1,)) -> tuple[Layer, ...]:
        """For `control_network.forward`, with a share of each group's correction.

        A group that is not `curved` gets its slices' mean.
        """
        head = torch.cat([self.head @ self._basis, SMOOTHING * self.smoother], 1)
        head *= torch.tensor([*shares])[:, None, None]
        head[:, -SLICES:] += torch.eye(SLICES)
        head = torch.where(torch.tensor([*curved])[:, None, None], head, head.mean(2, keepdim=True))
        pairs = (
            (self.encoder, self.first_bias[:, 0]),
            (torch.cat([self.reader, *self.trunk]), self.trunk_bias),
            (torch.cat([self.mixer, self.listener], dim=1), self.second_bias[:, 0]),
            (head, torch.zeros(len(head), SLICES)),
        )
        return tuple(
            Layer(weight.mT.detach().numpy().copy(), bias.detach().numpy().copy(), activation)
            for (weight, bias), activation in zip(pairs, ACTIVATIONS, strict=True)
        )
