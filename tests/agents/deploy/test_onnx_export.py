import json

import numpy as np
import onnxruntime
import pytest

from hubenv import HubError, HubVectorEnv
from hubenv_agents import export_onnx, load_policy, train


@pytest.fixture(scope="module", params=["ppo", "sac", "dqn", "best"])
def trained(request, dated_hub):
    hub = dated_hub()
    policy = train(hub, request.param, steps=4000)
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
    assert json.loads(about.custom_metadata_map["interface"])["actions"][0]["name"] == "battery"


def test_raw_inputs_are_scaled_inside_and_ignored_past_the_end(trained, tmp_path):
    policy, seen = trained
    export_onnx(policy, tmp_path / "raw.onnx", raw=True)
    offset, scale = np.array([[e.offset, e.scale] for e in policy.interface.observations]).T
    measured = (seen * scale + offset).astype(np.float32)
    measured[8:, -1] = 1e6  # 23 hours ahead, which only an episode's first step has.
    measured[16:, -1] = np.nan
    np.testing.assert_allclose(run(tmp_path / "raw.onnx", measured)[0], policy(seen), atol=1e-3)


def test_nothing_is_overwritten_and_only_networks_are_exported(policy, hub, tmp_path):
    (tmp_path / "mine.onnx").write_text("mine")
    with pytest.raises(HubError, match=r"mine\.onnx exists.*overwrite=True"):
        export_onnx(policy, tmp_path / "mine.onnx")
    with pytest.raises(HubError, match="only a trained policy"):
        export_onnx(load_policy("idle", hub), tmp_path / "idle.onnx")
