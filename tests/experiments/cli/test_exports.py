import pandas as pd
import pytest

from hubenv_agents.baselines.mpc import MPC

READERS = {"csv": pd.read_csv, "parquet": pd.read_parquet}


@pytest.mark.parametrize("kind", READERS)
def test_solve_saves_its_schedules_and_figures(hubenv, shop, tmp_path, kind):
    steps, days = tmp_path / f"new/steps.{kind}", tmp_path / f"days.{kind}"
    result = hubenv.json("solve", shop(), "--schedules", steps, "--scores", days)
    assert result["files"] == {"scores": str(days), "schedules": str(steps)}
    table = READERS[kind](steps)
    assert list(table.columns[:3]) == ["episode", "step", "time"]
    assert pd.to_datetime(table["time"]).dt.hour.tolist() == [0, 1, 2, 3]
    assert table["grid.buy_kw"] @ [0.1, 0.1, 0.3, 0.3] == pytest.approx(6)
    assert READERS[kind](days)[["status", "cost"]].to_numpy().tolist() == [["optimal", 6]]


def test_evaluate_saves_everything_and_runs_a_policy_once(hubenv, shop, tmp_path, monkeypatch):
    calls, call = [], MPC.act_on_outlooks
    monkeypatch.setattr(MPC, "act_on_outlooks", lambda *given: calls.append(1) or call(*given))
    steps, days, page = (tmp_path / name for name in ("s.parquet", "d.csv", "r.html"))
    files = ("--schedules", steps, "--scores", days, "--report", page)
    assert hubenv.text("evaluate", shop(), "mpc", "idle", *files).endswith(f"Report: {page}\n")
    assert len(calls) == 4
    for table in (pd.read_parquet(steps), pd.read_csv(days)):
        costs = table.groupby("policy")["cost"].sum().to_dict()
        assert costs == pytest.approx({"mpc": 6, "idle": 8}, abs=1e-4)
    assert "electricity: mpc" in page.read_text(encoding="utf-8")


def test_a_name_is_no_formula_in_csv_and_is_untouched_in_parquet(hubenv, shop, tmp_path):
    hub = shop(("devices.lights", 'devices."=1+1"'))
    for kind, name in (("csv", "'=1+1.power_kw"), ("parquet", "=1+1.power_kw")):
        hubenv.text("solve", hub, "--schedules", tmp_path / f"s.{kind}")
        assert READERS[kind](tmp_path / f"s.{kind}")[name].tolist() == [10] * 4


def test_a_file_is_replaced_only_with_force(hubenv, shop, tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text("mine")
    assert "add --force" in hubenv.mistake("solve", shop(), "--scores", path)
    assert path.read_text() == "mine"
    hubenv.text("solve", shop(), "--scores", path, "--force")
    assert pd.read_csv(path)["cost"].tolist() == [6]
    assert sorted(each.name for each in tmp_path.iterdir()) == ["mine.csv", "shop.toml"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--scores", "s.xlsx"), "must end in .csv or .parquet"),
        (("--report", "shop.toml", "--force"), "must end in .html"),
        (("--report", "shop.toml/r.html"), "is not a folder"),
        (("--report", "folder.html", "--force"), "is a folder"),
        (("--scores", "a.csv", "--schedules", "folder.html/../a.csv"), "the same file"),
    ],
)
def test_a_bad_path_is_refused_before_any_work(
    hubenv, shop, tmp_path, monkeypatch, options, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "folder.html").mkdir()
    error = hubenv.mistake("evaluate", shop(), "idle", *options)
    assert message in error
    assert "Solving" not in error
