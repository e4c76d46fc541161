"""SAC, TD3 and DQN."""

import numpy as np
import pytest

from hubenv import HubVectorEnv, load
from hubenv_agents import load_policy, train
from hubenv_agents.learners.common.torch_state import Generators
from hubenv_agents.learners.registry import REGISTRY
from hubenv_agents.policies.network import forward
from hubenv_oracle import evaluate

pytestmark = pytest.mark.parametrize("agent", ["sac", "td3", "dqn"])


def brief(agent):
    sizes = {"envs": 8, "rollout_steps": 5, "gradient_steps": 3, "batch_size": 16}
    return REGISTRY[agent].settings(steps=160, checkpoints=4, buffer_steps=1000, **sizes)


def weights(policy):
    return b"".join(layer.weight.tobytes() + layer.bias.tobytes() for layer in policy.layers)


def test_solves_the_two_price_battery_at_another_size_and_currency(agent, battery_hub, tmp_path):
    hub = battery_hub(1e4, 150)
    settings = REGISTRY[agent].settings(
        steps=6144, envs=32, rollout_steps=8, gradient_steps=16, batch_size=64, checkpoints=4
    )
    train(hub, agent, settings=settings, out=tmp_path)
    assert evaluate(hub, load_policy(tmp_path, hub)).captured > 0.95


def test_the_policy_acts_as_the_model_does(agent):
    hub = load("district")
    with Generators(0).in_use():
        learner = REGISTRY[agent].build(hub, brief(agent), 0)
        learner.advance()
    seen, _ = HubVectorEnv(64, hub, action_mode="value").reset(seed=1)
    seen += np.random.default_rng(0).normal(size=seen.shape).astype(np.float32)
    wanted = learner.model.predict(learner.features.project(seen), deterministic=True)[0]
    if agent == "dqn":
        wanted = learner.model.env.env.table[wanted]
    assert len(np.unique(wanted, axis=0)) > 1
    layers = learner.features.fold(learner.actor())
    np.testing.assert_allclose(forward(layers, seen), wanted, atol=1e-4)
    np.testing.assert_allclose(forward(layers, seen[0]), wanted[0], atol=1e-4)


def test_the_seed_alone_decides_the_policy(agent, hub):
    first, again, other = (train(hub, agent, seed=s, settings=brief(agent)) for s in (1, 1, 2))
    assert weights(first) == weights(again) != weights(other)


def test_resuming_keeps_what_was_learned_and_refills_the_buffer(agent, hub):
    with Generators(0).in_use():
        first, second = (REGISTRY[agent].build(hub, brief(agent), 0) for _ in range(2))
        first.advance()
        first.advance()
        second.restore(first.state())
        before, after = first.state().part("torch").arrays, second.state().part("torch").arrays
        assert any("exp_avg" in name for name in before)
        np.testing.assert_equal(after, before)
        assert second.model.replay_buffer.size() == first.model.replay_buffer.size() == 10
        assert second.advance() == 120


def test_a_stopped_run_is_finished(agent, hub, tmp_path):
    def interrupt(done, *_):
        if done == 80:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(hub, agent, settings=brief(agent), out=tmp_path, progress=interrupt)
    seen = []
    train(hub, agent, settings=brief(agent), out=tmp_path, progress=lambda *c: seen.append(c[0]))
    assert seen == [80, 120, 160]
    assert len(load_policy(tmp_path).record.training["checkpoints"]) == 4
