import numpy as np
import pytest

from hubenv import HubEnv
from hubenv_agents import load_policy
from hubenv_agents.baselines.simple import Random
from hubenv_agents.deploy.loading import BUILT_IN
from hubenv_oracle import evaluate, rollout


def test_idle_pays_for_the_load_and_captures_nothing(hub):
    score = evaluate(hub, load_policy("idle", hub))
    assert score.cost == pytest.approx(5 * (5 * 0.1 + 3 * 0.3))
    assert score.captured == 0


@pytest.mark.parametrize("name", BUILT_IN)
def test_actions_lie_in_the_space_singly_and_in_batches(hub, name):
    hub = "village" if name == "pretrained" else hub  # Only presets have one.
    policy = load_policy(name, hub)
    env = HubEnv(hub, **policy.env_options)
    observation, _ = env.reset(seed=0)
    assert policy(observation) in env.action_space
    np.testing.assert_array_equal(policy(np.stack([observation] * 3)), [policy(observation)] * 3)


def test_random_is_uniform_and_follows_its_seed(hub):
    observations = np.random.default_rng(0).normal(size=(4000, 5))
    actions = Random(hub, seed=1)(observations)
    counts, _ = np.histogram(actions, bins=4, range=(-1, 1))
    assert counts.sum() == 4000
    assert counts.min() > 900
    np.testing.assert_array_equal(actions, Random(hub, seed=1)(observations))
    assert (actions != Random(hub, seed=2)(observations)).all()


def test_random_costs_the_same_on_a_day_whatever_else_is_scored(dated_hub):
    hub = dated_hub()
    policy, days = load_policy("random", hub), hub.episodes("test")
    together = rollout(hub, policy, days)["cost"]
    assert rollout(hub, policy, days[4:5])["cost"].item() == pytest.approx(together.iloc[4])
