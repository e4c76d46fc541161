import numpy as np
import pytest

import hubenv
from hubenv import HubEnv, HubError
from hubenv.simulation.interfaces import interface_of
from small_hubs import battery, grid, hub_of, load, only, site, site_table


def watch(hub, episode, **options):
    env = HubEnv(hub, **options)
    seen = [env.reset(options={"episode": episode})[0]]
    seen += [env.step([np.sin(t)])[0] for t in range(episode.steps)]
    return env, np.array(seen)


def unscaled(env, observations, name):
    entry = env.interface.observations[env.observation_names.index(name)]
    return observations[:, env.observation_names.index(name)] * entry.scale + entry.offset


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(("column", "published_hours"), [("load", 0), ("sun", 0), ("price", 24)])
def test_changing_the_future_changes_no_earlier_observation(
    tmp_path, minutes, column, published_hours
):
    hour = 60 // minutes
    settings = {"step_minutes": minutes, "episode_steps": 72 * hour}
    table = site_table(minutes=minutes)
    before = site(tmp_path, table, settings, test_from="2024-01-22")
    changed_from = 40 * hour
    table.iloc[21 * 24 * hour + changed_from :, table.columns.get_loc(column)] += 0.7
    after = site(tmp_path, table, settings, test_from="2024-01-22")
    old, new = (watch(hub, hub.episodes("test")[0])[1] for hub in (before, after))
    first_difference = np.flatnonzero((old != new).any(axis=1))[0]
    assert first_difference == changed_from - published_hours * hour


def test_a_drawn_day_does_not_leak_either():
    hub = hubenv.load("village")
    day = hub.episodes("test")[0]
    other = day.replace(load_kw=day.series["load_kw"] + (np.arange(24) >= 10))
    old, new = watch(hub, day)[1], watch(hub, other)[1]
    assert np.flatnonzero((old != new).any(axis=1))[0] == 10


def test_entries_mean_what_their_names_say(tmp_path):
    hub = site(tmp_path, site_table())
    day = hub.episodes("test")[0]
    env, seen = watch(hub, day)
    np.testing.assert_allclose(unscaled(env, seen, "steps_left"), np.arange(24, -1, -1), atol=1e-5)
    np.testing.assert_allclose(unscaled(env, seen, "load")[:24], day.series["load"], rtol=1e-5)
    np.testing.assert_allclose(unscaled(env, seen, "price+3")[:21], day.series["price"][3:], 1e-5)
    assert unscaled(env, seen, "battery.level_kwh")[0] == pytest.approx(5)
    assert not seen[21:, env.observation_names.index("price+3")].any()
    assert not np.allclose(unscaled(env, seen, "load+1")[:23], day.series["load"][1:], atol=0.1)
    env, seen = watch(hub, day, forecast="perfect")
    np.testing.assert_allclose(unscaled(env, seen, "load+1")[:23], day.series["load"][1:], 1e-5)


def test_a_forecast_fades_from_the_present_deviation_to_the_typical_day():
    hub = hubenv.load("village")
    typical = hub.episodes("nominal")[0]
    env, seen = watch(hub, typical.replace(load_kw=1.5 * typical.series["load_kw"]))
    expected = typical.series["load_kw"][2] * (1 + 0.5 * 0.8**2)
    assert unscaled(env, seen, "load_kw+2")[0] == pytest.approx(expected, rel=1e-5)


def test_scaling_comes_from_training_days_alone(tmp_path):
    table = site_table()
    before = interface_of(site(tmp_path, table, validation_from="2024-01-20"))
    table.iloc[19 * 24 :] *= 50
    hub = site(tmp_path, table, validation_from="2024-01-20")
    assert interface_of(hub).difference(before) is None
    env, seen = watch(hub, hub.episodes("test")[0])
    assert seen.max() == 100
    assert all(observation in env.observation_space for observation in seen)


def test_a_difference_between_interfaces_is_named(tmp_path):
    village = interface_of(hubenv.load("village"))
    house = interface_of(site(tmp_path, site_table()))
    assert "'load_kw'" in village.difference(house) or "'weekend'" in village.difference(house)
    assert "action_mode" in village.difference(village.model_copy(update={"action_mode": "value"}))
    assert "'price'" in house.difference(interface_of(site(tmp_path, site_table(seed=1))))


@pytest.mark.parametrize("key", ["capacity_kwh", "max_charge_kw"])
def test_a_series_that_steering_reads_ahead_is_shown_as_known(key):
    series = {"limit": {"values": [5, 5, 5], "error": 0.2}}
    hub = hub_of(3, {"series": series}, grid=grid(), battery=battery(**{key: "limit"}))
    env = HubEnv(hub)
    observation, _ = env.reset(seed=0)
    entry = env.interface.observations[at := env.observation_names.index("limit+2")]
    seen = observation[at] * entry.scale + entry.offset
    assert seen == pytest.approx(env.episode.series["limit"][2], rel=1e-5)
    with pytest.raises(HubError, match="always known"):
        HubEnv(hub.variant(change={"series.limit.published_hours": 0}))


def test_steering_reads_no_other_series_ahead():
    hub = hub_of(
        3,
        {"series": {"share": {"values": [1, 1, 1]}}},
        grid=grid(max_kw=10),
        house=load(4, efficiency="share"),
        battery=battery(final_kwh=9, max_charge_kw=10),
    )
    levels = []
    for share in ([1, 1, 1], [1, 0.5, 0.5]):
        env = HubEnv(hub, episodes=[only(hub).replace(share=share)])
        env.reset()
        levels.append(env.step([0.0])[4]["flows"]["battery.level_kwh"])
    assert levels == [0, 0]
