"""A trained policy as an ONNX model, to run without Python."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from hubenv import HubError
from hubenv.base.extras import require
from hubenv.base.files import write_file
from hubenv.base.limits import SLICES
from hubenv.observation.entries import BOUND
from hubenv_agents.policies.control_network import WIDTH, Wiring
from hubenv_agents.policies.network import Layer
from hubenv_agents.policies.policy import Policy
from hubenv_agents.policies.price_profile import LEAST_SPREAD, NEAR, PriceProfile

OPSET, IR_VERSION = 17, 8
OPERATORS = {"tanh": "Tanh", "relu": "Relu", "asinh": "Asinh", "hardmax": "Hardmax"}


def export_onnx(
    policy: Policy, path: str | Path, *, raw: bool = False, overwrite: bool = False
) -> None:
    """Write a model from `observation` to `action`, both float32 with one row per case.

    It takes the environment's observations. With `raw` it takes each entry in its own unit, such
    as kW, and scales it itself. The model's metadata holds the names and scaling as `interface`.

    It gives the policy's actions to within 1e-4 under onnxruntime. With `raw`, `steps_left` is a
    count, and entries past the episode's end are ignored, even if NaN. A file that exists is kept
    unless `overwrite` is set.
    """
    if hasattr(policy, "act_on_outlooks"):
        raise HubError(
            "only a trained policy with a network can be exported. MPC and the planner solve a "
            "linear program in each step, which ONNX cannot hold. Run them with decide, or train "
            "the agent 'best'."
        )
    if not isinstance(policy, Policy):
        raise HubError(
            f"only a trained policy can be exported, not {type(policy).__name__}. Give what train "
            "returns, or what load_policy makes of a folder or of 'pretrained'."
        )
    graph = _Graph(onnx := require("onnx", "onnx"))
    x = _scaled(graph, "observation", policy) if raw else "observation"
    if isinstance(policy.inputs, Wiring):
        x = _controls(graph, x, policy.layers, policy.inputs)
    else:
        x = _feed_forward(graph, x, policy.layers, policy.inputs)
    graph.nodes.append(onnx.helper.make_node("Identity", [x], ["action"]))

    interface, helper = policy.interface, onnx.helper
    ends = [
        [helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, ["batch", len(entries)])]
        for name, entries in (
            ("observation", interface.observations),
            ("action", interface.actions),
        )
    ]
    model = helper.make_model(
        helper.make_graph(graph.nodes, "policy", *ends, graph.constants),
        opset_imports=[helper.make_opsetid("", OPSET)],
        ir_version=IR_VERSION,
        producer_name="hubenv",
    )
    helper.set_model_props(
        model, {"interface": interface.model_dump_json(), "raw": json.dumps(raw)}
    )
    onnx.checker.check_model(model, full_check=True)
    write_file(Path(path), model.SerializeToString(), overwrite=overwrite)


class _Graph:
    def __init__(self, onnx: Any) -> None:
        self._onnx = onnx
        self.nodes: list[Any] = []
        self.constants: list[Any] = []

    def add(self, operator: str, *inputs: Any, outputs: int = 1, **attributes: Any) -> str:
        """Append a node, and return the name of its first output. Numbers become constants."""
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        made = [f"{operator}_{len(self.nodes)}_{i}" for i in range(outputs)]
        self.nodes.append(self._onnx.helper.make_node(operator, names, made, **attributes))
        return made[0]

    def columns(self, x: str, indices: Any) -> str:
        return self.add("Gather", x, np.array(indices, dtype=np.int64), axis=1)

    def flag(self, comparison: str, left: Any, right: Any) -> str:
        """A comparison as 0 or 1."""
        return self.add("Cast", self.add(comparison, left, right), to=self._onnx.TensorProto.FLOAT)

    def _constant(self, values: Any) -> str:
        array = np.asarray(values)
        array = array.astype(np.int64 if array.dtype.kind == "i" else np.float32)
        name = f"constant_{len(self.constants)}"
        self.constants.append(self._onnx.numpy_helper.from_array(array, name))
        return name


def _scaled(graph: _Graph, x: str, policy: Policy) -> str:
    """As the environment shows it: scaled, cut off, and 0 past the episode's end."""
    entries = policy.interface.observations
    scaled = graph.add("Sub", x, [entry.offset for entry in entries])
    scaled = graph.add("Div", scaled, [entry.scale for entry in entries])
    scaled = graph.add("Clip", scaled, -BOUND, BOUND)
    if entries[0].name != "steps_left":  # A continuous hub has no end in sight.
        return scaled
    names = {entry.name for entry in entries}
    parts = [entry.name.rpartition("+") for entry in entries]
    leads = [float(k) + 0.5 if series in names and k.isdigit() else -1.0 for series, _, k in parts]
    return graph.add("Where", graph.add("Less", leads, graph.columns(x, [0])), scaled, 0.0)


