import shutil
import sys

import minari
import numpy as np
import pandas as pd
import pytest

import hubenv
from hubenv import Hub, HubError
from hubenv_agents import export_minari
from hubenv_oracle import solve
from small_hubs import battery, grid, hub_of, load, site, site_table

NAME = "site/made-v0"


@pytest.fixture(autouse=True)
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "store"))
    return tmp_path / "store"


def replayed(**keys):
    """The dataset and its environment, after checking that each episode replays exactly."""
    dataset = minari.load_dataset(NAME)
    env = dataset.recover_environment(**keys)
    abouts = dataset.storage.get_episode_metadata(range(len(dataset)))
    for episode, about in zip(dataset, list(abouts), strict=True):
        first, _ = env.reset(options=about["options"])
        seen, rewards, ended, _, infos = zip(*map(env.step, episode.actions), strict=True)
        np.testing.assert_equal(episode.observations, [first, *seen])
        np.testing.assert_equal(episode.rewards, rewards)
        np.testing.assert_equal(episode.terminations, ended)
        np.testing.assert_equal(episode.infos["co2_kg"], [0, *(each["co2_kg"] for each in infos)])
    return dataset, env.unwrapped


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("source", ["district:small-battery", "quarter"])
def test_the_oracles_dataset_costs_the_optimum(source):
    hub = hubenv.load(source)
    export_minari(hub, "oracle", NAME, split="test", episodes=2, lookahead_hours=3)
    dataset, env = replayed()
    assert (env.hub.name, env.interface.lookahead_hours) == (source, 3)
    assert -dataset[1].rewards.sum() == pytest.approx(solve(hub, env.episode).cost, rel=1e-5)
    assert env.episode.id == hub.episodes("test")[1].id


def test_any_policy_is_recorded_in_its_own_environment(hub, saved):
    for policy, mode in [("mpc", "power"), (saved, "value"), (lambda _: [7.0], "power")]:
        export_minari(hub, policy, NAME, overwrite=True)
        dataset, env = replayed()
        assert env.interface.action_mode == mode
        assert all(action in dataset.action_space for action in dataset[0].actions)


def test_indexed_curves_replay():
    options = {"action_mode": "curve", "indexed": True, "slices": 3}
    export_minari("village", lambda _: [0.2, 0.0, -0.2], NAME, episodes=2, **options)
    dataset, env = replayed()
    assert env.interface.env_options.items() >= options.items()
    np.testing.assert_equal(dataset[0].infos["plain_action"][1:], dataset[0].actions)


def test_firm_requests_replay_and_are_marked():
    hub = hub_of(
        2,
        grid=grid(max_kw=[5, 0]),
        lights=load([5, 0]),
        rooms=load([0, 20], "cooling"),
        chiller={"kind": "converter", "input": "electricity", "outputs": {"cooling": 4}},
        battery=battery(max_charge_kw=10),
    )
    with pytest.warns(UserWarning, match="1 of the recorded actions are firm"):
        export_minari(hub, "oracle", NAME)
    infos = replayed()[0][0].infos
    assert infos["firm"].tolist() == [False, True, False]
    np.testing.assert_allclose(infos["plain_action"][:, 0], [0, 0.5, -0.5], rtol=1e-6)
    assert infos["unserved_kwh"].sum() == pytest.approx(5)


def test_a_data_file_that_moves_or_changes_is_noticed(tmp_path):
    table, elsewhere = site_table(days=10), tmp_path / "elsewhere"
    hub = site(tmp_path, table)
    export_minari(hub, "random", NAME)
    dataset, _ = replayed()
    assert len(dataset) == len(hub.episodes("train"))
    held_out = dataset.recover_environment(eval_env=True)
    held_out.reset(seed=0)
    assert held_out.unwrapped.episode.id in [each.id for each in hub.episodes("test")]

    elsewhere.mkdir()
    replayed(hub=site(elsewhere, table))
    table.iloc[30, 0] += 0.01
    site(tmp_path, table)
    with pytest.raises(HubError, match="values of 'price' in the train split have changed"):
        dataset.recover_environment()
    (tmp_path / "series.csv").unlink()
    with pytest.raises(HubError, match=r"cannot be rebuilt.*series\.csv.*\(hub=hub\)"):
        dataset.recover_environment()


