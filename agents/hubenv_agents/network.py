"""A feed-forward network in NumPy: all that a trained policy needs to act."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# Saved policies refer to these by name, so a name keeps its meaning in every release.
# Each is one ONNX operator: Tanh, Relu, Clip.
ACTIVATIONS: dict[str, Callable[[NDArray[np.float64]], NDArray[np.float64]]] = {
    "tanh": np.tanh,
    "relu": lambda x: np.maximum(x, 0.0),
    "clip": lambda x: np.clip(x, -1.0, 1.0),
}


@dataclass(frozen=True, eq=False)
class Layer:
    """`activation(x @ weight.T + bias)`, with torch's layout of the weights."""

    weight: NDArray[np.float32]  # (outputs, inputs)
    bias: NDArray[np.float32]  # (outputs,)
    activation: str


def forward(layers: tuple[Layer, ...], inputs: NDArray[np.float32]) -> NDArray[np.float32]:
    """Apply the layers to one input vector or to a batch of them."""
    # BLAS sums in an order that depends on the batch's size. In double precision the difference
    # is lost in the final rounding, so a day scores the same alone and in a batch.
    x = inputs.astype(np.float64)
    for layer in layers:
        x = ACTIVATIONS[layer.activation](x @ layer.weight.T + layer.bias)
    return x.astype(np.float32)