def _feed_forward(
    graph: _Graph, x: str, layers: tuple[Layer, ...], profile: PriceProfile | None
) -> str:
    if profile:
        x = graph.add("Concat", x, *_profile(graph, x, profile), axis=1)
    for layer in layers:
        x = graph.add("Gemm", x, layer.weight, layer.bias, transB=1)
        if layer.activation == "clip":
            x = graph.add("Clip", x, -1.0, 1.0)
        else:
            x = graph.add(OPERATORS[layer.activation], x)
    return x


def _controls(graph: _Graph, x: str, layers: tuple[Layer, ...], wiring: Wiring) -> str:
    """`control_network.forward`, operator by operator. A control's arrays have it as first axis."""
    add, members, (encoder, trunk, mixer, head) = graph.add, list(wiring.members), layers

    def by_control(values: str) -> str:
        return add("Transpose", add("Reshape", values, [0, len(members), -1]), perm=[1, 0, 2])

    def by_case(values: str) -> str:
        return add("Flatten", add("Transpose", values, perm=[1, 0, 2]))

    def each(layer: Layer, first: str, width: int, second: str | None = None) -> str:
        weight = layer.weight.swapaxes(1, 2)
        parts = [(first, weight[:, :width]), *([(second, weight[:, width:])] if second else [])]
        products = [add("MatMul", part, add("Gather", w, members)) for part, w in parts]
        return add("Sum", *products, layer.bias[members, np.newaxis])

    summaries, width = (
        by_control(add("Slice", x, [-len(members) * WIDTH], [2**62], [1])),
        mixer.bias.shape[1],
    )
    own = add("Relu", each(encoder, summaries, WIDTH))
    pooled = add("Flatten", add("MatMul", wiring.pooling, add("Transpose", own, perm=[1, 0, 2])))
    if wiring.context:
        pooled = add("Concat", graph.columns(x, wiring.context), pooled, axis=1)
    whole = add("Relu", add("Gemm", pooled, trunk.weight, trunk.bias, transB=1))
    hidden = add("Relu", each(mixer, own, width, whole))
    curves = each(head, hidden, width, add("Slice", summaries, [0], [SLICES], [2]))
    return add("Clip", graph.columns(by_case(curves), wiring.entries), -1.0, 1.0)


def _profile(graph: _Graph, x: str, profile: PriceProfile) -> list[str]:
    """`PriceProfile.extend`, operator by operator."""
    add, columns, width = graph.add, graph.columns, profile.width
    steps, ranks = np.arange(width), np.array(profile.ranks)
    prices, present = columns(x, profile.first + steps), columns(x, [profile.first])
    count = add("Round", add("Mul", columns(x, [0]), float(profile.episode_steps or 0)))
    count = add("Clip", count, 1.0 if profile.episode_steps else float(width), float(width))
    remains = graph.flag("Less", steps.astype(float), count)

    def mean_of(values: str) -> str:
        return add("Div", add("ReduceSum", add("Mul", values, remains), [1]), count)

    rises = add("Mul", add("Sub", prices, present), remains)
    mean = mean_of(rises)
    off = add("Sub", rises, mean)
    spread = add("Add", add("Sqrt", mean_of(add("Mul", off, off))), LEAST_SPREAD)
    z = add("Div", rises, spread)

    def ranked(filler: str, largest: int) -> str:
        filled = add("Where", add("Greater", remains, 0.0), z, add(filler, z, axes=[1]))
        return columns(add("TopK", filled, [width], outputs=2, largest=largest), ranks)

    up_to = steps[:, np.newaxis] <= np.array(profile.leads)
    spans = [columns(z, steps[: lead + 1]) for lead in profile.leads]
    return [
        ranked("ReduceMax", largest=0),
        ranked("ReduceMin", largest=1),
        *(add(extreme, span, axes=[1]) for extreme in ("ReduceMin", "ReduceMax") for span in spans),
        *(
            add("Sqrt", add("MatMul", graph.flag(way, z, 0.0), up_to))
            for way in ("Less", "Greater")
        ),
        columns(z, steps[1 : 1 + NEAR]),
        add("Div", mean, spread),
        add("Log", spread),
        add("Add", mean, present),
        add("Reciprocal", count),
    ]
