"""From raw downloads to a score: the walk-through, `init`, and the Stanford example."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import hubenv as library
from hubenv_oracle import evaluate
from promises import check_promises

ROOT = Path(__file__).parents[3]


def download(shared, site):
    """Hourly local prices, hourly weather at UTC+2, and quarter-hour kWh stamped at the end."""
    shutil.copy(shared / "exports/smard_2024.csv", site / "prices.csv")
    shutil.copy(shared / "exports/open_meteo.csv", site / "weather.csv")
    ends = pd.date_range("2024-01-01 00:15", "2025-01-01", freq="15min")
    kwh = pd.Series(1.25 + ends.hour / 8, ends.strftime("%d.%m.%Y %H:%M"), name="Verbrauch (kWh)")
    kwh.to_csv(site / "meter.csv", sep=";", decimal=",", index_label="Interval end (UTC)")


def test_the_walk_through_runs_and_covers_both_changes_of_the_clock(
    hubenv, shared, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/how-to/downloads.md").read_text(encoding="utf-8")
    printed = {}
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        if language == "toml":
            Path("workshop/hub.toml").write_text(block, encoding="utf-8")
            download(shared, Path("workshop"))
            continue
        for _, command, *rest in map(shlex.split, block.splitlines()):
            briefly = ["--steps", 100_000] if command == "train" else []
            printed[command] = hubenv.json(command, *rest, *briefly)
    assert printed["check"]["warnings"] == []
    assert [(each["step_minutes"], each["zone"]) for each in printed["check"]["files"]] == [
        (60, "Europe/Berlin"),
        (15, "UTC"),
        (60, "UTC+02:00"),
    ]
    assert printed["evaluate"]["optimum"] == pytest.approx(printed["solve"]["cost"])
    assert printed["evaluate"]["policies"][1]["captured"] > 0.3

    from hubenv_agents import load_policy

    hub = library.load("workshop/hub.toml")
    assert printed["evaluate"]["continuous"]
    daily = hub.variant(change={"continuous": False})
    days = {day.id: day for split in daily.splits for day in daily.episodes(split)}
    spring, autumn = days["2024-03-31"], days["2024-10-27"]
    assert (spring.steps, autumn.steps) == (23, 25)
    rows = Path("workshop/prices.csv").read_text(encoding="utf-8").splitlines()
    printed_prices = [row.split(";")[2] for row in rows if row.startswith("27.10.2024")]
    assert autumn.series["spot"] * 1000 == pytest.approx(
        [float(price.replace(",", ".")) for price in printed_prices]
    )
    # Local midnight is 22:00 UTC, and that hour's quarters end at 22:15, 22:30, 22:45 and 23:00.
    assert autumn.series["load"][0] == pytest.approx(4 * 1.25 + (3 * 22 + 23) / 8)
    for day in (spring, autumn):
        check_promises(daily, day, tries=1)
    assert evaluate(hub, load_policy("workshop/ppo", hub), episodes=[spring, autumn]).regret >= 0


def test_init_writes_a_sound_hub_and_replaces_nothing_unasked(hubenv, tmp_path):
    assert hubenv.json("init", tmp_path) == {"file": str(tmp_path / "hub.toml")}
    checked = hubenv.json("check", tmp_path / "hub.toml")
    assert (checked["warnings"], checked["continuous"]) == ([], True)
    (tmp_path / "hub.toml").write_text("mine")
    assert "--force" in hubenv.mistake("init", tmp_path / "hub.toml")
    assert (tmp_path / "hub.toml").read_text() == "mine"
