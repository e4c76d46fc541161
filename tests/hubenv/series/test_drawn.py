import numpy as np
import pytest

import hubenv
from hubenv import HubError
from small_hubs import grid, hub_of, load


def drawn(hub, split, name="load"):
    return np.array([episode.series[name] for episode in hub.episodes(split)])


@pytest.mark.parametrize("minutes", [60, 15])
def test_drawn_days_have_the_stated_error_and_hourly_correlation(minutes):
    steps, hour = 1440 // minutes, 60 // minutes
    series = {"load": {"values": [10] * steps, "error": 0.1, "correlation": 0.7}}
    hub = hub_of(
        steps, {"series": series, "step_minutes": minutes}, grid=grid(), house=load("load")
    )
    days = drawn(hub, "train")
    assert (days.mean(), days.std()) == pytest.approx((10, 1), abs=0.05)
    correlation = np.corrcoef(days[:, hour:].ravel(), days[:, :-hour].ravel())[0, 1]
    assert correlation == pytest.approx(0.7, abs=0.02)
    assert (drawn(hub, "nominal") == 10).all()


def test_splits_are_fixed_and_share_no_day():
    hub, again = hubenv.load("village"), hubenv.load("village")
    days = np.concatenate([drawn(hub, s, "load_kw") for s in ("train", "validation", "test")])
    assert len(np.unique(days, axis=0)) == 1200
    np.testing.assert_array_equal(days[-100:], drawn(again, "test", "load_kw"))
    assert drawn(hub, "train", "pv_per_unit").max() == 1


def test_without_an_error_model_every_split_holds_the_one_episode():
    hub = hub_of(2, grid=grid(), house=load([1, 2]))
    assert [len(hub.episodes(split)) for split in hub.splits] == [1, 1, 1, 1]


def test_episodes_cannot_be_changed_by_accident():
    day = hubenv.load("village").episodes("test")[0]
    with pytest.raises(ValueError, match="read-only"):
        day.series["load_kw"][0] = 0
    with pytest.raises(HubError, match="needs 24 values"):
        day.replace(load_kw=[1, 2])
    with pytest.raises(HubError, match="Did you mean 'load_kw'"):
        day.replace(load=1)
