"""Curve mode and indexing in the agents from Stable-Baselines3."""

import numpy as np
import onnxruntime
import pytest

from hubenv import HubError, HubVectorEnv
from hubenv_agents import DQNSettings, PPOSettings, export_onnx, load_policy, train
from hubenv_agents.learners.common.head import CurveHead
from hubenv_agents.learners.common.torch_state import Generators
from hubenv_agents.learners.registry import REGISTRY
from hubenv_agents.policies.record import Record
from hubenv_oracle import evaluate
from running_sites import estate

BRIEF = {"steps": 80, "envs": 8, "rollout_steps": 5, "augmented_steps": 0, "checkpoints": 1}


def test_a_curve_has_a_level_and_a_slope_and_a_demand_charge_one_output():
    env = HubVectorEnv(1, estate(), action_mode="curve")
    head = CurveHead(env, env)
    outputs = np.zeros((1, 2 * (len(env.action_names) // 4) + 1))
    assert outputs.shape == head.action_space.shape
    outputs[0, :5] = 0.7, 0.5, -1, 0, 1
    expected = [0.7, *[0.3] * 4, 0.45, 0.15, -0.15, -0.45, 0.225, 0.075, -0.075, -0.225]
    assert head.actions(outputs)[0, :13] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("agent", "market", "given", "expected"),
    [
        ("ppo", True, {}, ("curve", True)),
        ("sac", True, {"lookahead_hours": 0}, ("curve", True)),
        ("td3", True, {"indexed": False}, ("curve", False)),
        ("dqn", True, {}, ("value", True)),
        ("ppo", True, {"action_mode": "power"}, ("power", False)),
        ("ppo", False, {}, ("value", False)),
        ("sac", False, {"action_mode": "curve", "indexed": True}, ("curve", True)),
    ],
)
def test_the_policy_takes_the_actions_of_training(hub, dated_hub, agent, market, given, expected):
    hub, settings = dated_hub() if market else hub, REGISTRY[agent].settings(**BRIEF, **given)
    with Generators(0).in_use():
        learner = REGISTRY[agent].build(hub, settings, 0)
        learner.advance()
    interface = learner.interface
    assert (interface.action_mode, interface.indexed) == expected
    seen, _ = HubVectorEnv(16, hub, **interface.env_options).reset(seed=1)
    wanted = learner.model.predict(learner.features.project(seen), deterministic=True)[0]
    env = learner.model.env.env
    while env is not env.unwrapped:
        wanted = env.actions(wanted[:8]) if hasattr(env, "actions") else wanted[:8]
        env = env.env
    policy = learner.policy(Record.model_construct(interface=interface))
    np.testing.assert_allclose(policy(seen[:8]), wanted, atol=1e-4)


def test_ppo_solves_the_two_price_battery_with_curves_and_is_deployed(hub, tmp_path):
    settings = PPOSettings(
        action_mode="curve", indexed=True, steps=4096, envs=32, rollout_steps=8, checkpoints=2
    )
    train(hub, settings=settings, out=tmp_path / "run")
    policy = load_policy(tmp_path / "run", hub)
    assert evaluate(hub, policy).captured > 0.95
    export_onnx(policy, tmp_path / "policy.onnx")
    seen, _ = HubVectorEnv(2, hub, **policy.env_options).reset(seed=0)
    session = onnxruntime.InferenceSession(tmp_path / "policy.onnx")
    np.testing.assert_allclose(session.run(None, {"observation": seen})[0], policy(seen), atol=1e-4)


def test_what_cannot_go_together_is_refused(hub):
    with pytest.raises(HubError, match="should be 'value' or 'power'"):
        DQNSettings(action_mode="curve")
    with pytest.raises(HubError, match='needs action_mode="value" or "curve"'):
        train(hub, settings=PPOSettings(action_mode="power", indexed=True))
