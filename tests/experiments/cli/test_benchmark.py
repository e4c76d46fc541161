import csv
import json
import signal
import subprocess
import sys

import pandas as pd
import pytest

from hubenv_experiments.benchmark import jobs, processes, running
from hubenv_experiments.benchmark.store import Store
from small_hubs import site_table

DATED = ("[0.1, 0.1, 0.3, 0.3]", '"price"'), ("episode_steps = 4", '[series]\nfile = "series.csv"')


@pytest.fixture
def started(monkeypatch):
    """Runs jobs in this process, to spare each test a worker's start, and lists them."""
    seen = []

    def here(work, todo, workers):
        for job in todo:
            seen.append((job.optima.hub, job.agent, job.seed))
            yield job, work(job)

    monkeypatch.setattr(processes, "on_processes", here)
    return seen


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def command(out):
    def words(hub, agents, *more):
        return ("benchmark", "--hub", hub, "--agent", agents, "--out", out, "--steps", 1, *more)

    return words


def test_the_four_tables_agree_with_the_hand_calculation(hubenv, shop, command, out, started):
    result = hubenv.json(*command(shop(), "idle,mpc"))
    idle, mpc = result["rows"]
    keys = ("captured", "regret", "worst_regret", "co2_kg", "unserved_kwh")
    assert [idle[key] for key in keys] == pytest.approx([0, 2, 2, 20, 0])
    assert [mpc[key] for key in keys] == pytest.approx([1, 0, 0, 20, 0], abs=1e-5)
    assert mpc["decision_seconds"] > 10 * idle["decision_seconds"] > 0
    assert json.loads((out / "benchmark.json").read_text()) | {"out": str(out)} == result
    assert list(pd.read_csv(out / "benchmark.csv")["regret"]) == pytest.approx([2, 0], abs=1e-5)
    cells = ["shop", "EUR", "idle", "-", "0.0%", "-", "-", "2.0000", "2.000", "20.0"]
    assert f"| {' | '.join(cells)} |" in (out / "benchmark.md").read_text()
    assert cells in [row[:10] for row in hubenv.rows(*command(shop(), "idle,mpc"))]


def test_only_new_runs_are_done_seed_by_seed(hubenv, shop, command, out, started, monkeypatch):
    hubenv.json(*command(shop(), "ppo,idle", "--seeds", 2))
    assert started == [("shop", "ppo", 0), ("shop", "idle", None), ("shop", "ppo", 1)]
    hubenv.json(*command(shop(('"shop"', '"stall"')), "idle"))
    monkeypatch.delattr(running, "solve_all")
    rows = hubenv.json(*command(shop(), "ppo,random", "--seeds", 3))["rows"]
    assert started[3:] == [("stall", "idle", None), ("shop", "random", None), ("shop", "ppo", 2)]
    assert [(row["hub"], row["agent"], row["seeds"]) for row in rows] == [
        ("shop", "idle", None),
        ("shop", "random", None),
        ("shop", "ppo", 3),
        ("stall", "idle", None),
    ]
    policies = [out / f"benchmark-runs/shop/ppo-seed-{seed}" for seed in range(3)]
    scores = hubenv.json("evaluate", shop(), *policies)["policies"]
    assert rows[2]["captured"] == pytest.approx(sum(each["captured"] for each in scores) / 3)

    # Seeds that were trained for other steps are not averaged in.
    result = hubenv.json(*command(shop(), "idle,ppo", "--seeds", 1, "--steps", 2, "--force"))
    assert started[6:] == [("shop", "ppo", 0)]
    assert result["rows"][2]["seeds"] == 1
    assert "2 of the folder's runs" in result["notes"][0]

    (policies[0] / "weights.safetensors").unlink()
    assert (
        "lost its policy" in hubenv.run(*command(shop(), "ppo", "--seeds", 1, "--steps", 2)).stderr
    )
    assert (policies[0] / "weights.safetensors").exists()


def test_a_run_stopped_while_it_is_scored_is_not_trained_again(
    hubenv, shop, command, out, started, monkeypatch
):
    def interrupt(*args, **keys):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(jobs, "evaluate", interrupt)
        assert hubenv.run(*command(shop(), "ppo", "--seeds", 1)).exit_code == 130
    monkeypatch.delattr(jobs, "train")
    (row,) = hubenv.json(*command(shop(), "ppo", "--seeds", 1))["rows"]
    log = pd.read_csv(out / "benchmark-runs/shop/ppo-seed-0/log.csv")
    assert row["training_seconds"] == pytest.approx(log["seconds"].iloc[-1])
    assert not list(out.rglob("*unfinished*"))


@pytest.mark.parametrize(
    ("damage", "notice"),
    [
        (lambda text: text[:100], "not valid JSON"),
        (lambda text: "[]", "no format"),
        (lambda text: text.replace('"captured": 0.0', '"captured": 0.9'), "checksum"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "format 2"),
    ],
)
def test_a_damaged_run_is_redone(hubenv, shop, command, out, started, damage, notice):
    hubenv.json(*command(shop(), "idle,random"))
    path = out / "benchmark-runs/shop/idle.json"
    path.write_text(damage(path.read_text()))
    result = hubenv.run(*command(shop(), "idle,random", "--json"))
    assert notice in result.stderr
    assert started[2:] == [("shop", "idle", None)]
    assert json.loads(result.stdout)["rows"][0]["captured"] == 0


