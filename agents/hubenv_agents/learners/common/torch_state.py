"""The state of networks, optimisers and global generators, as plain arrays."""

import random
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch

from hubenv_agents.learners.common.learner import Snapshot

Part = torch.nn.Module | torch.optim.Optimizer | torch.Tensor


def capture(**parts: Part) -> Snapshot:
    """A copy of each network's weights, each optimiser's moments and each tensor."""
    return Snapshot.of(
        **{
            name: Snapshot({key: t.detach().numpy().copy() for key, t in _tensors(part).items()})
            for name, part in parts.items()
        }
    )


def reinstate(state: Snapshot, **parts: Part) -> None:
    """Undo `capture`, in place. An optimiser's learning rate is left as it is."""
    for name, part in parts.items():
        tensors = {key: torch.tensor(array) for key, array in state.part(name).arrays.items()}
        if isinstance(part, torch.Tensor):
            part.data.copy_(tensors["value"])
        elif isinstance(part, torch.nn.Module):
            part.load_state_dict(tensors)
        else:
            moments: dict[int, dict[str, torch.Tensor]] = defaultdict(dict)
            for key, tensor in tensors.items():
                index, _, moment = key.partition(".")
                moments[int(index)][moment] = tensor
            part.load_state_dict({**part.state_dict(), "state": moments})


def _tensors(part: Part) -> dict[str, torch.Tensor]:
    if isinstance(part, torch.Tensor):
        return {"value": part}
    if isinstance(part, torch.nn.Module):
        return part.state_dict()
    moments = part.state_dict()["state"]
    return {f"{index}.{key}": t for index, each in moments.items() for key, t in each.items()}


class Generators:
    """A run's own copy of the global generators, from which Stable-Baselines3 draws."""

    def __init__(self, seed: int) -> None:
        self._held: tuple[Any, Any, torch.Tensor] = (
            random.Random(seed).getstate(),
            np.random.RandomState(seed).get_state(),
            torch.Generator().manual_seed(seed).get_state(),
        )

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Swap them in for the caller's, and run torch on one thread.

        The order of torch's sums depends on the number of threads, so one thread makes a seed's
        result independent of the number of cores. Networks this small gain little from more.
        """
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        self._swap()
        try:
            yield
        finally:
            self._swap()
            torch.set_num_threads(threads)

    def _swap(self) -> None:
        python, numpy, tensor = self._held
        self._held = random.getstate(), np.random.get_state(), torch.get_rng_state()  # noqa: NPY002
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002
        torch.set_rng_state(tensor)

    def state(self) -> Snapshot:
        python, (kind, words, *rest), tensor = self._held
        arrays = {"numpy": words, "torch": tensor.numpy()}
        return Snapshot(arrays, {"python": python, "numpy": [kind, *rest]})

    def restore(self, state: Snapshot) -> None:
        (version, words, gauss), (kind, *rest) = state.values["python"], state.values["numpy"]
        self._held = (
            (version, tuple(words), gauss),
            (kind, state.arrays["numpy"], *rest),
            torch.tensor(state.arrays["torch"]),
        )
