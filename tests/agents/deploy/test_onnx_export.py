import json
from pathlib import Path

import numpy as np
import onnxruntime
import pytest

from hubenv import HubError, HubVectorEnv
from hubenv_agents import export_onnx, load_policy, train


@pytest.fixture(scope="module", params=["ppo", "sac", "dqn", "best", "generalist"])
def trained(request, dated_hub):
    hub = dated_hub()
    name = request.param
    policy = load_policy(name, hub) if name == "generalist" else train(hub, name, steps=4000)
    env = HubVectorEnv(8, hub, "test", **policy.env_options)
    seen = [env.reset(seed=0)[0]]
    for _ in range(23):
        seen.append(env.step(policy(seen[-1]))[0])
    return policy, np.concatenate(seen)


def run(path, inputs):
    session = onnxruntime.InferenceSession(path)
    return session.run(["action"], {"observation": inputs})[0], session.get_modelmeta()


def test_it_gives_the_same_actions(trained, tmp_path):
    policy, seen = trained
    export_onnx(policy, tmp_path / "policy.onnx")
    actions, about = run(tmp_path / "policy.onnx", seen)
    np.testing.assert_allclose(actions, policy(seen), atol=1e-4)
    assert json.loads(about.custom_metadata_map["interface"])["actions"] == [
        entry.model_dump() for entry in policy.interface.actions
    ]


def test_raw_inputs_are_scaled_inside_and_ignored_past_the_end(trained, tmp_path):
    policy, seen = trained
    export_onnx(policy, tmp_path / "raw.onnx", raw=True)
    offset, scale = np.array([[e.offset, e.scale] for e in policy.interface.observations]).T
    measured = (seen * scale + offset).astype(np.float32)
    far = [entry.name for entry in policy.interface.observations].index("load+23")
    measured[8:, far] = 1e6  # Only an episode's first step sees so far.
    measured[16:, far] = np.nan
    np.testing.assert_allclose(run(tmp_path / "raw.onnx", measured)[0], policy(seen), atol=1e-3)


@pytest.mark.parametrize(
    ("source", "hub"),
    [
        ("pretrained", "microgrid"),
        ("generalist", "residential"),
        (Path(__file__).parents[2] / "released/best-village", "village"),
    ],
)
def test_several_controls_and_the_first_releases_features(source, hub, tmp_path):
    policy = load_policy(source, hub)
    seen = HubVectorEnv(8, hub, **policy.env_options).reset(seed=0)[0]
    export_onnx(policy, tmp_path / "policy.onnx")
    np.testing.assert_allclose(run(tmp_path / "policy.onnx", seen)[0], policy(seen), atol=1e-4)


def test_nothing_is_overwritten_and_only_networks_are_exported(policy, hub, tmp_path):
    (tmp_path / "mine.onnx").write_text("mine")
    with pytest.raises(HubError, match=r"mine\.onnx exists.*overwrite=True"):
        export_onnx(policy, tmp_path / "mine.onnx")
    with pytest.raises(HubError, match="only a trained policy"):
        export_onnx(load_policy("idle", hub), tmp_path / "idle.onnx")
