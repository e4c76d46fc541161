import minari
import numpy as np
import onnxruntime
import pandas as pd
import pytest

from hubenv import Hub, HubEnv, HubError
from hubenv_agents import decide, export_minari, export_onnx, load_policy, train
from hubenv_oracle import solve
from hubenv_oracle.scoring.policies import as_callable
from running_sites import estate, home, sessions
from small_hubs import grid, site_table


def swaying(hub, **env_options):
    """A policy that every entry of the observation moves."""
    env = HubEnv(hub, **env_options)
    weights = np.random.default_rng(1).normal(
        size=env.observation_space.shape + env.action_space.shape
    )

    def policy(observation):
        return np.sin(observation @ weights / 4)

    policy.env_options = env_options
    return policy


def measured_in(env, observation):
    pairs = zip(env.interface.observations, observation.tolist(), strict=True)
    cars = {e.name: x * e.scale for e, x in pairs if e.name.endswith(("needed_kwh", "hours_left"))}
    return {**env.get_state(), **cars}


def compare(hub, policy, episode, steps):
    """`decide` against the environment, in some steps of an episode."""
    env = HubEnv(hub, episodes=[episode], **policy.env_options)
    observation, _ = env.reset()
    act = as_callable(policy, env)
    for t in range(max(steps) + 1):
        state = measured_in(env, observation)
        observation, _, _, _, info = env.step(act(observation))
        if t in steps:
            ahead = {"price": episode.series["price"][t:], "load": episode.expected["load"][t:]}
            now = {"load": episode.series["load"][t]}
            found = decide(
                hub, policy, time=episode.times[t], state=state, forecasts=ahead, measured=now
            )
            assert found.set_points == pytest.approx(info["applied"], abs=1e-4), t
            assert found.totals["cost"] == pytest.approx(info["cost"], abs=1e-3), t
            after = measured_in(env, observation)
            for name in [n for n in state if n.endswith("hours_left") and not state[n]]:
                after |= {
                    name: 0,
                    name.replace("hours_left", "needed_kwh"): 0,
                }  # It may arrive now.
            assert found.next_state == pytest.approx(after, abs=1e-4), t


def january(**keys):
    """A hub whose training run holds that whole month."""
    series = {"validation_from": "2024-02-04", "test_from": "2024-02-06"}
    return estate(table=site_table(40), series=series, **keys)


@pytest.mark.parametrize(
    "options",
    [
        {"action_mode": "power"},
        {"action_mode": "value"},
        {"action_mode": "curve", "slices": 16, "indexed": True},
    ],
)
@pytest.mark.parametrize("charger", [{"pooled": True}, {"max_discharge_kw": 3, "efficiency": 0.9}])
def test_decide_does_what_the_environment_does(options, charger):
    hub = january(charger=charger)
    steps = (0, 21, 23, 28, 35, 36, 310, 743)
    compare(hub, swaying(hub, **options), hub.episodes("train")[0], steps)


def test_decide_at_five_minutes():
    hub = home(minutes=5)
    compare(hub, swaying(hub), hub.episodes("train")[0], (0, 287, 400))


def test_decide_with_cars_on_a_daily_hub():
    hub = estate(continuous=False)
    compare(hub, swaying(hub), hub.episodes("train")[0], (3, 21, 22))


def test_midnight_has_no_target():
    hub = home(devices={"grid": grid({"23-24": 0.5, "other": 0.1})})
    keys = {"state": {"battery.level_kwh": 5}, "forecasts": {"load": [6] * 25}}
    assert decide(hub, "mpc", time="2031-03-31 23:00", **keys).set_points == {"battery": -5}
    with pytest.raises(HubError, match="Remove episode_start"):
        decide(hub, "mpc", time="2031-03-31 23:00", episode_start="2031-03-31", **keys)


