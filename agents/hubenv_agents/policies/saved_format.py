"""A saved policy: JSON and safetensors, so that loading can run no code.

A feed-forward network is written in format 1, which every release reads. Format 2 is a planner's,
and format 3 a control network's.
"""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
import safetensors.numpy
from numpy.typing import NDArray
from pydantic import BaseModel, Field, ValidationError
from safetensors import SafetensorError

from hubenv import HubError
from hubenv_agents.policies import control_network
from hubenv_agents.policies.control_network import Wiring
from hubenv_agents.policies.network import ACTIVATIONS, Layer
from hubenv_agents.policies.price_profile import PriceProfile
from hubenv_agents.policies.record import Record

NETWORK_FORMAT, PLANNER_FORMAT, CONTROLS_FORMAT = 1, 2, 3
RECORD_FILE = "policy.json"
WEIGHTS_FILE = "weights.safetensors"
FILES = (WEIGHTS_FILE, RECORD_FILE)

Tensors = dict[str, NDArray[Any]]


class _Network(BaseModel):
    """Layer i is the tensors `layers.i.weight` and `layers.i.bias`, then `activations[i]`."""

    kind: Literal["mlp"]
    activations: list[str] = Field(min_length=1)
    price_profile: PriceProfile | None = None
    sha256: str  # safetensors has no checksum, and a changed weight would change scores silently


class _Controls(BaseModel):
    """The tensors are named as a `_Network`'s."""

    kind: Literal["controls"]
    wiring: Wiring
    sha256: str


class Planning(BaseModel):
    """What a planner has besides its arrays."""

    scenarios: int = Field(ge=1, le=64)
    axes: dict[str, list[str]]
    """The series, stores and prices that the arrays have an entry for, in their order."""


class _Planner(Planning):
    sha256: str


class _Document(Record):
    network: _Network
    checksum: str


class _ControlsDocument(Record):
    network: _Controls
    checksum: str


class _PlannerDocument(Record):
    planner: _Planner
    checksum: str


_Kind = TypeVar("_Kind", _Document, _ControlsDocument, _PlannerDocument)
Inputs = PriceProfile | Wiring | None


def encode(layers: tuple[Layer, ...], record: Record, inputs: Inputs = None) -> dict[str, bytes]:
    """The contents of a policy's files, by name."""
    tensors = {}
    for index, layer in enumerate(layers):
        tensors[f"layers.{index}.weight"] = np.ascontiguousarray(layer.weight, dtype=np.float32)
        tensors[f"layers.{index}.bias"] = np.ascontiguousarray(layer.bias, dtype=np.float32)
    weights = safetensors.numpy.save(tensors)
    sha256, activations = hashlib.sha256(weights).hexdigest(), [each.activation for each in layers]
    if isinstance(inputs, Wiring):
        controls = _Controls(kind="controls", wiring=inputs, sha256=sha256)
        return _files(CONTROLS_FORMAT, "network", controls, record, weights)
    network = _Network(kind="mlp", activations=activations, price_profile=inputs, sha256=sha256)
    return _files(NETWORK_FORMAT, "network", network, record, weights)


def encode_planner(tensors: Tensors, planning: Planning, record: Record) -> dict[str, bytes]:
    """The contents of a planner's files, by name."""
    weights = safetensors.numpy.save({k: np.asarray(v, order="C") for k, v in tensors.items()})
    planner = _Planner(**planning.model_dump(), sha256=hashlib.sha256(weights).hexdigest())
    return _files(PLANNER_FORMAT, "planner", planner, record, weights)


def _files(
    version: int, key: str, part: BaseModel, record: Record, weights: bytes
) -> dict[str, bytes]:
    document = {"format": version, key: part.model_dump(), **record.model_dump(mode="json")}
    document["checksum"] = _checksum(document, key)
    return {WEIGHTS_FILE: weights, RECORD_FILE: json.dumps(document, indent=1).encode() + b"\n"}


def decode(folder: Path) -> tuple[tuple[Layer, ...], Record, Inputs]:
    """Read and check the network in `folder`."""
    content = _read_content(path := folder / RECORD_FILE)
    if content["format"] == CONTROLS_FORMAT:
        wired = _validated(path, content, _ControlsDocument)
        layers = _read_control_layers(folder / WEIGHTS_FILE, wired)
        return layers, _unchanged(path, content, "network", wired), wired.network.wiring
    document = _validated(path, content, _Document)
    for name in document.network.activations:
        if name not in ACTIVATIONS:
            raise HubError(
                f"{path} uses the activation '{name}', and this release of hubenv knows only "
                f"{', '.join(ACTIVATIONS)}. Upgrade hubenv to load it."
            )
    layers = _read_layers(folder / WEIGHTS_FILE, document)
    return layers, _unchanged(path, content, "network", document), document.network.price_profile


def holds_planner(folder: Path) -> bool:
    """Whether the policy in `folder` is for `decode_planner`."""
    return bool(_read_content(folder / RECORD_FILE)["format"] == PLANNER_FORMAT)


