"""A feed-forward network in NumPy: all that a trained policy needs to act."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Saved policies refer to these by name, so a name keeps its meaning in every release.
# Each is one ONNX operator: Tanh, Relu, Clip, Hardmax, Asinh.
ACTIVATIONS: dict[str, Callable[[NDArray[np.float64]], NDArray[np.float64]]] = {
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "relu": lambda x: np.maximum(x, 0.0),
    "clip": lambda x: np.minimum(np.maximum(x, -1.0), 1.0),
    "hardmax": lambda x: (np.arange(x.shape[-1]) == x.argmax(-1)[..., None]).astype(x.dtype),
}


@dataclass(frozen=True, eq=False)
class Layer:
    """`activation(x @ weight.T + bias)`, with torch's layout of the weights."""

    weight: NDArray[np.float32]  # (outputs, inputs)
    bias: NDArray[np.float32]  # (outputs,)
    activation: str

    @cached_property
    def doubles(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The transposed weight and the bias, as `forward` uses them."""
        return np.ascontiguousarray(self.weight.swapaxes(-1, -2), float), self.bias.astype(float)


def forward(layers: tuple[Layer, ...], inputs: NDArray[Any]) -> NDArray[np.float32]:
    """Apply the layers to one input vector or to a batch of them."""
    # BLAS sums in an order that depends on the batch's size. In double precision the difference
    # is lost in the final rounding, so a day scores the same alone and in a batch.
    x = inputs.astype(np.float64)
    for layer in layers:
        weight, bias = layer.doubles
        x = ACTIVATIONS[layer.activation](x @ weight + bias)
    return x.astype(np.float32)