def test_a_car_is_filled_by_feeding_the_state_back_and_bad_states_are_refused():
    hub = estate()
    names = [n for n in HubEnv(hub, lookahead_hours=0).observation_names if "." in n]
    state = {name: 0.0 for name in names if not (name[:4] == "park" and "served" in name)}
    state |= {"rooms.temperature_c": 21, "park.a.needed_kwh": 12, "park.a.hours_left": 2.5}
    forecasts, mpc = {"price": [0.2] * 25, "load": [5] * 25}, load_policy("mpc", hub)
    for change, message in [
        ({"park.b.needed_kwh": 3}, "park.b.needed_kwh'] is 3, but its hours_left is 0"),
        ({"park.a.hours_left": -1}, "out of range"),
        ({"rooms.temperature_c": 294}, "from -100 to 150"),
        ({"park.c.hours_left": 1}, "which the hub does not"),
    ]:
        with pytest.raises(HubError, match=message):
            decide(hub, mpc, time="2031-03-04 22:00", state=state | change, forecasts=forecasts)
    delivered = 0
    for time in pd.date_range("2031-03-04 22:00", periods=3, freq="h"):
        found = decide(hub, mpc, time=time, state=state, forecasts=forecasts)
        state, delivered = found.next_state, delivered + found.flows["park.a.power_kw"]
    assert (delivered, state["park.a.hours_left"]) == (pytest.approx(12, abs=1e-4), 0)


def test_onnx_needs_no_countdown(tmp_path):
    hub = home(minutes=15)
    policy = train(hub, "best", steps=3000)
    env = HubEnv(hub, **policy.env_options)
    seen = np.array([env.reset(seed=seed)[0] for seed in range(40)])
    offset, scale = np.array([[e.offset, e.scale] for e in policy.interface.observations]).T
    for raw, inputs in ((False, seen), (True, (seen * scale + offset).astype("f4"))):
        export_onnx(policy, tmp_path / "policy.onnx", raw=raw, overwrite=True)
        session = onnxruntime.InferenceSession(tmp_path / "policy.onnx")
        actions = session.run(["action"], {"observation": inputs})[0]
        np.testing.assert_allclose(actions, policy(seen), atol=1e-4)


def car_park(folder, table):
    site_table(31).to_csv(folder / "series.csv")
    charger = {"kind": "ev_charger", "carrier": "electricity", "max_kw": 7, "sessions": table}
    return Hub(
        continuous=True,
        episode_steps=30,
        series={"file": folder / "series.csv", "test_from": "2024-01-29"},
        devices={"grid": grid("price"), "park": charger},
    )


@pytest.mark.parametrize("in_a_file", [True, False])
def test_minari_recovers_windows_and_runs(tmp_path, monkeypatch, in_a_file):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    sessions().to_csv(tmp_path / "cars.csv", index=False)
    hub = car_park(tmp_path, tmp_path / "cars.csv" if in_a_file else sessions())
    export_minari(hub, "oracle", "park/windows-v0", episodes=3)
    export_minari(hub, "oracle", "park/runs-v0", split="test")
    both = [minari.load_dataset(f"park/{name}-v0") for name in ("windows", "runs")]
    for dataset, windows in zip(both, (True, False), strict=True):
        env = dataset.recover_environment()
        abouts = list(dataset.storage.get_episode_metadata(range(len(dataset))))
        for episode, about in zip(dataset, abouts, strict=True):
            first, _ = env.reset(options=about["options"])
            seen, rewards, *_ = zip(*map(env.step, episode.actions), strict=True)
            np.testing.assert_equal(episode.observations, [first, *seen])
            np.testing.assert_equal(episode.rewards, rewards)
            assert (episode.truncations[-1], episode.terminations[-1]) == (windows, not windows)
            assert -sum(rewards) == pytest.approx(solve(hub, env.unwrapped.episode).cost, rel=1e-5)
        env.reset(seed=1)
        assert env.unwrapped.episode.steps == (30 if windows else 72)
    assert len(minari.combine_datasets(both, "park/both-v0")) == 4
    with pytest.raises(HubError, match="sessions of 'park' in the train split have changed"):
        both[0].recover_environment(hub=car_park(tmp_path, sessions().assign(kwh=4)))
    with pytest.raises(HubError, match="has no window"):
        env.reset(options={"episode": '["2024-01-29", 70, 30, {}]'})
