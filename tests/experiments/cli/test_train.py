import shlex

import pandas as pd
import pytest

import hubenv_agents
from small_hubs import site_table

BRIEFLY = ("--steps", 1)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_saved_policy_scores_what_training_reported(hubenv, shop, tmp_path):
    out = tmp_path / "new/policy"
    account = hubenv.json("train", shop(), "--out", out, "--seed", 7, "--steps", 30_000)
    assert (account["agent"], account["seed"], account["out"]) == ("ppo", 7, str(out))
    assert account["steps"] >= 30_000
    assert hubenv_agents.load_policy(out).record.seed == 7

    (score,) = hubenv.json("evaluate", shop(), out, "--split", account["chosen_on"])["policies"]
    assert score["name"] == str(out)
    assert score["captured"] == pytest.approx(account["captured"])
    assert "does not fit" in hubenv.mistake("evaluate", "village", out)


@pytest.mark.parametrize("name", ["my policy", "idle"])
def test_the_suggested_command_scores_the_new_policy(hubenv, shop, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    text = hubenv.text("train", shop(), "--out", name, *BRIEFLY)
    _, *args = shlex.split(text.split("Score it with:")[1])
    assert hubenv.json(*args)["policies"][0]["name"] in ("my policy", "./idle")


def test_a_used_folder_is_refused_before_training(hubenv, shop, tmp_path, monkeypatch):
    monkeypatch.setattr(hubenv_agents, "train", lambda *_, **__: pytest.fail("it trained"))
    path = shop()
    before = contents(tmp_path)
    assert "--force" in hubenv.mistake("train", path, "--out", tmp_path)
    assert contents(tmp_path) == before


def test_force_replaces_the_policy_and_keeps_other_files(hubenv, shop, tmp_path):
    out = tmp_path / "policy"
    out.mkdir()
    hubenv.text("train", shop(), "--out", out, *BRIEFLY)
    (out / "notes.txt").write_text("mine")
    hubenv.text("train", shop(), "--out", out, "--seed", 1, "--force", *BRIEFLY)
    assert hubenv_agents.load_policy(out).record.seed == 1
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("below", ["", "policy"])
def test_a_file_is_never_taken_for_the_folder(hubenv, shop, below):
    path = shop()
    before = path.read_bytes()
    assert "not a folder" in hubenv.mistake("train", path, "--out", path / below, "--force")
    assert path.read_bytes() == before


def test_an_unknown_agent_leaves_no_folder(hubenv, shop, tmp_path):
    assert "ppo" in hubenv.mistake("train", shop(), "--out", tmp_path / "p", "--agent", "pop")
    assert not (tmp_path / "p").exists()


def test_the_same_command_continues_after_ctrl_c(hubenv, shop, tmp_path, monkeypatch):
    command = ("train", shop(), "--out", tmp_path / "run", "--steps", 12_288)
    train = hubenv_agents.train

    def interrupt(done, *_):
        if done:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(
            hubenv_agents, "train", lambda *a, **k: train(*a, **k | {"progress": interrupt})
        )
        stopped = hubenv.run(*command)
    assert stopped.exit_code == 130
    assert "Repeat the command" in stopped.stderr
    assert "its seed is 0, not 1" in hubenv.mistake(*command, "--seed", 1)
    account = hubenv.json(*command)
    assert (account["resumed_from"], account["steps"]) == (6144, 12_288)
    assert "--force" in hubenv.mistake(*command)


def test_a_continuous_hub_is_trained_and_its_runs_exported(hubenv, shop, tmp_path):
    table = site_table(40)
    table.drop(table.index[37 * 24 : 37 * 24 + 10]).to_csv(tmp_path / "series.csv")
    series = 'file = "series.csv"\ngaps = "skip"\n'
    series += 'validation_from = "2024-01-22"\ntest_from = "2024-02-05"'
    path = shop(
        ("episode_steps = 4", f"continuous = true\n[series]\n{series}"),
        ("[0.1, 0.1, 0.3, 0.3]", '"price"'),
    )
    account = hubenv.json("train", path, "--out", tmp_path / "policy", *BRIEFLY)
    assert (account["chosen_on"], account["pieces"]) == ("validation", 2)
    out = tmp_path / "steps.csv"
    scores = hubenv.json("evaluate", path, tmp_path / "policy", "mpc", "--schedules", out)
    assert scores["policies"][1]["captured"] > 0.8
    steps = pd.read_csv(out).query("policy == 'mpc'").groupby("episode")["step"].nunique()
    assert steps.tolist() == [48, 62]