def test_a_change_to_keys_data_or_episodes_is_stale(hubenv, shop, command, tmp_path, started):
    def stale(*swaps, more=()):
        before = len(started)
        result = hubenv.run(*command(shop(*DATED, *swaps), "idle", "--force", *more))
        assert ("is stale" in result.stderr) == (len(started) > before > 0)
        return "is stale" in result.stderr

    table = site_table(days=10)
    table.to_csv(tmp_path / "series.csv")
    assert not stale()
    assert not stale(("[devices.grid]", "# A comment\n[devices.grid]"))
    table.iloc[30, 0] += 0.01  # on a training day
    table.to_csv(tmp_path / "series.csv")
    assert stale()
    assert stale(more=("--episodes", 1))
    assert stale(("capacity_kwh = 10", "capacity_kwh = 9"), more=("--episodes", 1))


def test_stale_runs_are_not_replaced_unasked(hubenv, shop, command, out, started):
    def contents():
        return {path: path.read_bytes() for path in out.rglob("[!.]*") if path.is_file()}

    hubenv.json(*command(shop(), "idle,ppo", "--seeds", 1))
    before, smaller = contents(), ("capacity_kwh = 10", "capacity_kwh = 9")
    assert "--steps changed" in hubenv.mistake(*command(shop(), "ppo", "--steps", 2))
    assert "add --force" in hubenv.mistake(*command(shop(), "idle", "--split", "train"))
    assert "add --force" in hubenv.mistake(*command(shop(smaller), "random"))
    assert (contents(), len(started)) == (before, 2)

    # What --force has put out of the table stands only in the way of its own replacement.
    hubenv.json(*command(shop(smaller), "idle", "--force"))
    assert len(hubenv.json(*command(shop(smaller), "random"))["rows"]) == 2
    assert "add --force" in hubenv.mistake(*command(shop(smaller), "ppo"))


def test_a_failed_run_keeps_the_others(hubenv, shop, command, started):
    nothing_to_decide = shop()
    nothing_to_decide.write_text(nothing_to_decide.read_text().partition("[devices.battery]")[0])
    result = hubenv.run(*command(nothing_to_decide, "ppo,idle", "--seeds", 1, "--json"))
    answer = json.loads(result.stdout)
    assert result.exit_code == 1
    assert [row["agent"] for row in answer["rows"]] == ["idle"]
    assert [each["run"] for each in answer["failed"]] == ["ppo on shop, seed 0"]
    assert "nothing to decide" in result.stderr


def test_names_stay_plain_text(hubenv, shop, command, out, tmp_path, started):
    name = "=1+1|[red]<b>/../\x1b[2J"
    result = hubenv.run(*command(shop(('"shop"', json.dumps(name))), "idle"))
    assert "=1+1|[red]<b>/../\\x1b[2J" in result.stdout
    assert "\x1b" not in result.stdout + result.stderr
    with (out / "benchmark.csv").open() as file:
        assert next(csv.DictReader(file))["hub"] == "'" + name
    assert "| =1+1\\|\\[red\\]&lt;b&gt;" in (out / "benchmark.md").read_text()
    assert [path.parents[1] for path in tmp_path.rglob("idle.json")] == [out / "benchmark-runs"]


def test_other_files_are_left_alone(hubenv, shop, command, out, started):
    out.mkdir()
    (out / "benchmark.md").write_text("mine")
    assert "would be replaced" in hubenv.mistake(*command(shop(), "idle"))
    (out / "benchmark.md").rename(out / "notes.md")
    hubenv.json(*command(shop(), "idle"))
    (out / "benchmark-runs/shop/mine.json").write_text("mine")
    assert len(hubenv.json(*command(shop(), "random"))["rows"]) == 2
    assert {path.read_text() for path in (out / "notes.md", *out.rglob("mine.json"))} == {"mine"}


def test_mistakes_are_found_before_any_work(hubenv, shop, command, out, tmp_path, started):
    twin = shop(("power_kw = 10", "power_kw = 9")).rename(tmp_path / "a,b.toml")
    assert "two hubs are named" in hubenv.mistake(*command(shop(), "idle", "--hub", twin))
    assert "Did you mean 'random'" in hubenv.mistake(*command(shop(), "idle,randon"))
    assert "--agent is empty" in hubenv.mistake(*command(shop(), ","))
    assert "no split 'tset'" in hubenv.mistake(*command(shop(), "idle", "--split", "tset"))
    assert not out.exists()
    with Store(out).locked():
        assert "another benchmark" in hubenv.mistake(*command(shop(), "idle"))
    assert "cannot use --out" in hubenv.mistake(*command(shop(), "idle", "--out", twin))
    assert started == []


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("stop", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_benchmark_redoes_no_finished_run(
    hubenv, shop, command, out, started, stop, code
):
    words = command(shop(), "idle,ppo", "--steps", 10**8, "--workers", 1)
    program = [sys.executable, "-m", "hubenv_experiments", *map(str, words)]
    # A background job would hand down its indifference to Ctrl-C.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(program, stderr=subprocess.PIPE, text=True) as process:
        signal.signal(signal.SIGINT, previous)
        try:
            assert any(line.startswith("[1/6] idle") for line in process.stderr)
            process.send_signal(getattr(signal, stop))
            assert "Traceback" not in process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert process.returncode == code
    assert len(hubenv.json(*command(shop(), "idle,random"))["rows"]) == 2
    assert started == [("shop", "random", None)]
