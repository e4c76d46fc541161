import numpy as np
import pandas as pd
import pytest

import hubenv
from hubenv import Hub, HubEnv, HubError
from hubenv_agents import decide, load_policy
from hubenv_oracle.scoring.policies import as_callable
from small_hubs import battery, engine, gas, grid, hub_of, load

CURVES = {"action_mode": "curve", "slices": 16, "indexed": True, "summary": True}


def sensitive(hub, **env_options):
    """A policy whose action changes with every entry of the observation."""
    env = HubEnv(hub, "test", **env_options)
    shape = (len(env.observation_names), len(env.action_names))
    weights = np.random.default_rng(0).normal(size=shape) / shape[0] ** 0.5

    def policy(observation):
        return np.tanh(observation @ weights)

    policy.env_options = env_options
    return policy


def follow(hub, policy, episode, every=1, times=None):
    """Step an environment, and check `decide` on its state, forecasts and present values."""
    act = load_policy(policy, hub) if not callable(policy) else policy
    env = HubEnv(hub, episodes=[episode], **act.env_options)
    observation, _ = env.reset()
    for t in range(episode.steps):
        state = env.get_state()
        observation, _, _, _, info = env.step(as_callable(act, env)(observation))
        if t % every and t < episode.steps - 3:
            continue
        forecasts = {
            name: (episode.series if name in hub.price_series else episode.expected)[name][t:]
            for name in episode.series
        }
        measured = {name: values[t] for name, values in episode.series.items()}
        time = (episode.times if times is None else times)[t]
        found = decide(hub, policy, time=time, state=state, forecasts=forecasts, measured=measured)
        assert found.set_points == pytest.approx(info["applied"], rel=1e-9, abs=1e-9), t
        assert found.flows == pytest.approx(info["flows"], rel=1e-9, abs=1e-9)
        assert found.totals["cost"] == pytest.approx(info["cost"])
        if t < episode.steps - 1:
            assert found.next_state == pytest.approx(dict(env.get_state()))


def berlin(days=21, start="2024-03-18", price="price", grid_keys=None, series=None, **settings):
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq="h", tz="UTC")
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"load": rng.uniform(2, 6, len(times))}, index=times)
    table["price"] = rng.uniform(0.1, 0.4, len(times))
    devices = {
        "grid": grid(price, **(grid_keys or {})),
        "house": load("load"),
        "battery": battery(max_charge_kw=4, max_discharge_kw=4, charge_efficiency=0.9),
    }
    series = {"data": table, "timezone": "Europe/Berlin", **(series or {})}
    return Hub(series=series, devices=devices, **settings)


@pytest.fixture(scope="module")
def home():
    return berlin()


@pytest.mark.parametrize("name", ["village", "district", "microgrid", "residential", "quarter"])
def test_it_returns_what_the_environment_applies(name):
    hub = hubenv.load(name)
    for options in ({"action_mode": "power"}, {"action_mode": "value"}, CURVES):
        follow(hub, sensitive(hub, **options), hub.episodes("test")[1], every=5)


@pytest.mark.parametrize("publication", [{"published_hours": 0}, {"published_at": "13:00"}])
def test_indexed_curves_under_prices_that_are_not_all_published(publication):
    hub = berlin(series={"price": publication}, episode_steps=48)
    episode, policy = hub.episodes("test")[0], sensitive(hub, **CURVES)
    env = HubEnv(hub, episodes=[episode], **CURVES)
    observation, _ = env.reset()
    for t in range(20):
        state, actual = env.get_state(), episode.series["price"]
        observation, *_, info = env.step(policy(observation))
        known = (24 if t < 13 else 48) if "published_at" in publication else 0
        forecasts = {name: values.copy() for name, values in episode.expected.items()}
        forecasts["price"][t + 1 : known] = actual[t + 1 : known]
        found = decide(
            hub,
            policy,
            time=episode.times[t],
            state=state,
            forecasts={name: values[t:] for name, values in forecasts.items()},
            measured={name: values[t] for name, values in episode.series.items()},
        )
        assert found.set_points == pytest.approx(info["applied"], abs=1e-9), t


