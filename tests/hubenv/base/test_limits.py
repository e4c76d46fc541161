import re
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hubenv
from hubenv import HubEnv, HubError, HubVectorEnv
from hubenv.base import limits
from hubenv.base.limits import LIMITS
from hubenv.base.threads import MOST_THREADS
from hubenv.devices import Supply
from hubenv.hub.build import declare
from hubenv.hub.size import WORDS, counts_of
from hubenv.kernel.branch import MAX_NODES
from hubenv.kernel.layout import RECORD
from hubenv.reading import limits as reading
from hubenv_oracle import solve
from small_hubs import battery, engine, gas, grid, hub_of, load, only, steps_of

YEAR = 105_120
"""Steps of five minutes."""
DRAWN = {"series": {"kw": {"values": [1.0] * 24, "error": 0.1}}}
FIVE = {"step_minutes": 5}


def test_the_page_states_every_limit():
    page = (Path(__file__).parents[3] / "docs/limits.md").read_text()
    rows = re.findall(r"^\| (.+?) \| ([\d,]+) \|", page, re.MULTILINE)
    assert {what.lower(): int(most.replace(",", "")) for what, most in rows} == {
        "bytes in a hub file": limits.HUB_FILE_BYTES,
        "keys": limits.KEYS,
        "tables and lists inside each other": limits.NESTING,
        "characters in a name or a text": limits.TEXT_LENGTH,
        "devices": limits.DEVICES,
        "named series": limits.SERIES,
        "formulas inside each other": limits.FORMULA_DEPTH,
        "points of a temperature curve": limits.CURVE_POINTS,
        "periods in a timetable": limits.TIMETABLE_RULES,
        "points of a part-load curve": limits.PART_LOAD_POINTS,
        **{WORDS[name]: most for name, most in LIMITS.items() if name != "varying"},
        "numbers that change from step to step": LIMITS["varying"],
        "nodes in the search of one step": MAX_NODES,
        "steps in an episode, and values in a list": limits.EPISODE_STEPS,
        "steps in all episodes": limits.ROWS,
        "numbers in all episodes": limits.NUMBERS,
        "coefficients in the optimum's program": limits.COEFFICIENTS,
        "entries of an observation": limits.OBSERVATIONS,
        "environments": limits.ENVIRONMENTS,
        "entries in the observations of all environments": limits.BATCH_OBSERVATIONS,
        "threads": MOST_THREADS,
        "bytes in a series file": reading.FILE_BYTES,
        "bytes in an unpacked workbook or parquet file": reading.UNPACKED_BYTES,
        "rows of a table": reading.ROWS,
        "cells of a table": reading.CELLS,
        "intervals, the span divided by the step": reading.INTERVALS,
    }
    assert f"at most {limits.LARGEST:g}, and one below {limits.SMALLEST:g}" in page
    assert f"a factor of {limits.SPREAD:g}" in page
    assert f"1,201 episodes, so each can have {limits.ROWS // 1201:,} steps" in page


def many(count, device):
    return {f"d{i}": device(i) for i in range(count)}


def curved(points):
    curve = {"load": np.linspace(0.2, 1, points).tolist(), "factors": {"electricity": [1] * points}}
    return engine(max_input_kw=10, part_load=curve)


def nested(depth):
    return {"series": 0.1, "plus": nested(depth - 1)} if depth else 0.0


def daily_prices(count):
    return {str(np.datetime64("2024-01-01") + day): 0.1 for day in range(count)} | {"other": 0.2}


def modes(count):
    return {
        "kind": "multimode",
        "modes": many(count, lambda i: {"input": "a", "outputs": {"b": 1}}),
    }


def priced(price):
    return hub_of(1, grid=grid(price))


def a_decade_by_the_minute():
    table = pd.DataFrame({"kw": 1.0}, pd.date_range("2010-01-01", "2020-01-01", freq="D"))
    return hub_of(1440, {"step_minutes": 1, "series": table}, grid=grid(), house=load("kw"))


