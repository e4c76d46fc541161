"""Hubs that are never reset: runs, training windows, and what is observed in them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

from hubenv import Hub, HubEnv, HubError, HubVectorEnv
from hubenv_oracle import solve
from promises import check_promises
from small_hubs import battery, grid, load

TEST_FROM, VALIDATION_FROM = "2024-02-08", "2024-02-04"


def table(days=24, minutes=60, seed=0):
    times = pd.date_range("2024-01-20", periods=days * 1440 // minutes, freq=f"{minutes}min")
    rng, wave = np.random.default_rng(seed), np.sin(2 * np.pi * times.hour.to_numpy() / 24)
    noise = rng.uniform(-1, 1, (2, len(times)))
    return pd.DataFrame(
        {"price": 0.3 + 0.1 * wave + 0.1 * noise[0], "kw": 3 + wave + noise[1]}, times
    )


def site(data=None, series=(), devices=(), **keys):
    dates = {"test_from": TEST_FROM, "validation_from": VALIDATION_FROM}
    return Hub(
        **{"continuous": True} | keys,
        series={"data": table() if data is None else data} | dates | dict(series),
        devices={
            "grid": grid("price"),
            "house": load("kw"),
            "battery": battery(10, initial_kwh=5, min_kwh=1, max_charge_kw=3, max_discharge_kw=3),
        }
        | dict(devices),
    )


def cars(*stays):
    rows = [{"arrival": a, "departure": d, "kwh": kwh} for a, d, kwh in stays]
    return {"kind": "ev_charger", "carrier": "electricity", "max_kw": 7, "sessions": rows}


def watch(hub, episode, steps=None, action=0.0, **options):
    """The observations of an episode under a fixed action."""
    env = HubEnv(hub, episodes=[episode], **options)
    seen = [env.reset(seed=0)[0]]
    for _ in range(episode.steps if steps is None else steps):
        seen.append(env.step(np.full(len(env.action_names), action))[0])
    return pd.DataFrame(seen, columns=env.observation_names)


def unscaled(env, observation, name):
    index = env.observation_names.index(name)
    entry = env.interface.observations[index]
    return observation[index] * entry.scale + entry.offset


def test_each_split_is_one_run():
    hub = site()
    runs = [hub.episodes(split) for split in hub.splits]
    assert [(run.id, run.steps) for (run,) in runs] == [
        ("2024-01-20", 15 * 24),
        (VALIDATION_FROM, 4 * 24),
        (TEST_FROM, 5 * 24),
    ]


def test_a_gap_cuts_a_run_and_no_window_spans_it():
    data = table()
    data.iloc[100:110] = np.nan
    hub = site(data, {"gaps": "skip"}, episode_steps=48)
    assert [run.steps for run in hub.episodes("train")] == [100, 250]
    env = HubVectorEnv(500, hub)
    env.reset(seed=0)
    windows = [state.episode for state in env.get_state()]
    assert {int(np.ptp(each.times).astype(int)) for each in windows} == {47 * 60}
    assert np.mean([each.run.steps == 100 for each in windows]) == pytest.approx(53 / 256, abs=0.05)


def test_a_window_is_a_week_unless_the_key_says_otherwise():
    daily = site(continuous=False)
    assert daily.episode_steps == 24
    assert daily.variant(change={"continuous": True}).episode_steps == 168
    assert site().variant(change={"step_minutes": 30}).episode_steps == 336
    assert site().variant(change={"continuous": False}).episode_steps == 24
    assert site(episode_steps=24).variant(change={"battery.min_kwh": 0}).episode_steps == 24


def test_training_draws_truncated_windows_with_random_starts_and_levels():
    env, starts, levels = HubEnv(site(episode_steps=30)), set(), []
    assert "steps_left" not in env.observation_names
    for seed in range(60):
        env.reset(seed=seed)
        starts.add(env.episode.times[0].item().hour)
        levels.append(env.get_state()["battery.level_kwh"])
        steps = [env.step(np.array([-1.0])) for _ in range(30)]
        assert [each[2:4] for each in steps] == [(False, False)] * 29 + [(False, True)]
        assert env.get_state()["battery.level_kwh"] == pytest.approx(1)
        assert sum(each[4]["penalty_cost"] for each in steps) == 0
    assert len(starts) > 18
    assert 1 <= min(levels) < 2 < 9 < max(levels) <= 10


def test_a_run_ends_terminated_at_its_target_in_any_split():
    hub = site()
    env = HubEnv(hub)
    for run in (hub.episodes("train")[0], hub.episodes("test")[0]):
        assert env.reset(options={"episode": run})[0] in env.observation_space
        ends = [env.step(np.array([-1.0]))[2:4] for _ in range(run.steps)]
        assert ends == [(False, False)] * (run.steps - 1) + [(True, False)]
        assert env.get_state()["battery.level_kwh"] == pytest.approx(5)
    env.reset(seed=0)
    assert env.episode.steps == 168


def test_a_window_shows_what_its_run_does_up_to_its_last_observation():
    hub = site(episode_steps=30)
    env = HubEnv(hub)
    env.reset(seed=3)
    window, (run,) = env.episode, hub.episodes("train")
    seen = watch(hub, window).drop(columns="battery.level_kwh").to_numpy()
    whole = watch(hub, run).drop(columns="battery.level_kwh").to_numpy()
    np.testing.assert_array_equal(seen, whole[window.first : window.first + 31])


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_vector_copies_draw_the_single_environments_windows(mode):
    hub = site(episode_steps=5)
    many, one = HubVectorEnv(3, hub, autoreset_mode=mode), HubEnv(hub)
    np.testing.assert_array_equal(many.reset(seed=7)[0][2], one.reset(seed=9)[0])
    for _ in range(5):
        seen, rewards, terminated, truncated, info = many.step(np.full((3, 1), 0.5))
        last, reward, *_ = one.step(np.array([0.5]))
        assert rewards[2] == reward
    assert truncated.all()
    assert not terminated.any()
    if mode == "SameStep":
        np.testing.assert_array_equal(info["final_obs"][2], last)
    else:
        seen = many.step(np.zeros((3, 1)))[0]
    np.testing.assert_array_equal(seen[2], one.reset()[0])


def test_gymnasium_accepts_it():
    check_env(HubEnv(site()), skip_render_check=True)


def test_a_windows_state_goes_through_pickle_into_another_environment():
    hub = site(episode_steps=12)
    env, other = HubEnv(hub), HubEnv(hub, "test")
    env.reset(seed=1)
    seen = env.step(np.array([0.3]))[0]
    np.testing.assert_array_equal(
        other.set_state(pickle.loads(pickle.dumps(env.get_state()))), seen
    )
    for _ in range(11):
        mine, theirs = env.step(np.array([-0.2])), other.step(np.array([-0.2]))
        np.testing.assert_array_equal(mine[0], theirs[0])
        assert mine[1:] == theirs[1:]


def test_a_window_starts_from_given_levels():
    env = HubEnv(site(episode_steps=12))
    env.reset(seed=1, options={"state": {"battery.level_kwh": 3.0}})
    state = env.get_state()
    plan = solve(env.hub, env.episode, start=state)
    assert state["battery.level_kwh"] == 3
    assert plan.schedule["battery.level_kwh"].iloc[-1] == pytest.approx(1)
    assert -sum(env.step(action)[1] for action in plan.actions) == pytest.approx(plan.cost)


def test_a_window_starts_in_the_peak_and_with_the_cars_that_the_site_has_by_then():
    devices = {
        "grid": grid("price", demand_charge_per_kw=10),
        "car": cars(("2024-01-21 18:00", "2024-02-03 18:00", 312)),
    }
    hub = site(devices=devices, episode_steps=6)
    env = HubVectorEnv(200, hub)
    env.reset(seed=0)
    bought = table()["kw"] + pd.Series(1.0, table().index[42:354]).reindex(table().index).fillna(0)
    for state in env.get_state():
        now = pd.Timestamp(state.episode.times[0])
        month = bought[(bought.index.month == now.month) & (bought.index < now)]
        assert state["grid.peak_kw"] == pytest.approx(max(month, default=0))
        hours = (now - pd.Timestamp("2024-01-21 18:00")) / pd.Timedelta(hours=1)
        assert state["car.served_kwh"] == pytest.approx(hours if 0 <= hours < 312 else 0)
    for state in env.get_state()[:4]:
        check_promises(hub, state.episode, tries=1)


def test_windows_share_one_copy_of_the_data():
    env = HubVectorEnv(4096, site())
    env.reset(seed=0)
    (run,) = env.hub.episodes("train")
    assert len(env.simulator._tables.packed.numbers) == run.steps
    assert all(np.shares_memory(s.episode.series["kw"], run.series["kw"]) for s in env.get_state())


def test_a_hub_that_is_never_reset_carries_energy_over_midnight():
    data = table().assign(price=lambda t: np.where(t.index.hour == 23, 0.1, 0.5), kw=3.0)
    costs, empty = {}, battery(10, max_charge_kw=3)
    for continuous in (False, True):
        hub = site(data, devices={"battery": empty}, continuous=continuous)
        costs[continuous] = sum(solve(hub, each).cost for each in hub.episodes("test"))
    idle = 5 * 3 * (23 * 0.5 + 0.1)
    assert costs == pytest.approx({False: idle, True: idle - 4 * 3 * (0.5 - 0.1)})


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("continuous", [True, False])
def test_a_long_look_ahead_shows_nothing_that_is_not_published(minutes, continuous):
    def seen(data):
        keys = {"step_minutes": minutes, "episode_steps": 5 * 1440 // minutes}
        hub = site(data, {"price": {"published_at": "13:00"}}, continuous=continuous, **keys)
        return watch(hub, hub.episodes("test")[0], lookahead_hours=100)

    data, hour = table(minutes=minutes), 60 // minutes
    for column, first_hour in (("kw", 72), ("price", 48 + 13)):
        other = data.copy()
        other.loc["2024-02-11":, column] *= 2
        differs = (seen(other) != seen(data)).any(axis=1)
        assert differs.idxmax() == first_hour * hour


def test_a_forecast_beyond_a_day_is_that_of_the_same_time_of_day():
    data = table().assign(kw=lambda t: 1.0 + t.index.hour)
    env = HubEnv(site(data), "test", lookahead_hours=200)
    seen, _ = env.reset(seed=0)
    assert [unscaled(env, seen, f"kw+{k}") for k in (5, 29, 77, 200)] == pytest.approx([6, 6, 6, 9])


@pytest.mark.parametrize("forecast", ["past", "perfect"])
def test_the_last_training_window_shows_nothing_of_later_splits(forecast):
    def seen(data):
        hub = site(data, episode_steps=15 * 24)
        env = HubEnv(hub, lookahead_hours=72, forecast=forecast)
        found = [env.reset(seed=0)[0]]
        outlooks = []
        for _ in range(15 * 24):
            outlooks += env.simulator.outlooks()[0].episode.series.values()
            found.append(env.step(np.zeros(1))[0])
        return np.concatenate(found + outlooks)

    other = table()
    other.loc[VALIDATION_FROM:] *= 3
    np.testing.assert_array_equal(seen(other), seen(table()))


@pytest.mark.parametrize("arrival", ["2024-02-09 07:40", "2024-02-09 09:00"])
@pytest.mark.parametrize("action", [0.0, -1.0])
def test_a_car_is_unknown_until_the_step_in_which_it_arrives(arrival, action):
    first = ("2024-02-08 18:00", "2024-02-09 07:20", 40)

    def seen(*stays):
        hub = site(devices={"car": cars(*stays), "grid": grid("price", max_kw=12)})
        env = HubEnv(hub, "test")
        env.reset(seed=0)
        assert not len(env.simulator.outlooks()[0].episode.sessions["car"])
        return watch(hub, hub.episodes("test")[0], 40, action)

    differs = ~np.isclose(seen(first), seen(first, (arrival, "2024-02-09 15:00", 30)), atol=1e-6)
    assert differs.any(axis=1).argmax() == 24 + pd.Timestamp(arrival).hour


def test_five_minute_steps_keep_the_observation_small():
    data = table(minutes=5)
    env = HubEnv(site(data, step_minutes=5), "test")
    leads = [name.partition("+")[2] for name in env.observation_names if name.startswith("price+")]
    assert list(map(int, leads)) == [*range(1, 12), *range(12, 289, 12)]
    seen, _ = env.reset(seed=0)
    assert unscaled(env, seen, "price+144") == pytest.approx(
        data.loc[f"{TEST_FROM} 12:00", "price"]
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Hub(continuous=True, devices={"grid": grid()}), "continuous: needs dated series"),
        (lambda: site(continuous="yes"), "continuous"),
        (lambda: site(series={"whole_months": True}), "whole_months: cannot go with continuous"),
        (lambda: site(devices={"house": load([1] * 168)}), "house.power_kw: .* a list is one day"),
    ],
)
def test_what_cannot_be_continuous_is_named(make, message):
    with pytest.raises(HubError, match=message):
        make()
