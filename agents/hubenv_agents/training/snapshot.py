"""A snapshot's file: a checksum, then safetensors. Reading one can run no code."""

import hashlib
import json

import numpy as np
import safetensors.numpy

from hubenv_agents.learners.common.learner import Snapshot

_VALUES = "values.json"
_CHECKSUM_BYTES = 32


def encode(state: Snapshot) -> bytes:
    arrays = {name: np.array(array, order="C") for name, array in state.arrays.items()}
    arrays[_VALUES] = np.frombuffer(json.dumps(state.values).encode(), np.uint8)
    data = safetensors.numpy.save(arrays)
    return hashlib.sha256(data).digest() + data


def decode(contents: bytes) -> Snapshot | None:
    """The state, or None if the file is not as it was written."""
    data = contents[_CHECKSUM_BYTES:]
    if hashlib.sha256(data).digest() != contents[:_CHECKSUM_BYTES]:
        return None
    try:
        arrays = {name: array.copy() for name, array in safetensors.numpy.load(data).items()}
        return Snapshot(arrays, json.loads(arrays.pop(_VALUES).tobytes()))
    except (safetensors.SafetensorError, KeyError, ValueError):
        return None
