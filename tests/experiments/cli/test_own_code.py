"""`module:name` and `--import`. On the shop, charging first and discharging last saves 2."""

import json
import os
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path
from textwrap import dedent

import pytest

from hubenv.devices.base import KINDS
from hubenv_experiments.benchmark import processes
from hubenv_experiments.own import importing

AGENTS = """
import numpy as np
from hubenv.wrappers import DictObservations

SHARE = 1.0

def act(observation):
    print("thinking")
    return [SHARE if observation[0] == 1 else -1 if observation[0] <= 0.5 else 0]

class Counting:
    env_options = {"lookahead_hours": 0}
    def __init__(self, site):
        assert site.name == "shop"
    def reset(self):
        self.plan = iter([1, 0, -1, 0])
    def __call__(self, observation):
        assert len(observation) == 5
        return [next(self.plan)]

class Sequential:
    wrap_env = DictObservations
    def __call__(self, seen):
        return act(seen["present"])

class Batched:
    batched = True
    def __call__(self, observations):
        return np.array([act(each) for each in observations])

def train(hub, seed, out, steps=4):
    (out / "log.txt").write_text(f"{hub.name} {seed} {steps}")
    return lambda observation: [min(act(observation)[0], (seed + 1) / steps)]
"""
TENANT = """
import hubenv.devices
from typing import Literal

class Tenant(hubenv.devices.Demand):
    kind: Literal["tenant"] = "tenant"
"""


@pytest.fixture(autouse=True)
def write(tmp_path, monkeypatch, shop):
    """Writes a file in the current folder, always with the same time of change."""
    monkeypatch.chdir(tmp_path)
    shop()

    def write(name, text):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_text(dedent(text))
        os.utime(path, (1e9, 1e9))

    write("mine.py", AGENTS)
    monkeypatch.syspath_prepend(tmp_path / "elsewhere")
    before = list(sys.path), list(sys.meta_path), dict(KINDS)
    yield write
    assert (sys.path, sys.meta_path, KINDS) == before
    assert "mine" not in sys.modules


@pytest.fixture
def started(monkeypatch):
    seen = []

    def here(work, todo, workers):
        for job in todo:
            seen.append((job.agent, job.seed))
            with redirect_stdout(sys.stderr):  # As a worker's does.
                outcome = work(job)
            yield job, outcome

    monkeypatch.setattr(processes, "on_processes", here)
    return seen


def benchmark(agents, *more):
    return ("benchmark", "--hub", "shop.toml", "--agent", agents, "--seeds", 2, *more)


def captured(result):
    rows = result.get("rows") or result.get("policies", [])
    return {row.get("agent") or row["name"]: round(row["captured"], 5) for row in rows}


def test_every_form_of_agent_in_both_commands(hubenv, started):
    fixed = {f"mine:{name}": 1 for name in ("act", "Counting", "Sequential", "Batched")}
    result = hubenv.json("evaluate", "shop.toml", *fixed, "mine:train", "--report", "page.html")
    assert captured(result) == fixed | {"mine:train": 0.25}
    result = hubenv.json(*benchmark(",".join([*fixed, "mine:train"]), "--steps", 10))
    assert captured(result) == fixed | {"mine:train": 0.15}
    assert started == [*((name, None) for name in fixed), ("mine:train", 0), ("mine:train", 1)]
    assert all(row["decision_seconds"] > 0 for row in result["rows"])
    logs = sorted(Path("runs").rglob("log.txt"))
    assert [log.read_text() for log in logs] == ["shop 0 10", "shop 1 10"]


def test_an_edit_is_never_served_from_the_folder(hubenv, write, started):
    write("pack/__init__.py", "")
    write("pack/numbers.py", "SHARE = 1.0")
    write("gain.txt", "1.0")
    write(
        "pack/agent.py",
        """
        from pathlib import Path
        GAIN = float(Path("gain.txt").read_text())
        def act(observation):
            from .numbers import SHARE
            import mine
            return [min(mine.act(observation)[0], SHARE * GAIN)]
        """,
    )
    words = benchmark("pack.agent:act,idle")
    assert captured(hubenv.json(*words))["pack.agent:act"] == 1
    write("unrelated.py", "1")
    hubenv.json(*words)
    assert len(started) == 2
    edits = [
        ("pack/numbers.py", "SHARE = 0.8", 0.8),
        ("gain.txt", "0.5", 0.4),
        ("mine.py", AGENTS.replace("1.0", "0.1"), 0.1),
    ]
    for name, text, share in edits:
        write(name, text)
        without = hubenv.json(*benchmark("idle"))
        assert list(captured(without)) == ["idle"]
        assert "Left out: runs of pack.agent:act from before an edit." in without["notes"]
        result = hubenv.json(*words)
        assert (captured(result)["pack.agent:act"], result["notes"]) == (share, [])
    assert started[2:] == [("pack.agent:act", None)] * 3


