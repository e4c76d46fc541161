"""The entries of an observation that depend on the calendar and on the length of a step."""

import numpy as np
import pytest

from hubenv import HubEnv
from small_hubs import grid, hub_of, load, only, site, site_table


def at_start(env, episode):
    observation, _ = env.reset(options={"episode": episode})
    entries = zip(env.interface.observations, observation, strict=True)
    return {entry.name: value * entry.scale + entry.offset for entry, value in entries}


def test_the_weekend_is_saturday_and_sunday(tmp_path):
    hub = site(tmp_path, site_table())
    env, week = HubEnv(hub), hub.episodes("train")[:7]
    assert week[0].id == "2024-01-01"  # A Monday.
    assert [at_start(env, day)["weekend"] for day in week] == [0, 0, 0, 0, 0, 1, 1]


def test_a_deviation_fades_by_the_hour_and_not_by_the_step():
    typical = np.arange(10.0, 19)
    series = {"load": {"values": typical.tolist(), "correlation": 0.5}}
    hub = hub_of(9, {"series": series, "step_minutes": 15}, grid=grid(), house=load("load"))
    seen = at_start(HubEnv(hub), only(hub).replace(load=1.4 * typical))
    assert (seen["load+4"], seen["load+8"]) == pytest.approx((14 * 1.2, 18 * 1.1), rel=1e-5)
