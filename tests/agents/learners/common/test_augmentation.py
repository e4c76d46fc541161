import numpy as np
import pytest

import hubenv
from hubenv_agents.learners.common.augmentation import with_other_prices, with_price_spikes


def test_added_days_are_training_loads_under_rescaled_training_prices(dated_hub):
    hub = dated_hub()
    days = hub.episodes("train")
    loads = np.array([day.series["load"] for day in days])
    prices = np.array([day.series["price"] for day in days])

    episodes = with_other_prices(hub, steps=200 * 24, price_spread=2.0, seed=0)

    assert len(episodes) == 200
    assert [episode.id for episode in episodes[: len(days)]] == [day.id for day in days]
    factors, pairs = [], set()
    for episode in episodes[len(days) :]:
        (load_day,) = np.flatnonzero((loads == episode.series["load"]).all(axis=1))
        ratios = episode.series["price"] / prices
        (price_day,) = np.flatnonzero(np.ptp(ratios, axis=1) < 1e-9)
        factors.append(ratios[price_day, 0])
        pairs.add((load_day, price_day))
    assert 0.5 <= min(factors) < 0.6
    assert 1.7 < max(factors) <= 2.0
    assert len(pairs) > 100


def test_hubs_without_a_dated_table_keep_their_training_split(hub):
    for each in (hub, hubenv.load("village")):
        episodes = with_other_prices(each, steps=10**6, price_spread=2.0, seed=0)
        assert [e.id for e in episodes] == [e.id for e in each.episodes("train")]


def test_some_added_days_get_a_price_spike_and_no_real_day_does(dated_hub):
    hub = dated_hub()
    episodes = with_other_prices(hub, steps=500 * 24, price_spread=1.0, seed=0)
    pairs = zip(with_price_spikes(hub, episodes, seed=0), episodes, strict=True)
    rises = np.array([new.series["price"] / old.series["price"] for new, old in pairs])
    assert np.all(rises[: len(hub.episodes("train"))] == 1)
    assert np.mean(rises.max(axis=1) > 1) == pytest.approx(0.1, abs=0.04)
    assert rises.min() == 1
    assert 7 < rises.max() <= 10