def test_trained_runs_are_replaced_only_by_force_and_never_mixed(hubenv, write, started):
    assert captured(hubenv.json(*benchmark("mine:train"))) == {"mine:train": 0.375}
    write("mine.py", AGENTS.replace("steps=4", "steps=5"))
    assert "is stale: mine.py changed" in hubenv.mistake(*benchmark("mine:train"))
    result = hubenv.json(*benchmark("mine:train", "--seeds", 1, "--force"))
    assert (captured(result), result["rows"][0]["seeds"]) == ({"mine:train": 0.2}, 1)


def test_a_trainer_that_failed_finds_its_folder_again(hubenv, write, started):
    write(
        "resuming.py",
        """
        from mine import act
        def train(seed, out):
            if not (out / "checkpoint").exists():
                (out / "checkpoint").touch()
                raise MemoryError("half way")
            return act
        """,
    )
    first = hubenv.run(*benchmark("resuming:train,idle", "--json"))
    assert first.exit_code == 1
    failure = json.loads(first.stdout)["failed"][0]["error"]
    assert 'resuming.py", line 6, in train' in failure
    assert failure.endswith("MemoryError: half way")
    assert captured(hubenv.json(*benchmark("resuming:train")))["resuming:train"] == 1


@pytest.mark.parametrize(
    ("name", "code", "message"),
    [
        ("mien:act", "", "no module 'mien' .* Did you mean 'mine'"),
        ("mine:Countin", "", "has no 'Countin'. Did you mean 'Counting'"),
        ("mine", "", "your own is MODULE:NAME"),
        ("mine:", "", "as in mine:NAME"),
        ("mine.py", "", "no .py"),
        ("mine.py:act", "", "write mine:act"),
        (r"C:\work\mine.py:act", "", "write mine:act"),
        (r"C:\runs\ppo", "", "neither a folder nor"),
        ("mine:SHARE", "", "is 1.0, which cannot act"),
        ("bad:act", "import tensorflaw", r'bad.py", line 1(.|\n)*No module named .tensorflaw'),
        ("bad:act", "def act(:", r'bad.py", line 1(.|\n)*SyntaxError'),
        ("bad:act", "raise SystemExit(3)", "__main__"),
        ("bad:act", "def act(o):\n  return 1 / 0", r"line 2, in act(.|\n)*ZeroDivisionError"),
        ("bad:act", "def act(o, info): pass", "one observation: missing .* 'info'"),
        ("bad:act", "def act(): return [0]", r"gives \[0\], which cannot act"),
        ("bad:act", "def act(o): return [0, 0]", r"bad:act: the action must have shape \(1,\)"),
        ("bad:act", "def act(o): return [float('nan')]", "bad:act: .* 'battery' is nan"),
        ("bad:train", "def train(hub, seed): pass", "gives None"),
        ("bad:train", "def train(hub, rate): pass", "its parameter 'rate'"),
        ("bad:train", "def train(hub, steps): pass", "'steps' needs a default"),
        ("bad:A", "class A:\n  def __init__(self, env): pass", "its parameter 'env'"),
        ("bad:A", "class A:\n  def act(self, o): pass", "cannot act"),
        ("bad:A", "class A:\n  def predict(self, o): pass", "deterministic=True.*__call__"),
        ("bad:a", "a = lambda o: [0]\na.reset = lambda o: 0", r"reset\(\) is called without"),
        ("bad:a", "a = lambda o: [0]\na.env_options = 3", "must be a dictionary"),
        ("bad:a", "a = lambda o: [0]\na.env_options = {'forcast': 1}", "Did you mean 'forecast'"),
        ("random:act", "def act(o): return [0]", "Rename your file"),
    ],
)
def test_slips(hubenv, write, name, code, message):
    if code:
        write(f"{name.partition(':')[0]}.py", code)
    result = hubenv.run("evaluate", "shop.toml", name)
    assert (result.exit_code, result.stdout) == (2, "")
    assert re.search(message, result.stderr)
    assert "hubenv_experiments" not in result.stderr  # None of our frames.


