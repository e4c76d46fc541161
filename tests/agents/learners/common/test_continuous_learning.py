import numpy as np
import pandas as pd
import pytest
import torch
from gymnasium.vector import AutoresetMode

from hubenv import HubVectorEnv
from hubenv_agents import BestSettings, PPOSettings, load_policy, train
from hubenv_agents.learners.common.augmentation import to_draw_from, with_other_prices
from hubenv_agents.learners.common.shaping import ShapedReward
from hubenv_agents.learners.common.weather_mixing import with_mixed_weather
from hubenv_agents.learners.registry import REGISTRY
from hubenv_agents.training.checkpoints import Checkpoints
from hubenv_oracle import evaluate
from running_sites import estate, home
from small_hubs import grid, site_table

BRIEF = {
    "ppo": PPOSettings(steps=768, envs=8, hidden=(8,), augmented_steps=1200, checkpoints=2),
    "best": BestSettings(steps=4000, envs=32, hidden=(8,), checkpoints=2),
}


def learner_of(agent, hub):
    settings = REGISTRY[agent].settings(envs=2, rollout_steps=6, hidden=(8,), augmented_steps=0)
    return REGISTRY[agent].build(hub, settings, 0)


def test_ppo_adds_the_value_of_a_windows_last_state():
    rewards = []
    for value in (0.0, 100.0):
        learner = learner_of("ppo", home(episode_steps=3))
        model = learner.model
        model.policy.predict_values = lambda seen, v=value: torch.full((len(seen), 1), v)
        model.train = lambda: None
        learner.advance()
        rewards.append(model.rollout_buffer.rewards.copy())
    assert model.gamma == pytest.approx(np.exp(-1 / 48))
    expected = 100 * model.gamma * np.array([[0, 0, 1, 0, 0, 1]] * 2).T
    np.testing.assert_allclose(rewards[1] - rewards[0], expected, atol=1e-4)


@pytest.mark.parametrize("agent", ["sac", "td3", "dqn"])
def test_a_replay_buffer_goes_on_past_a_windows_end(agent):
    learner = learner_of(agent, home(episode_steps=3))
    learner.advance()
    buffer = learner.model.replay_buffer
    assert buffer.dones[:6, 0].tolist() == [0, 0, 1, 0, 0, 1]
    assert not buffer.sample(100).dones.any()
    # The clock moves on by an hour there too, where the next window's would jump.
    clock = learner.features._matrix[:2, :2].inverse().numpy()
    now, after = (
        (seen[:6, :, :2] @ clock.T + learner.features._mean[:2].numpy()) @ [1j, 1]
        for seen in (buffer.observations, buffer.next_observations)
    )
    np.testing.assert_allclose(np.angle(after / now), np.pi / 12, atol=1e-4)


def test_a_step_earns_the_same_whether_or_not_a_window_ends_with_it():
    hub, rng = estate(episode_steps=5), np.random.default_rng(0)
    short = HubVectorEnv(32, hub, autoreset_mode=AutoresetMode.SAME_STEP)
    ShapedReward(short).reset(seed=0)
    drawn = [each.episode for each in short.get_state()]
    drawn = [w for w in drawn if w.first + 6 <= w.run.steps]
    actions, earned = rng.uniform(-1, 1, (5, len(drawn), len(short.action_names))), []
    for steps in (5, 6):
        windows = [w.of(w.run, w.first, steps, w.initial) for w in drawn]
        env = HubVectorEnv(len(drawn), hub, autoreset_mode=AutoresetMode.SAME_STEP)
        (env := ShapedReward(env)).reset(options={"episode": windows})
        results = [env.step(action) for action in actions]
        assert results[-1][3].all() == (steps == 5)
        earned.append([each[1] for each in results])
    np.testing.assert_allclose(*earned, atol=1e-5)


def test_ppo_learns_a_two_price_battery():
    hub = home(devices={"grid": grid({"17-21": 0.3, "other": 0.1})})
    policy = train(hub, settings=PPOSettings(steps=30_000, envs=64, augmented_steps=0))
    assert evaluate(hub, policy).captured > 0.9


def test_added_runs_keep_the_clock_and_the_gaps():
    table = site_table(31).iloc[5:]
    table["price"] = 1.0 + pd.to_datetime(table.index).hour
    hub = home(table.drop(table.index[200:230]), series={"gaps": "skip"})
    weeks = with_other_prices(hub, steps=3000, price_spread=1.0, seed=0)
    runs = to_draw_from(hub, with_mixed_weather(hub, weeks, 3000, 0))
    own = hub.episodes("train")
    assert len(own) == 2
    assert 3000 <= sum(run.steps for run in runs) < 3200
    for i, run in enumerate(runs):
        np.testing.assert_equal(run.times, own[i % 2].times[: run.steps])
        np.testing.assert_allclose(run.series["price"], 1 + pd.DatetimeIndex(run.times).hour)
        ratio = run.series["load"] / own[i % 2].series["load"][: run.steps]
        assert (ratio == 1).all() == (i < 2)


def weights(policy):
    return np.concatenate([layer.weight.ravel() for layer in policy.layers])


@pytest.mark.parametrize("agent", BRIEF)
def test_learning_sees_only_the_training_split(agent):
    table = site_table(31)
    other = table.copy()
    other.iloc[21 * 24 :] *= 0.7
    last = BRIEF[agent].model_copy(update={"checkpoints": 1})
    first, second = (train(home(each), agent, settings=last) for each in (table, other))
    np.testing.assert_equal(weights(first), weights(second))


@pytest.mark.parametrize(("agent", "pooled"), [("ppo", False), ("best", False), ("best", True)])
def test_a_stopped_run_resumes_exactly(agent, pooled, tmp_path):
    hub = estate(episode_steps=30, charger={"pooled": pooled})

    def stop(done, total, _):
        if done > total / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(hub, agent, settings=BRIEF[agent], out=tmp_path, progress=stop)
    starts = []
    train(hub, agent, settings=BRIEF[agent], out=tmp_path, progress=lambda n, *_: starts.append(n))
    resumed, whole = load_policy(tmp_path, hub), train(hub, agent, settings=BRIEF[agent])
    assert starts[0] > 0
    assert resumed.record.training == whole.record.training
    np.testing.assert_equal(weights(resumed), weights(whole))
    assert resumed.record.hub["devices"]["park"]["sessions"] == "a table of 60 sessions"


def test_validation_plays_a_few_weeks_of_a_long_run():
    hub = home(site_table(300), series={"test_from": "2024-10-20"})
    episodes = Checkpoints(hub)._episodes
    assert (len(episodes), max(each.steps for each in episodes)) == (16, 168)
    assert (episodes[0].id, episodes[-1].id) == ("2024-01-22", "2024-10-14")
