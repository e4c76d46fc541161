import json
import re
import subprocess
import sys
import tomllib
from functools import partial
from pathlib import Path

import pytest

from hubenv_agents.training import checkpoints
from hubenv_experiments import report
from hubenv_experiments.cli.demo import PRESET
from hubenv_experiments.cli.process import BEYOND_THE_DEMO

ROOT = Path(__file__).parents[3]
BRIEFLY = ("--steps", 1, "--episodes", 3)


@pytest.fixture(autouse=True)
def few_solves(monkeypatch):
    monkeypatch.setattr(checkpoints, "_MOST_EPISODES", 3)
    monkeypatch.setattr(report, "write_report", partial(report.write_report, time_limit=0.5))


def test_scores_the_agent_beside_the_baselines_and_ends_with_its_report(
    hubenv, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    earlier = tmp_path / "runs/demo/report.html"
    earlier.parent.mkdir(parents=True)
    earlier.write_text("mine")
    text = hubenv.text("demo", *BRIEFLY)
    assert f"{PRESET}: sums over 3 test episodes" in text
    rows = [row for row in map(str.split, text.splitlines()) if row[1:2] and row[1].endswith("%")]
    assert [row[0] for row in rows] == ["ppo", "idle", "random"]
    page = Path("runs/demo-2/report.html")
    assert text.splitlines()[-1] == f"Report: {page}"
    assert "Learning curve of ppo" in page.read_text(encoding="utf-8")
    assert {path for path in tmp_path.rglob("*") if path.is_file()} == {earlier, tmp_path / page}
    assert earlier.read_text() == "mine"


def test_it_needs_only_what_make_installs_and_saves_the_policy_that_was_scored(hubenv, tmp_path):
    program = f"""
import sys; sys.modules.update(dict.fromkeys({BEYOND_THE_DEMO}))
from functools import partial
from hubenv_agents.training import checkpoints
from hubenv_experiments import cli, report
checkpoints._MOST_EPISODES = 3
report.write_report = partial(report.write_report, time_limit=0.5)
cli.main()
"""
    command = [sys.executable, "-c", program, "demo", "--json", "--out", tmp_path, *BRIEFLY]
    result = json.loads(subprocess.check_output(list(map(str, command))))
    assert (result["split"], result["training"]["chosen_on"]) == ("test", "validation")
    assert result["training"]["captured"] is not None
    assert result["files"] == {"report": str(tmp_path / "report.html")}
    again = hubenv.json("evaluate", PRESET, tmp_path, "--episodes", 3)
    assert again["policies"][0]["cost"] == pytest.approx(result["policies"][0]["cost"])


def test_each_dependency_is_installed_for_the_demo_or_known_to_be_beyond_it():
    listed = re.search(r"DEMO_NEEDS := ((?:.*\\\n)*.*)", (ROOT / "Makefile").read_text())[1]
    needs = listed.replace("\\", "").split()
    beyond = [n.replace("_", "-").replace("sklearn", "scikit-learn") for n in BEYOND_THE_DEMO]
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert sorted(needs + beyond) == sorted(re.match(r"[\w-]+", each)[0] for each in declared)


def test_a_command_beyond_the_demo_says_how_to_install_the_rest(hubenv, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    said = hubenv.mistake("solve", PRESET, "--scores", tmp_path / "scores.parquet")
    assert "needs pyarrow, which is not installed. Run `make install`" in said
