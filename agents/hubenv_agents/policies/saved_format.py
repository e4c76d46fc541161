"""Format 1 of a saved policy: JSON and safetensors, so that loading can run no code."""

import hashlib
import json
from pathlib import Path
from typing import Any, Literal

import numpy as np
import safetensors.numpy
from pydantic import BaseModel, Field, ValidationError
from safetensors import SafetensorError

from hubenv import HubError
from hubenv_agents.policies.network import ACTIVATIONS, Layer
from hubenv_agents.policies.price_profile import PriceProfile
from hubenv_agents.policies.record import Record

FORMAT = 1
RECORD_FILE = "policy.json"
WEIGHTS_FILE = "weights.safetensors"
FILES = (WEIGHTS_FILE, RECORD_FILE)


class _Network(BaseModel):
    """Layer i is the tensors `layers.i.weight` and `layers.i.bias`, then `activations[i]`."""

    kind: Literal["mlp"]
    activations: list[str] = Field(min_length=1)
    price_profile: PriceProfile | None = None
    sha256: str  # safetensors has no checksum, and a changed weight would change scores silently


class _Document(Record):
    network: _Network
    checksum: str


def encode(
    layers: tuple[Layer, ...], record: Record, profile: PriceProfile | None = None
) -> dict[str, bytes]:
    """The contents of a policy's files, by name."""
    tensors = {}
    for index, layer in enumerate(layers):
        tensors[f"layers.{index}.weight"] = np.ascontiguousarray(layer.weight, dtype=np.float32)
        tensors[f"layers.{index}.bias"] = np.ascontiguousarray(layer.bias, dtype=np.float32)
    weights = safetensors.numpy.save(tensors)
    network = _Network(
        kind="mlp",
        activations=[layer.activation for layer in layers],
        price_profile=profile,
        sha256=hashlib.sha256(weights).hexdigest(),
    )
    document = {"format": FORMAT, "network": network.model_dump(), **record.model_dump(mode="json")}
    document["checksum"] = _checksum(document)
    return {WEIGHTS_FILE: weights, RECORD_FILE: json.dumps(document, indent=1).encode() + b"\n"}


def decode(folder: Path) -> tuple[tuple[Layer, ...], Record, PriceProfile | None]:
    """Read and check the policy in `folder`."""
    document, checksum = _read_document(folder / RECORD_FILE)
    layers = _read_layers(folder / WEIGHTS_FILE, document)
    if checksum != document.checksum:  # Last, since the other checks name the cause better.
        raise _damaged(folder / RECORD_FILE, "its 'interface' or 'network' has been changed")
    record = Record(**{key: getattr(document, key) for key in Record.model_fields})
    return layers, record, document.network.price_profile


def _checksum(content: dict[str, Any]) -> str:
    """Of the keys that affect how a policy runs, as they stand in the file."""
    text = json.dumps([content["interface"], content["network"]], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _damaged(path: Path, cause: str) -> HubError:
    return HubError(f"{path} is damaged: {cause}. Copy the policy's folder again, or retrain.")


def _read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise HubError(
            f"{path.parent} has no {path.name}. A policy is a folder written by `hubenv train`, "
            f"holding {RECORD_FILE} and {WEIGHTS_FILE}."
        ) from None
    except OSError as error:
        raise HubError(f"Cannot read {path}: {error.strerror}.") from None


def _read_document(path: Path) -> tuple[_Document, str]:
    """The document, and the checksum that it should have."""
    text = _read_bytes(path)
    try:
        content: Any = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise _damaged(path, f"it is not valid JSON ({error})") from None
    version = content.get("format") if isinstance(content, dict) else None
    if type(version) is not int or version < 1:
        raise _damaged(path, "'format' must be a whole number from 1 up")
    if version > FORMAT:
        raise HubError(
            f"{path} is in policy format {version}, and this release of hubenv reads formats up "
            f"to {FORMAT}. Upgrade hubenv to load it."
        )
    try:
        document = _Document.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        problem = first["msg"].removeprefix("Value error, ").rstrip(".")
        raise _damaged(path, f"key '{key}': {problem}") from None
    for name in document.network.activations:
        if name not in ACTIVATIONS:
            raise HubError(
                f"{path} uses the activation '{name}', and this release of hubenv knows only "
                f"{', '.join(ACTIVATIONS)}. Upgrade hubenv to load it."
            )
    return document, _checksum(content)


def _read_layers(path: Path, document: _Document) -> tuple[Layer, ...]:
    data = _read_bytes(path)
    if hashlib.sha256(data).hexdigest() != document.network.sha256:
        raise _damaged(path, f"its checksum is not the one in {RECORD_FILE}")
    try:
        tensors = safetensors.numpy.load(data)
    except (SafetensorError, KeyError) as error:  # KeyError: a type that NumPy lacks
        raise _damaged(path, f"it is not a safetensors file of float32 ({error})") from None

    layers = []
    width = len(document.interface.observations)
    if profile := document.network.price_profile:
        if not profile.fits(width):
            raise _damaged(path.with_name(RECORD_FILE), "its price_profile is out of range")
        width += profile.size
    for index, activation in enumerate(document.network.activations):
        weight, bias = (tensors.pop(f"layers.{index}.{part}", None) for part in ("weight", "bias"))
        if weight is None or bias is None:
            raise _damaged(path, f"layer {index} is missing")
        if bias.ndim != 1 or weight.shape != (len(bias), width):
            raise _damaged(
                path,
                f"layer {index} is given {width} inputs, but its weight has shape {weight.shape} "
                f"and its bias {bias.shape}",
            )
        if not all(part.dtype == np.float32 and np.isfinite(part).all() for part in (weight, bias)):
            raise _damaged(path, f"layer {index} holds values that are not finite float32 numbers")
        layers.append(Layer(weight, bias, activation))
        width = len(bias)
    if tensors:
        raise _damaged(path, f"{RECORD_FILE} has no layer for the tensor '{min(tensors)}'")
    if width != (actions := len(document.interface.actions)):
        raise _damaged(path, f"it gives {width} outputs, but {RECORD_FILE} names {actions} actions")
    return tuple(layers)
