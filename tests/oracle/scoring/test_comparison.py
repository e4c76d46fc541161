import dataclasses

import numpy as np
import pytest

from hubenv import HubError
from hubenv_oracle import compare, evaluate
from hubenv_oracle.scoring.intervals import mean_interval
from small_hubs import battery, grid, hub_of, load, site, site_table


def idle(observation):
    return [0.0]


def shifting(observation):
    return [0.5 if observation[0] == 1 else -0.5]


def drawn_hub(power_kw=10):
    series = {"price": {"values": [0.1, 0.3], "error": 0.2}}
    store = battery(max_charge_kw=10, max_discharge_kw=10)
    return hub_of(2, {"series": series}, grid=grid("price"), house=load(power_kw), battery=store)


@pytest.fixture(scope="module")
def scores():
    return [evaluate(drawn_hub(), policy, episodes=30) for policy in (shifting, idle)]


def shifted(score, by):
    table = score.episodes.assign(cost=score.episodes["cost"] + by)
    return dataclasses.replace(score, episodes=table)


def test_the_difference_is_the_mean_saving_per_episode(scores):
    prices = np.array([each.series["price"] for each in drawn_hub().episodes("test")[:30]])
    differences = 5 * (prices[:, 0] - prices[:, 1])
    result = compare(*scores)
    assert result.difference == pytest.approx(differences.mean())
    assert result.interval == pytest.approx(mean_interval(differences))
    assert result.within_noise is False
    assert compare(*scores) == result != compare(*scores, seed=1)


def test_pairing_finds_a_difference_far_below_the_spread_of_costs(scores):
    score = scores[0]
    assert score.episodes["cost"].std() > 0.1
    assert compare(shifted(score, 0.001), score).within_noise is False
    assert compare(shifted(score, 0.001 + np.tile([0.1, -0.1], 15)), score).within_noise is True
    assert compare(shifted(score, 1e-12), score).within_noise is True


def test_half_of_every_days_saving_is_known_exactly(scores):
    assert scores[0].captured_interval == pytest.approx((0.5, 0.5))


def test_dated_episodes_are_resampled_in_blocks(tmp_path):
    hub = site(tmp_path, site_table(days=45))
    a, b = (evaluate(hub, policy) for policy in (shifting, idle))
    starts, table = np.array([each.times[0] for each in hub.episodes("test")]), a.episodes
    saved, possible = table["idle"] - table["cost"], table["idle"] - table["optimum"]
    assert compare(b, a).interval == pytest.approx(mean_interval(saved, starts=starts))
    assert compare(b, a).interval != pytest.approx(mean_interval(saved))
    assert a.captured_interval == mean_interval(saved, possible, starts=starts)
    assert a.captured_interval[0] < a.captured < a.captured_interval[1]


def test_one_episode_cannot_tell():
    a, b = (evaluate(drawn_hub(), policy, episodes=1) for policy in (shifting, idle))
    result = compare(a, b)
    assert (result.interval, result.within_noise, a.captured_interval) == (None, None, None)


def test_scores_that_are_not_paired_are_refused(scores):
    with pytest.raises(HubError, match="different episodes"):
        compare(scores[0], evaluate(drawn_hub(), idle, episodes=3))
    with pytest.raises(HubError, match="different hubs"):
        compare(scores[0], evaluate(drawn_hub(12), idle, episodes=30))
    with pytest.raises(HubError, match="not a float"):
        compare(scores[0], 0.5)
    with pytest.raises(HubError, match="seed must be"):
        compare(*scores, seed=-1)