def decode_planner(folder: Path, names: set[str]) -> tuple[Tensors, Planning, Record]:
    """Read and check the planner in `folder`, whose arrays must have these names."""
    content = _read_content(path := folder / RECORD_FILE)
    document = _validated(path, content, _PlannerDocument)
    tensors = _read_tensors(folder / WEIGHTS_FILE, document.planner.sha256)
    if odd := names ^ set(tensors):
        raise _damaged(folder / WEIGHTS_FILE, f"the tensor '{min(odd)}' is missing or unknown")
    planning = Planning(**document.planner.model_dump())
    return tensors, planning, _unchanged(path, content, "planner", document)


def _unchanged(path: Path, content: dict[str, Any], key: str, document: Record) -> Record:
    """The last check, since the others name the cause better."""
    if _checksum(content, key) != content["checksum"]:
        raise _damaged(path, f"its 'interface' or '{key}' has been changed")
    return Record(**{name: getattr(document, name) for name in Record.model_fields})


def _checksum(content: dict[str, Any], key: str) -> str:
    """Of the keys that affect how a policy runs, as they stand in the file."""
    text = json.dumps([content["interface"], content[key]], sort_keys=True)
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


def _read_content(path: Path) -> dict[str, Any]:
    text = _read_bytes(path)
    try:
        content: Any = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise _damaged(path, f"it is not valid JSON ({error})") from None
    version = content.get("format") if isinstance(content, dict) else None
    if type(version) is not int or version < 1:
        raise _damaged(path, "'format' must be a whole number from 1 up")
    if version > CONTROLS_FORMAT:
        raise HubError(
            f"{path} is in policy format {version}, and this release of hubenv reads formats up "
            f"to {CONTROLS_FORMAT}. Upgrade hubenv to load it."
        )
    return dict(content)


def _validated(path: Path, content: dict[str, Any], kind: type[_Kind]) -> _Kind:
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        problem = first["msg"].removeprefix("Value error, ").rstrip(".")
        raise _damaged(path, f"key '{key}': {problem}") from None


def _read_tensors(path: Path, sha256: str) -> Tensors:
    data = _read_bytes(path)
    if hashlib.sha256(data).hexdigest() != sha256:
        raise _damaged(path, f"its checksum is not the one in {RECORD_FILE}")
    try:
        return safetensors.numpy.load(data)
    except (SafetensorError, KeyError) as error:  # KeyError: a type that NumPy lacks
        raise _damaged(path, f"it is not a safetensors file of float32 ({error})") from None


def _take_layers(path: Path, sha256: str, activations: Sequence[str]) -> tuple[Layer, ...]:
    tensors, layers = _read_tensors(path, sha256), []
    for index, activation in enumerate(activations):
        weight, bias = (tensors.pop(f"layers.{index}.{part}", None) for part in ("weight", "bias"))
        if weight is None or bias is None:
            raise _damaged(path, f"layer {index} is missing")
        if not all(part.dtype == np.float32 and np.isfinite(part).all() for part in (weight, bias)):
            raise _damaged(path, f"layer {index} holds values that are not finite float32 numbers")
        layers.append(Layer(weight, bias, activation))
    if tensors:
        raise _damaged(path, f"{RECORD_FILE} has no layer for the tensor '{min(tensors)}'")
    return tuple(layers)


def _check_shape(path: Path, index: int, layer: Layer, shape: tuple[int, ...]) -> None:
    if (layer.weight.shape, layer.bias.shape) != (shape, shape[:-1]):
        raise _damaged(
            path,
            f"layer {index} is given {shape[-1]} inputs, but its weight has shape "
            f"{layer.weight.shape} and its bias {layer.bias.shape}",
        )


def _read_layers(path: Path, document: _Document) -> tuple[Layer, ...]:
    layers = _take_layers(path, document.network.sha256, document.network.activations)
    width = len(document.interface.observations)
    if profile := document.network.price_profile:
        if not profile.fits(width):
            raise _damaged(path.with_name(RECORD_FILE), "its price_profile is out of range")
        width += profile.size
    for index, layer in enumerate(layers):
        _check_shape(path, index, layer, (layer.bias.size, width))
        width = layer.bias.size
    if width != (actions := len(document.interface.actions)):
        raise _damaged(path, f"it gives {width} outputs, but {RECORD_FILE} names {actions} actions")
    return layers


def _read_control_layers(path: Path, document: _ControlsDocument) -> tuple[Layer, ...]:
    layers = _take_layers(path, document.network.sha256, control_network.ACTIVATIONS)
    wiring, interface = document.network.wiring, document.interface
    if not wiring.fits(len(interface.observations), len(interface.actions)):
        raise _damaged(path.with_name(RECORD_FILE), "its wiring is out of range")
    shapes = wiring.shapes(layers[0].bias.size // len(wiring.groups), layers[1].bias.size)
    for index, (layer, shape) in enumerate(zip(layers, shapes, strict=True)):
        _check_shape(path, index, layer, shape)
    return layers
