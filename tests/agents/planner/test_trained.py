"""The planner from training to use, as for any other policy."""

import json
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest

from hubenv import HubEnv, HubError
from hubenv.model.episodes import excerpt_of
from hubenv_agents import PPOSettings, decide, export_minari, export_onnx, load_policy, train
from hubenv_agents.planner.candidates import choose, pieces_within, scenario_counts
from hubenv_oracle import evaluate, hindsight, rollout
from running_sites import home
from small_hubs import battery, grid, hub_of, load, site, site_table


@pytest.fixture(scope="module")
def hub():
    return home()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("planner")


@pytest.fixture(scope="module")
def trained(hub, folder):
    return train(hub, "planner", steps=150, out=folder)


def cost(hub, policy):
    return rollout(hub, policy, [excerpt_of(hub.episodes("test")[0], 0, 24)])["cost"].sum()


def test_validation_compares_two_candidates_within_the_steps(trained):
    training = trained.record.training
    assert (training["steps"], training["episodes"]) == (144, 3)
    assert training["chosen_on"] == "validation"
    assert list(training["candidates"]) == ["16 scenarios", "one forecast"]


@pytest.mark.parametrize(
    ("size", "counts"), [(500, [16, 1]), (1200, [6, 1]), (4000, [2, 1]), (5000, [1])]
)
def test_a_large_program_has_fewer_scenarios(hub, trained, size, counts):
    assert scenario_counts(hub, size, trained.forecaster.errors) == counts


def test_the_default_is_left_only_for_a_clear_gain():
    default = np.array([10.0, 50.0, 90.0, 30.0])
    lucky, steady = default - [9, -3, -2, 0], default - [0.5, 0.4, 0.6, 0.5]
    assert choose(np.array([default, lucky])) == 0
    assert choose(np.array([default, lucky, steady])) == 2
    assert choose(np.array([default, steady])[:, :1]) == 0


def test_pieces_are_spread_over_the_split(hub):
    assert [each.id[:10] for each in pieces_within(hub, "validation", 80)] == [
        f"2024-01-{day}" for day in (22, 25, 28)
    ]


def test_it_is_the_same_when_loaded_or_pickled(hub, trained, folder):
    copies = load_policy(folder, hub), load_policy(folder), pickle.loads(pickle.dumps(trained))
    assert [cost(hub, each) for each in copies] == pytest.approx([cost(hub, trained)] * 3)
    assert json.loads((folder / "policy.json").read_text())["format"] == 2


def test_by_hand_it_needs_its_hub(hub, trained, folder):
    env = HubEnv(hub, "test", **trained.env_options)
    observation, _ = env.reset(seed=0)
    planned = trained.act_on_outlooks(env.simulator.outlooks(trained.horizon_hours))[0]
    assert load_policy(folder, hub)(observation) == pytest.approx(planned, abs=1e-4)
    with pytest.raises(HubError, match=r"load_policy\(folder, hub\)"):
        load_policy(folder)(observation)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("policy.json", b'"price series"', b'"other series"'),
        ("weights.safetensors", b"forecaster", b"Forecaster"),
    ],
)
def test_a_changed_file_is_refused(trained, folder, tmp_path, name, old, new):
    path = shutil.copytree(folder, tmp_path / "copy") / name
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(HubError, match=f"{name} is damaged"):
        load_policy(path.parent)


def test_on_a_changed_hub_it_plans_with_that_hubs_devices(hub, trained):
    change = {"devices.battery.capacity_kwh": 40, "devices.battery.max_charge_kw": 10}
    with pytest.raises(HubError, match="keep_scaling"):
        evaluate(hub.variant(change=change), trained)
    assert evaluate(hub.variant(change=change, keep_scaling=True), trained).captured > 0.9


def test_it_runs_on_other_test_data(trained, folder):
    table = site_table(31)
    table.iloc[-72:] *= 3
    other = home(table)
    assert evaluate(other, load_policy(folder, other)).captured > 0.9


def test_hindsight_minari_and_onnx(hub, trained, folder, tmp_path, monkeypatch):
    day = excerpt_of(hub.episodes("test")[0], 0, 12)
    score = evaluate(hub, trained, episodes=[day])
    assert hindsight(hub, trained, day).regret == pytest.approx(score.regret, abs=1e-5)
    with pytest.raises(HubError, match="ONNX cannot hold"):
        export_onnx(trained, tmp_path / "planner.onnx")
    pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    dataset = export_minari(hub, folder, "home/planner-v0", split="test")
    assert -dataset[0].rewards.sum() == pytest.approx(evaluate(hub, trained).cost, rel=1e-5)


def test_decide_says_when_the_hubs_data_give_it_no_past(hub, trained, folder, recwarn):
    forecasts = {"price": [0.01] + [0.2] * 48, "load": [7] * 49}
    given = {"state": {"battery.level_kwh": 0}, "forecasts": forecasts}
    now = decide(hub, folder, time="2024-02-01 00:00", **given)
    assert (now.set_points["battery"], len(recwarn)) == (pytest.approx(5), 0)
    with pytest.warns(UserWarning, match="knows nothing of the last weeks"):
        later = decide(hub, folder, time="2025-02-01 00:00", **given)
    assert later.set_points["battery"] == pytest.approx(5)


def with_a_gap():
    table = site_table(31)
    return home(table.drop(table.index[200:300]), series={"gaps": "skip"})


@pytest.mark.parametrize(
    "make",
    [
        lambda _: hub_of(4, grid=grid([1, 2, 3, 4]), load=load(1), battery=battery()),
        lambda folder: site(folder, site_table(3), test_from="2024-01-03"),
        lambda _: home(site_table(3), series={"validation_from": None, "test_from": "2024-01-02"}),
        lambda _: with_a_gap(),
    ],
    ids=["no series", "two days", "a run of a day", "a gap"],
)
def test_it_trains_on_whatever_there_is(make, tmp_path):
    hub = make(tmp_path)
    score = evaluate(hub, train(hub, "planner", steps=1), episodes=1)
    assert score.captured > 0.7
    assert not any("no plan" in note for note in score.notes)


@pytest.mark.parametrize("bad", [{"settings": PPOSettings()}, {"steps": 0}, {"steps": 1.5}])
def test_bad_arguments_are_refused(hub, bad):
    with pytest.raises(HubError, match=next(iter(bad))):
        train(hub, "planner", **bad)


def test_a_benchmark_trains_it_on_drawn_days_without_torch(tmp_path):
    code = (
        "import sys; sys.modules['torch'] = None\nfrom hubenv_experiments.cli import main; main()"
    )
    words = "benchmark --hub village --agent planner --seeds 1 --steps 1 --episodes 1 --workers 1"
    command = [sys.executable, "-c", code, *words.split(), "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert load_policy(next(tmp_path.rglob("policy.json")).parent).record.agent == "planner"