def test_an_agent_in_the_environment(hubenv, write, started):
    write("elsewhere/far.py", AGENTS)
    ours = "hubenv_agents.baselines.simple:Idle"
    assert captured(hubenv.json(*benchmark(f"far:act,{ours}"))) == {"far:act": 1, ours: 0}
    write("elsewhere/far.py", AGENTS.replace("1.0", "0.5"))
    assert captured(hubenv.json(*benchmark("far:act")))["far:act"] == 0.5


def test_an_installed_agent_is_not_run_in_another_version(hubenv, write, started, monkeypatch):
    write("elsewhere/wheeled.py", AGENTS)
    Path("elsewhere/wheeled-1.0.dist-info").mkdir()
    monkeypatch.setattr(importing, "_FIRST_SEEN", {})
    assert captured(hubenv.json(*benchmark("wheeled:act"))) == {"wheeled:act": 1}
    write("elsewhere/wheeled.py", AGENTS.replace("1.0", "0.5"))
    assert "restart them" in hubenv.mistake(*benchmark("wheeled:act"))
    del sys.modules["wheeled"]


def test_a_trainer_may_return_a_model_in_its_wrappers(hubenv, write, started):
    write(
        "learning.py",
        """
        from stable_baselines3 import PPO
        from stable_baselines3.common.vec_env import VecNormalize
        from hubenv import HubVectorEnv
        from hubenv_agents import SB3VecEnv

        def train(hub, seed):
            envs = HubVectorEnv(4, hub, autoreset_mode="SameStep", lookahead_hours=1)
            return PPO("MlpPolicy", VecNormalize(SB3VecEnv(envs)), n_steps=16, seed=seed).learn(64)
        """,
    )
    row = hubenv.json(*benchmark("learning:train", "--seeds", 1))["rows"][0]
    alone = hubenv.json("evaluate", "shop.toml", "learning:train")["policies"][0]
    assert (row["regret"], row["notes"]) == (alone["regret"], alone["notes"])
    assert row["decision_seconds"] > 0


def test_only_what_is_typed_is_imported(hubenv, write, shop, started):
    write("marking.py", "open('imported', 'w').close()\nact = lambda observation: [0]")
    hubenv.json(*benchmark("marking:act"))
    Path("imported").unlink()
    assert captured(hubenv.json(*benchmark("idle"))) == {"idle": 0, "marking:act": 0}
    assert "no such hub file" in hubenv.mistake("check", "marking:act")
    if os.name != "nt":
        Path("marking:act").mkdir()
        assert "policy.json" in hubenv.mistake("evaluate", "shop.toml", "marking:act")
    assert "--import MODULE" in hubenv.mistake("check", shop(('"demand"', '"marking:act"')))
    assert not Path("imported").exists()


def test_a_kind_of_device_in_every_command(hubenv, write, shop, started):
    write("kinds.py", TENANT)
    shop(('"demand"', '"tenant"'))
    own = ("--import", "kinds")
    assert hubenv.json("check", "shop.toml", *own)["devices"][1]["kind"] == "tenant"
    assert hubenv.json("solve", "shop.toml", "--import", "kinds:Tenant")["cost"] == pytest.approx(6)
    advice = hubenv.text("train", "shop.toml", "--steps", 1, "--out", "ppo", *own).splitlines()[-1]
    assert advice.endswith("hubenv evaluate shop.toml --import kinds ppo")
    assert captured(hubenv.json("evaluate", "shop.toml", *own, "ppo", "mine:act"))["mine:act"] == 1
    assert captured(hubenv.json(*benchmark("mpc", *own))) == {"mpc": 1}
    assert "unknown kind 'tenant'" in hubenv.mistake("check", "shop.toml")
    write("kinds.py", TENANT + "    def declare(self, step): raise KeyError('oops')")
    assert hubenv.run("check", "shop.toml", *own).stderr.endswith("KeyError: 'oops'\n")
    write("kinds.py", TENANT + "    steered = False")
    assert "is stale" in hubenv.mistake(*benchmark("mpc", *own))


def test_in_a_worker_process(hubenv, write, shop):
    write("mine.py", AGENTS + TENANT)
    shop(('"demand"', '"tenant"'))
    result = hubenv.json(*benchmark("mine:train,mine:Counting", "--import", "mine", "--workers", 1))
    assert captured(result) == {"mine:train": 0.375, "mine:Counting": 1}
