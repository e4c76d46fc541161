"""A network with a part for each control, which reads its summary and gives its curve.

    own    = relu(encoder(summary))                          for each control
    whole  = relu(trunk(context, each group's mean of own))  once
    hidden = relu(mixer(own, whole))                         for each control
    curve  = clip(head(hidden, the price taker's curve))

The controls of a group share their weights, so those layers have a first axis for the group.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt

from hubenv.base.limits import SLICES
from hubenv.observation.summary import FIXED, MOVING
from hubenv_agents.policies.network import Layer

ENV_OPTIONS = {"action_mode": "curve", "slices": SLICES, "indexed": True, "summary": True}
ACTIVATIONS = ("relu", "relu", "relu", "clip")
WIDTH = len(MOVING) + len(FIXED)
"""A control's entries of the observation."""


class Wiring(BaseModel):
    """How a hub's observation and action are joined to the network."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    context: tuple[NonNegativeInt, ...]
    """The entries of the observation that the trunk reads."""
    groups: tuple[str, ...] = Field(min_length=1)
    members: tuple[NonNegativeInt, ...] = Field(min_length=1)
    """Each control's group."""
    curved: tuple[bool, ...]
    """Whether each control has an entry for each slice. If not, it gets the first."""

    @cached_property
    def pooling(self) -> NDArray[np.float64]:
        """By group and control, the weight in the group's mean."""
        member = np.equal.outer(np.arange(len(self.groups)), self.members)
        return np.asarray(member / np.maximum(member.sum(axis=1, keepdims=True), 1))

    @cached_property
    def entries(self) -> NDArray[np.intp]:
        """Which of all controls' slices make the action."""
        wanted = np.array(self.curved)[:, np.newaxis] | (np.arange(SLICES) == 0)
        return np.flatnonzero(wanted)

    def split(self, seen: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """A batch's context, and by case and control its summaries."""
        own = seen[:, seen.shape[1] - len(self.members) * WIDTH :]
        return seen.take(self.context, axis=1), own.reshape(len(seen), len(self.members), WIDTH)

    def shapes(self, own: int, whole: int) -> list[tuple[int, ...]]:
        """Those of the layers' weights, for these widths."""
        groups = len(self.groups)
        return [
            (groups, own, WIDTH),
            (whole, len(self.context) + groups * own),
            (groups, own, own + whole),
            (groups, SLICES, own + SLICES),
        ]

    def fits(self, observations: int, actions: int) -> bool:
        """Whether every index is in range."""
        return (
            len(self.curved) == len(self.members)
            and max(self.members) < len(self.groups)
            and max(self.context, default=0) < observations >= len(self.members) * WIDTH
            and len(self.entries) == actions
        )


def forward(layers: tuple[Layer, ...], wiring: Wiring, seen: NDArray[Any]) -> NDArray[np.float32]:
    """The actions for a batch of observations, in double precision as `network.forward`."""

    def each(layer: Layer, *parts: NDArray[np.float64]) -> NDArray[np.float64]:
        (weight, bias), x = layer.doubles, np.concatenate(parts, axis=2)
        return np.array([x[c] @ weight[g] + bias[g] for c, g in enumerate(wiring.members)])

    (encoder, trunk, mixer, head), cases = layers, len(seen)
    context, summaries = wiring.split(seen.astype(np.float64))
    summaries = summaries.transpose(1, 0, 2)
    own = np.maximum(each(encoder, summaries), 0.0)
    pooled = np.tensordot(wiring.pooling, own, axes=1)
    whole = np.concatenate([context, *pooled], axis=1) @ trunk.doubles[0] + trunk.doubles[1]
    wholes = np.broadcast_to(np.maximum(whole, 0.0), (len(own), *whole.shape))
    curves = each(head, np.maximum(each(mixer, own, wholes), 0.0), summaries[..., :SLICES])
    flat = curves.transpose(1, 0, 2).reshape(cases, len(own) * SLICES)
    return np.clip(flat[:, wiring.entries], -1.0, 1.0).astype(np.float32)
