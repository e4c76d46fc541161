from functools import partial
from pathlib import Path

import pytest

from hubenv_agents.training import checkpoints
from hubenv_experiments import report
from hubenv_experiments.cli.demo import PRESET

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


def test_the_saved_policy_is_the_one_that_was_scored(hubenv, tmp_path):
    result = hubenv.json("demo", "--out", tmp_path, *BRIEFLY)
    assert (result["split"], result["training"]["chosen_on"]) == ("test", "validation")
    assert result["training"]["captured"] is not None
    assert result["files"] == {"report": str(tmp_path / "report.html")}
    again = hubenv.json("evaluate", PRESET, tmp_path, "--episodes", 3)
    assert again["policies"][0]["cost"] == pytest.approx(result["policies"][0]["cost"])
