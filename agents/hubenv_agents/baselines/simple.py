"""The two policies at the foot of the ladder."""

import hashlib

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hubenv import Hub
from hubenv.simulation.interfaces import interface_of


class Idle:
    """All zeros in power mode: the policy that every saving is measured from."""

    batched = True

    def __init__(self, hub: Hub) -> None:
        self.env_options = {"action_mode": "power"}
        self._width = len(interface_of(hub).actions)

    def __call__(self, observation: ArrayLike) -> NDArray[np.float32]:
        return np.zeros((*np.shape(observation)[:-1], self._width), dtype=np.float32)


class Random:
    """Uniform set points in power mode.

    The draw is a hash of the seed and the observation. A running generator would make an
    episode's cost depend on which episodes were scored before it or beside it.
    """

    batched = True

    def __init__(self, hub: Hub, seed: int = 0) -> None:
        self.env_options = {"action_mode": "power"}
        self._width = len(interface_of(hub).actions)
        self._salt = f"{seed}:".encode()

    def __call__(self, observation: ArrayLike) -> NDArray[np.float32]:
        rows = np.asarray(observation, dtype="<f4")
        digests = b"".join(
            hashlib.shake_128(self._salt + row.tobytes()).digest(4 * self._width)
            for row in np.atleast_2d(rows)
        )
        draws = np.frombuffer(digests, dtype="<i4").reshape(*rows.shape[:-1], self._width)
        return np.asarray(draws / 2.0**31, dtype=np.float32)
