"""Benchmark folders and a Minari dataset that releases wrote. Never write them again."""

import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hubenv_experiments.cli import app

HERE = Path(__file__).parent


@pytest.mark.parametrize(
    ("folder", "files", "options", "count"),
    [
        (HERE, ["hub.toml", "two-price.toml"], "--agent idle,rule,ppo --seeds 1 --steps 1", 6),
        (HERE / "continuous", ["hub.toml"], "--agent idle,rule", 2),
    ],
    ids=["0.1.0", "0.2.0"],
)
def test_a_format_1_benchmark_is_read_whole_and_no_run_is_redone(
    folder, files, options, count, tmp_path
):
    out = shutil.copytree(folder / "benchmark", tmp_path / "benchmark")
    hubs = ",".join(str(folder / file) for file in files)
    words = [*options.split(), "--out", str(out)]
    result = CliRunner().invoke(app, ["benchmark", "--hub", hubs, *words, "--json"])
    assert result.exit_code == 0, result.output
    for path in (folder / "benchmark/benchmark-runs").rglob("*.*"):
        assert (out / path.relative_to(folder / "benchmark")).read_bytes() == path.read_bytes()
    stored = json.loads((folder / "benchmark/benchmark.json").read_text())["rows"]
    rows = json.loads(result.stdout)["rows"]
    assert len(rows) == len(stored) == count
    for row, then in zip(rows, stored, strict=True):
        for key, value in then.items():
            assert row[key] == (pytest.approx(value) if isinstance(value, float) else value)


def test_a_released_minari_dataset_recovers_its_environment_and_replays(tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv(
        "MINARI_DATASETS_PATH", str(shutil.copytree(HERE / "minari", tmp_path / "m"))
    )
    monkeypatch.chdir(HERE)  # The dataset names its series file from here.
    dataset = minari.load_dataset("released/oracle-v0")
    env, (episode,) = dataset.recover_environment(), dataset.iterate_episodes()
    observation, _ = env.reset(seed=0)
    assert observation == pytest.approx(episode.observations[0], abs=1e-5)
    for t, action in enumerate(episode.actions):
        observation, reward, terminated, _, _ = env.step(action)
        assert observation == pytest.approx(episode.observations[t + 1], abs=1e-5)
        assert reward == pytest.approx(episode.rewards[t], abs=1e-6)
    assert terminated