def test_exports_of_different_episodes_and_splits_combine(tmp_path):
    hub = site(tmp_path, site_table(days=10))
    train, test = hub.episodes("train"), hub.episodes("test")
    choices = [{"episodes": 1}, {"episodes": train[2:4]}, {"split": "test"}]
    for i, keys in enumerate(choices):
        export_minari(hub, "random", f"site/part-v{i}", **keys)
    whole = minari.combine_datasets(
        [minari.load_dataset(f"site/part-v{i}") for i in range(3)], NAME
    )
    env = whole.recover_environment()
    for recorded, episode in zip(whole, [train[0], *train[2:4], *test], strict=True):
        env.reset(options={"episode": episode.id})
        np.testing.assert_equal(recorded.rewards, [env.step(a)[1] for a in recorded.actions])


@pytest.mark.parametrize("episodes", [None, 2])
def test_the_recovered_environment_draws_from_what_the_caller_names(tmp_path, episodes):
    hub = site(tmp_path, site_table(days=10))
    dataset = export_minari(hub, "idle", NAME, episodes=episodes)
    train, test = hub.episodes("train"), hub.episodes("test")
    for keys, pool in (
        ({}, train[:episodes]),
        ({"split": "test"}, test),
        ({"episodes": test[:1]}, test[:1]),
        ({"episodes": [train[0].id], "eval_env": True}, train[:1]),
    ):
        env, drawn = dataset.recover_environment(**keys), set()
        for seed in range(60):
            env.reset(seed=seed)
            drawn.add(env.unwrapped.episode.id)
        assert drawn == {each.id for each in pool}


def test_a_limit_that_is_at_times_infinite_is_recovered():
    hub = hub_of(2, grid=grid(max_kw=[np.inf, 4]), lights=load(5), battery=battery())
    export_minari(hub, "oracle", NAME)
    assert replayed()[1].hub.devices == hub.devices


def test_a_hub_from_a_dataframe_is_handed_back_in():
    table = site_table(days=10)
    devices = {"grid": grid("price"), "house": load("load"), "battery": battery()}
    hub = Hub(series=table.set_index(pd.to_datetime(table.index)), devices=devices)
    dataset = export_minari(hub, "random", NAME, episodes=hub.episodes("test"))
    with pytest.raises(HubError, match=r"DataFrames.*recover_environment\(hub=hub\)"):
        dataset.recover_environment()
    with pytest.raises(HubError, match=r"recorded devices\.battery\.capacity_kwh is 10\.0, not 5"):
        dataset.recover_environment(hub=hub.variant(change={"battery.capacity_kwh": 5}))
    replayed(hub=hub)
    with pytest.raises(HubError, match="is not one of hub"):
        export_minari(hub, "idle", "other-v0", episodes=[hub.episodes("test")[0].replace(load=1)])


def test_nothing_is_overwritten_unasked_or_lost_in_a_failure(hub, store, monkeypatch):
    export_minari(hub, "idle", NAME)
    with pytest.raises(HubError, match="overwrite=True"):
        export_minari(hub, "random", NAME)
    with pytest.raises(HubError, match="is nan"):
        export_minari(hub, lambda _: [np.nan], NAME, overwrite=True)
    with pytest.raises(HubError, match="an action must be numbers"):
        export_minari(hub, lambda _: "charge", NAME, overwrite=True)
    shutil.copytree(store / "site", store / "folder-v0")
    with pytest.raises(HubError, match="is not a Minari dataset"):
        export_minari(hub, "idle", "folder-v0", overwrite=True)

    def full_disk(*_):
        raise OSError("no space left")

    with monkeypatch.context() as patch:
        patch.setattr(type(minari.load_dataset(NAME).storage), "update_episodes", full_disk)
        with pytest.raises(OSError, match="no space"):
            export_minari(hub, "random", NAME, overwrite=True)
    assert not replayed()[0][0].actions.any()
    assert not list(store.glob("site/.*"))


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("no-version", {}, "not a Minari dataset id"),
        ("../outside-v0", {}, "not a Minari dataset id"),
        (NAME, {"episodes": 0}, "a number from 1"),
        (NAME, {"action_mode": "value"}, "set points"),
        (NAME, {"lookahead": 2}, "lookahead_hours"),
    ],
)
def test_mistakes_are_named_and_write_nothing(hub, store, name, keys, message):
    with pytest.raises(HubError, match=message):
        export_minari(hub, "oracle", name, **keys)
    assert not list(store.glob("*"))


def test_without_minari_the_message_says_how_to_install_it(hub, monkeypatch):
    monkeypatch.setitem(sys.modules, "minari", None)
    with pytest.raises(HubError, match=r"pip install 'minari\[hdf5\][<>=,.\d]+'$"):
        export_minari(hub, "idle", NAME)
