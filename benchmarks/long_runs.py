"""Whether a continuous hub costs in proportion to its length, on a made-up site with cars.

The times are the processor's, which other work on the machine disturbs less than the clock's.
"""

import json
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import hubenv
from benchmarks.measuring import Bench, allocated_mb, answer, interleaved, peak_gb, ratios
from benchmarks.stepping import Player, single, vector
from benchmarks.table import ALLOWANCE, Row, figure, typical
from hubenv import Hub

NAME, YEAR, WEEK = "made-up site", 365, 7
HUB_FILE = """
continuous = true
step_minutes = {minutes}

[series]
file = "site.csv"
stamp = "start"
validation_from = {ends[0]}
test_from = {ends[1]}

[devices.grid]
kind = "supply"
carrier = "electricity"
price = "price"
max_kw = 80
demand_charge_per_kw = 10

[devices.house]
kind = "demand"
carrier = "electricity"
power_kw = "load"

[devices.battery]
kind = "storage"
carrier = "electricity"
capacity_kwh = 20
max_charge_kw = 5
max_discharge_kw = 5

[devices.car]
kind = "ev_charger"
carrier = "electricity"
max_kw = 7
sessions = "sessions.csv"

[devices.rooms]
kind = "building"
carrier = "electricity"
outdoor_c = 5
max_kw = 8
loss_kw_per_k = 0.2
capacity_kwh_per_k = 5
min_c = 19
max_c = 23
initial_c = 20
"""


def measure(bench: Bench) -> Iterator[Row]:
    """Late steps against early ones, many windows against one, and ten years against one."""
    with tempfile.TemporaryDirectory() as folder:
        year = hubenv.load(write_site(Path(folder, "fine"), YEAR, 5))
        yield late_steps(year, bench.repeats)
        yield windows(year, bench.envs)
        sites = {n: write_site(Path(folder, str(n)), n * YEAR, 15) for n in (1, 10)}
        command = sys.executable, "-m", "benchmarks.long_runs"
        jobs = {str(n): partial(answer, *command, file) for n, file in sites.items()}
        costs = interleaved(jobs, min(bench.repeats, 3))
    for what, unit in (("time", "s"), ("memory", "MB")):
        one, ten = ([cost[what] for cost in samples] for samples in costs.values())
        note = f"{typical(ten)} {unit} against {typical(one)} {unit}, at 15 minutes"
        title = f"loading, making and playing ten years against one, {what}"
        target = round(10 * ALLOWANCE, 6)
        yield Row(title, NAME, ratios(ten, one), target=("at most", target), note=note)


def write_site(folder: Path, days: int, minutes: int) -> Path:
    """The file of a hub whose training split is one run of `days`."""
    rng, start = np.random.default_rng(0), pd.Timestamp("2010-01-01")
    times = pd.date_range(start, periods=(days + 2) * 1440 // minutes, freq=f"{minutes}min")
    wave = np.sin(2 * np.pi * np.arange(len(times)) * minutes / 1440)
    noise = rng.random((2, len(times)))
    series = {"price": 0.2 + 0.1 * wave + 0.05 * noise[0], "load": 10 + 5 * wave + noise[1]}
    nights = pd.date_range(start, periods=days)
    sessions = {
        "arrival": nights + pd.to_timedelta(rng.uniform(16, 21, days), "h").round("min"),
        "departure": nights + pd.to_timedelta(rng.uniform(29, 33, days), "h").round("min"),
        "kwh": rng.uniform(5, 15, days),
    }
    folder.mkdir()
    pd.DataFrame(series, times).round(4).to_csv(folder / "site.csv", index_label="time")
    pd.DataFrame(sessions).to_csv(folder / "sessions.csv", index=False)
    ends = [(start + pd.Timedelta(days=days + k)).date() for k in (0, 1)]
    (folder / "hub.toml").write_text(HUB_FILE.format(minutes=minutes, ends=ends))
    return folder / "hub.toml"


def late_steps(hub: Hub, repeats: int) -> Row:
    """The run's last week against its first, with the same actions."""
    (run,) = hub.episodes("train")
    player, week = single(hub, episodes=[run]), WEEK * 1440 // hub.step_minutes
    env, actions = player.env.unwrapped, player.draw(week)
    first = env.get_state()
    _play(player, run.steps - week - 1)
    last = env.get_state()

    def micros(state: hubenv.State) -> float:
        env.set_state(state)
        start = time.process_time()
        player.play(actions)
        return 1e6 * (time.process_time() - start) / week

    found = interleaved({"early": lambda: micros(first), "late": lambda: micros(last)}, repeats)
    late, early = found["late"], found["early"]
    note = f"{typical(late)} microseconds against {typical(early)}, each the mean of {week:,} steps"
    what = f"a step at the end of a run of {run.steps:,} against its start"
    return Row(what, NAME, ratios(late, early), target=("at most", ALLOWANCE), note=note)


def windows(hub: Hub, envs: int) -> Row:
    """If the windows share the run's data, each adds only its state and its observation."""

    def play(size: int) -> None:
        player = vector(hub, size)
        player.play(player.draw(2))

    play(1)  # What a hub works out once is no part of either.
    one, many = allocated_mb(lambda: play(1)), allocated_mb(lambda: play(envs))
    note = f"{figure(many)} MB allocated against {figure(one)} MB"
    what = f"{envs:,} windows of that run against one, memory"
    return Row(what, NAME, [many / one], target=("under", 2), note=note)


def _play(player: Player, steps: int) -> None:
    for done in range(0, steps, player.block):
        player.play(player.draw(min(player.block, steps - done)))


def _load_and_play(file: Path) -> None:
    hub = hubenv.load(file)
    (run,) = hub.episodes("train")
    _play(single(hub, episodes=[run]), run.steps)


def _cost_here(file: Path) -> dict[str, float]:
    """The seconds and the peak memory beyond those of a process that has played a few days."""
    with tempfile.TemporaryDirectory() as folder:
        _load_and_play(write_site(Path(folder, "warm"), 2, 15))
    start, size = time.process_time(), peak_gb()
    _load_and_play(file)
    return {"time": time.process_time() - start, "memory": 1e3 * (peak_gb() - size)}


if __name__ == "__main__":
    print(json.dumps(_cost_here(Path(sys.argv[1]))))
