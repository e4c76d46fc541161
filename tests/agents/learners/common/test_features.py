import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from hubenv import HubVectorEnv
from hubenv_agents.learners.common.features import Features
from hubenv_agents.policies.network import Layer, forward


def features_of(hub, **options):
    env = HubVectorEnv(32, hub, autoreset_mode=AutoresetMode.SAME_STEP, **options)
    return Features(
        env,
        env.observation_names,
        hub.price_series,
        components=2,
        price_components=5,
        episode_steps=hub.episode_steps,
        seed=0,
    )


@pytest.mark.parametrize(("hours", "components"), [(24, 2 + 5), (3, 2 + 3), (0, 0)])
def test_the_present_is_kept_and_each_look_ahead_is_condensed(dated_hub, hours, components):
    features = features_of(dated_hub(), lookahead_hours=hours)
    present = [name for name in features.unwrapped.observation_names if "+" not in name]
    seen = [features.reset(seed=0)[0]]
    for action in np.random.default_rng(0).uniform(-1, 1, (24, 32, 1)).astype(np.float32):
        observations, *_, info = features.step(action)
        seen.append(observations)
    assert info["final_obs"].shape == observations.shape == (32, len(present) + components)
    spreads = np.concatenate(seen[:-1]).std(axis=0)
    np.testing.assert_allclose(spreads[len(present) :], 1, atol=0.05)
    assert spreads.max() < 1.1


def test_a_folded_network_gives_the_same_actions_from_plain_observations(dated_hub):
    features = features_of(dated_hub())
    observations, _ = features.unwrapped.reset(seed=1)
    inputs = features.project(observations)
    rng = np.random.default_rng(0)
    weight = rng.normal(0, 0.2, (3, inputs.shape[1])).astype(np.float32)
    layers = (Layer(weight, rng.normal(0, 0.2, 3).astype(np.float32), "tanh"),)
    np.testing.assert_allclose(
        forward(features.fold(layers), observations), forward(layers, inputs), atol=1e-5
    )