@pytest.mark.parametrize("name", ["rule", "mpc", "mpc-stochastic", "generalist"])
def test_built_in_policies(home, name):
    follow(home, load_policy(name, home), home.episodes("test")[0], every=8)


def test_a_saved_policy_by_its_folder(hub, saved):
    follow(hub, saved, hub.episodes("test")[0])


@pytest.mark.parametrize(("start", "steps"), [("2024-03-18", 23), ("2024-10-20", 25)])
def test_a_day_on_which_the_clock_changes(start, steps):
    hub = berlin(start=start)
    episode = next(each for each in hub.episodes("train") if each.steps == steps)
    times = pd.date_range(episode.id, periods=steps, freq="h", tz="Europe/Berlin")
    follow(hub, sensitive(hub), episode, times=times.tz_convert("UTC"))
    # Both of the repeated hours find their own row of a table.
    table = pd.DataFrame({"price": 0.2, "load": np.arange(steps) / 5}, index=times)
    keys = {"state": {"battery.level_kwh": 0}, "forecasts": table}
    bought = [decide(hub, "idle", time=t, **keys).flows["grid.buy_kw"] for t in times[1:5]]
    assert bought == pytest.approx([0.2, 0.4, 0.6, 0.8])
    with pytest.raises(HubError, match="skipped or repeated"):
        decide(hub, "idle", time=f"{episode.id} 02:00", **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"episode_steps": 72},
        {"episode_steps": 10},
        {"step_minutes": 30, "episode_steps": 48},
        {
            "days": 100,
            "start": "2024-04-30",
            "episode_steps": 744,
            "series": {"whole_months": True},
            "grid_keys": {"max_kw": 12, "demand_charge_per_kw": 8},
        },
    ],
    ids=["three-days", "ten-hours", "half-hours", "months"],
)
def test_episodes_of_other_shapes(keys):
    hub = berlin(**keys)
    episode = hub.episodes("test")[-1]
    follow(hub, sensitive(hub, action_mode="value"), episode, every=episode.steps // 4)


def test_limits_that_follow_a_series():
    plugged_in = [7.0] * 6 + [0.0] * 18
    car = {"kind": "flexible_load", "carrier": "electricity", "daily_kwh": 20, "max_kw": "plug"}
    hub = hub_of(24, {"series": {"plug": {"values": plugged_in}}}, grid=grid(), car=car)
    follow(hub, sensitive(hub), hub.episodes("test")[0], every=4)


@pytest.mark.parametrize("dated", [True, False])
def test_mpc_plans_on_the_true_calendar_beyond_the_hubs_data(dated):
    price = {"dec 18-19": 0.5, "other": 0.2}
    if dated:
        hub, forecasts = berlin(price=price), {"load": [3.0] * 24}
    else:
        store = battery(max_charge_kw=4, charge_efficiency=0.9)
        hub, forecasts = hub_of(24, grid=grid(price), house=load(3), battery=store), {}
    keys = {"state": {"battery.level_kwh": 0}, "forecasts": forecasts}
    for day, kw in (("2031-12-09", 3 / 0.9), ("2031-11-11", 0)):
        found = decide(hub, "mpc", time=f"{day} 17:00", **keys)
        assert found.set_points["battery"] == pytest.approx(kw, abs=1e-5)


def test_a_later_start_moves_the_episodes_end():
    hub = hub_of(24, grid=grid(), house=load(3), battery=battery(initial_kwh=4, max_charge_kw=4))
    keys = {"time": "2031-05-05 23:00", "state": {"battery.level_kwh": 0}, "forecasts": {}}
    assert decide(hub, "idle", **keys).set_points == {"battery": pytest.approx(4)}
    assert decide(hub, "idle", episode_start="2031-05-05 12:00", **keys).set_points["battery"] == 0


def test_the_peak_starts_afresh_with_the_month():
    hub = hub_of(24, grid=grid(max_kw=10, demand_charge_per_kw=5), house=load(3))
    keys = {"state": {"grid.peak_kw": 7}, "forecasts": {}}
    after = [decide(hub, "idle", time=f"2031-05-{d} 23:00", **keys).next_state for d in (30, 31)]
    assert after == [{"grid.peak_kw": 7}, {"grid.peak_kw": 0}]


GOOD = {
    "time": "2031-05-05 21:00",
    "state": {"battery.level_kwh": 5},
    "forecasts": {"price": [0.2] * 3, "load": [3] * 3},
}
YESTERDAY = pd.Series(3.0, pd.date_range("2031-05-04", periods=24, freq="h"))


def with_load(values):
    return {"forecasts": {**GOOD["forecasts"], "load": values}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"state": {}}, "state lacks 'battery.level_kwh'"),
        ({"state": {"battery.level": 5}}, "Did you mean 'battery.level_kwh'"),
        ({"state": {"battery.level_kwh": np.nan}}, "must be a number, but is nan"),
        ({"state": {"battery.level_kwh": "5"}}, "must be a number"),
        ({"state": {"battery.level_kwh": 11}}, "from 0 to 10, but is 11"),
        ({"state": {"battery.level_kwh": -1}}, "from 0 to 10, but is -1"),
        ({"state": [5]}, "dictionary by name"),
        ({"forecasts": {"price": [0.2] * 3}}, "forecasts lacks 'load'"),
        ({"forecasts": {"prise": [0.2] * 3, "load": [3] * 3}}, "Did you mean 'price'"),
        (with_load([3, 3]), "needs 3 values.*21:00 to 2031-05-05T23:00, but has 2"),
        (with_load(3), "needs 3 values"),
        (with_load([3, np.nan, 3]), r"\['load'\] at 2031-05-05T22:00 is NaN"),
        (with_load([3, 3, -1]), "23:00 must be 0 or more, but is -1"),
        (with_load([3, 3, np.inf]), "but is inf"),
        (with_load(["a"] * 3), "must be numbers"),
        (with_load(YESTERDAY), "its index has other times"),
        (with_load(YESTERDAY.set_axis(YESTERDAY.index.astype(str))), "not indexed by times"),
        ({"measured": {"lod": 3}}, "Did you mean 'load'"),
        ({"measured": {"load": -3}}, "must be 0 or more"),
        ({"time": "2031-05-05 21:07"}, "60-minute step, such as 2031-05-05 21:00"),
        ({"time": "21:00"}, "must be a date and time"),
        ({"time": 21}, "must be a date and time"),
        ({"episode_start": "2031-05-01"}, "is not in the episode"),
    ],
)
def test_wrong_input_is_named(home, change, message):
    with pytest.raises(HubError, match=message):
        decide(home, "idle", **GOOD | change)


def test_a_switch_is_on_or_off_and_a_zone_needs_a_hub_with_one():
    unit = engine(max_input_kw=10, min_input_kw=2, min_up_hours=3)
    hub = hub_of(24, grid=grid(), gas=gas(1.0), house=load(3), engine=unit)
    keys = {"time": "2031-05-05 12:00", "forecasts": {}}
    locked = {"engine.on": True, "engine.locked_steps": 1}
    assert decide(hub, "idle", state=locked, **keys).set_points == {"engine.on": 1}
    with pytest.raises(HubError, match="a whole number from 0 to 1"):
        decide(hub, "idle", state=locked | {"engine.on": 0.5}, **keys)
    with pytest.raises(HubError, match="has a time zone, but hub"):
        decide(hub, "idle", state=locked, **keys | {"time": "2031-05-05 12:00Z"})


def test_a_value_in_the_wrong_unit_draws_a_warning(home):
    with pytest.warns(UserWarning, match="'load' is so far .* Check its unit"):
        decide(home, "idle", **GOOD | with_load([3000] * 3))