TOO_LARGE = {
    "401 devices": lambda: hub_of(1, **many(401, lambda i: grid())),
    "61 carriers": lambda: hub_of(1, **many(61, lambda i: grid(carrier=f"c{i}"))),
    "801 flows": lambda: hub_of(1, unit=modes(3000)),
    "4,096 bounds": lambda: hub_of(1, unit=modes(64)),
    "161 either/or": lambda: hub_of(1, **many(161, lambda i: engine(min_input_kw=1))),
    "21 demand charges": lambda: hub_of(1, **many(21, lambda i: grid(demand_charge_per_kw=1))),
    "161 stores": lambda: hub_of(1, **many(161, lambda i: grid(max_daily_kwh=1))),
    "501 series": lambda: hub_of(1, {"series": many(501, lambda i: {"values": [1]})}, grid=grid()),
    "keys are more": lambda: hub_of(1, {"variants": many(20_001, lambda i: {})}, grid=grid()),
    "10,001 characters": lambda: hub_of(1, {"name": "x" * 10_001}, grid=grid()),
    "51 formulas": lambda: priced(nested(51)),
    "nest deeper": lambda: priced(nested(500)),
    "1,001 periods": lambda: priced(daily_prices(1001)),
    "1,001 points": lambda: priced({"temperature": 0, "points": [[i / 9, 1] for i in range(1001)]}),
    "load: 51 points": lambda: hub_of(1, unit=curved(51)),
    "price: 1,000,001 values": lambda: priced([0.0] * 1_000_001),
    "1,000,001 values": lambda: Supply(carrier="gas", price=np.zeros(1_000_001)),
    "episode_steps: must be less": lambda: hub_of(10**12, grid=grid()),
    "makes 1,201 episodes": lambda: hub_of(10**6, DRAWN, grid=grid(), house=load("kw")),
    "steps of .* each": lambda: hub_of(3330, DRAWN, grid=grid(), house=load("kw"), unit=curved(20)),
    "step_minutes: 5,260,320 steps": a_decade_by_the_minute,
    "1,048,577 environments": lambda: HubVectorEnv(2**20 + 1, "village"),
}


@pytest.mark.parametrize("message", TOO_LARGE)
def test_input_past_a_limit_is_refused_before_memory_is_spent(message):
    tracemalloc.start()
    try:
        with pytest.raises(HubError, match=message):
            TOO_LARGE[message]()
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_a_huge_file_is_refused_unparsed(tmp_path):
    with (path := tmp_path / "hub.toml").open("wb") as file:
        file.truncate(limits.HUB_FILE_BYTES + 1)
    with pytest.raises(HubError, match="limit of 10,000,000 bytes"):
        hubenv.load(path)


def test_observations_episodes_and_programs_are_limited_too():
    loads = many(5, lambda i: load({"0-12": 1, "other": 2}))
    unit = engine(max_input_kw=5, min_up_hours=1e4)
    hub = hub_of(YEAR, FIVE, grid=grid(), gas=gas(), unit=unit, **loads)
    with pytest.raises(HubError, match="lookahead_hours: 525,605 entries"):
        HubEnv(hub, lookahead_hours=1e9, forecast="perfect")
    with pytest.raises(HubError, match=r"num_envs: .* observations of all environments"):
        HubVectorEnv(2**20, hub)
    with pytest.raises(HubError, match="4,204,800 steps"):
        HubEnv(hub, episodes=[only(hub)] * 40)
    with pytest.raises(HubError, match=r"coefficients .* min_up_hours"):
        solve(hub, only(hub))


@pytest.mark.parametrize(
    "devices",
    [
        many(398, lambda i: grid(1 + i)),
        many(100, lambda i: battery()),
        many(100, lambda i: engine(min_input_kw=1, max_input_kw=2)),
        many(59, lambda i: grid(carrier=f"c{i}")),
        {"unit": curved(50)},
        {"dear": grid(nested(50)), "dated": grid(daily_prices(1000))},
    ],
    ids=["devices", "stores", "choices", "carriers", "part-load", "formulas and periods"],
)
def test_a_hub_at_a_limit_works(devices):
    hub = hub_of(1, grid=grid(), house=load(3), **devices)
    idle = np.zeros(len(HubEnv(hub).action_names))
    assert steps_of(hub, idle)[0]["cost"] == pytest.approx(0.3)
    assert solve(hub, only(hub)).cost == pytest.approx(0.3)


@pytest.mark.parametrize("name", hubenv.list_presets())
def test_the_count_at_load_covers_what_the_kernel_needs(name):
    hub = hubenv.load(name)
    counts = counts_of(declare(hub.devices, hub.timeline([only(hub)])))
    record = HubEnv(hub, episodes=[only(hub)]).simulator._tables.memory().view(RECORD)[0]
    for what in ("balances", "flows", "choices", "stocks", "switches", "controls", "terms"):
        assert record[what] <= counts[what] <= record[what] + len(hub.carriers)


def test_a_year_of_five_minute_steps_runs_in_65536_environments():
    prices = [0.1, 0.3] * (YEAR // 2)
    hub = hub_of(YEAR, FIVE, grid=grid(prices), house=load(12), battery=battery())
    envs = HubVectorEnv(65_536, hub, lookahead_hours=1)
    envs.reset(seed=0)
    for price in prices[:2]:
        np.testing.assert_allclose(envs.step(np.zeros((65_536, 1)))[1], -price)
