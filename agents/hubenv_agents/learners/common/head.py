"""Curves from few outputs: a level and a slope for each, in place of every slice.

Noise on free slices mostly cancels, as the dispatch sorts them, so it would explore very little.
"""

from typing import Any

import numpy as np
from gymnasium.spaces import Box
from gymnasium.vector import VectorActionWrapper, VectorEnv
from gymnasium.vector.utils import batch_space
from scipy.linalg import block_diag

from hubenv import HubVectorEnv
from hubenv.observation.scaling import scaling_of
from hubenv_agents.policies.network import Layer, forward

LEVEL = 0.6
"""The middle of the curve at an output of 1: about as far as value mode reaches."""
SLOPE = 0.3
"""How far the curve's ends lie from its middle at an output of 0. At -1 it is flat."""


class CurveHead(VectorActionWrapper):
    """Takes two outputs for each curve of `core`, and one for each other entry."""

    def __init__(self, env: VectorEnv[Any, Any, Any], core: HubVectorEnv) -> None:
        super().__init__(env)
        slices = core.interface.slices or 1
        tilt = SLOPE * (1 - (2 * np.arange(slices) + 1) / slices)
        curve = np.column_stack([np.full(slices, LEVEL), tilt]), tilt
        alone = np.ones((1, 1)), np.zeros(1)
        parts = [curve if lever.has_curve else alone for lever in scaling_of(core.hub).levers]
        weights, biases = zip(*parts, strict=True)
        weight, bias = block_diag(*weights), np.concatenate(biases)
        self.layer = Layer(weight.astype(np.float32), bias.astype(np.float32), "clip")
        """The same map, as a policy's last layer."""
        self.single_action_space = Box(-1.0, 1.0, weight.shape[1:], np.float32)
        self.action_space = batch_space(self.single_action_space, env.num_envs)

    def actions(self, actions: Any) -> Any:
        return forward((self.layer,), actions)
