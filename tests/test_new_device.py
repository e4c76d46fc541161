"""A kind that one file adds works in hub files, the environment, the oracle and the audit."""

import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hubenv
from hubenv.devices import base
from hubenv.model.episodes import Window, WindowsOf
from hubenv_agents import load_policy
from hubenv_oracle import evaluate, solve
from promises import check_promises

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples/new_device.py"
PAGE = (ROOT / "docs/how-to/new-device.md").read_text()


def block(language):
    return re.search(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)[1]


@pytest.fixture
def hub(tmp_path, monkeypatch):
    """The manual's hub file, with the kind known for this test alone."""
    monkeypatch.setattr(base, "KINDS", dict(base.KINDS))
    (path := tmp_path / "mill.toml").write_text(block("toml"))
    with pytest.raises(hubenv.HubError, match="unknown kind 'curtailable_load'"):
        hubenv.load(path)
    runpy.run_path(str(EXAMPLE))
    return hubenv.load(path)


def test_the_page_shows_the_example():
    assert EXAMPLE.read_text().endswith(block("py"))


def test_the_optimum_spends_the_budget_on_the_dearest_hours(hub):
    plan = check_promises(hub, hub.episodes("test")[0])
    assert plan.schedule["mill.curtailed_kw"].tolist() == pytest.approx([0, 2, 10, 0])
    assert plan.cost == pytest.approx(10 * 0.1 + 8 * 0.4 + 10 * 0.3 + 12 * 0.2)


def test_the_budget_is_observed_and_decided(hub):
    env = hubenv.HubEnv(hub)
    env.reset(seed=0)
    env.step([-1.0])
    observation, reward, *_ = env.step([1.0])
    assert env.action_names == ("mill",)
    assert reward == pytest.approx(-10 * 0.2)
    assert observation[env.observation_names.index("mill.curtailed_kwh")] == pytest.approx(10 / 12)


def test_policies_are_scored_on_it(hub):
    score = evaluate(hub, load_policy("mpc", hub))
    assert score.idle == pytest.approx(10 * 0.1 + 6 * (0.4 + 0.6 + 0.3) + 12 * 0.2)
    assert score.captured == pytest.approx(1, abs=1e-4)


def test_an_outage_beyond_the_budget_pays_the_excess_price(hub):
    hub = hub.variant(change={"grid.max_kw": 0})
    plan = check_promises(hub, hub.episodes("test")[0])
    assert plan.cost == pytest.approx(12 * 0.2 + 28 * 2)


def test_the_audit_names_a_broken_budget(hub):
    day = hub.episodes("test")[0]
    schedule = solve(hub, day).schedule.drop(columns="mill.curtailed_kwh")
    schedule.loc[3, ["mill.curtailed_kw", "grid.buy_kw"]] = 10.0, 0.0
    assert hubenv.audit(hub, day, schedule).violations == [
        "mill: curtailed_kwh is above its maximum by up to 10 at step 4"
    ]


@pytest.mark.parametrize("seed", range(6))
def test_the_promises_hold_beside_a_battery_over_two_days(hub, seed):
    rng = np.random.default_rng(seed)
    battery = {"carrier": "electricity", "capacity_kwh": 30, "charge_efficiency": 0.9}
    hub = hub.variant(
        change={
            "step_minutes": 360,
            "episode_steps": 8,
            "grid.price": rng.uniform(-0.1, 0.8, 8).tolist(),
            "grid.max_kw": rng.choice([0.0, 5.0, 20.0], 8).tolist(),
            "mill.power_kw": rng.choice([0.0, 4.0, 10.0], 8).tolist(),
            "mill.daily_kwh": 10.0 * seed,
            "battery": {"kind": "storage", **battery},
        }
    )
    plan = check_promises(hub, hub.episodes("test")[0], seed, tries=1)
    assert 6 * plan.schedule["mill.curtailed_kw"].sum() <= 2 * 10 * seed + 1e-6


def test_the_audit_counts_what_a_window_has_already_used(hub):
    times = pd.date_range("2024-01-01", periods=48, freq="h")
    series = {"data": pd.DataFrame({"price": 0.5}, times), "test_from": "2024-01-01"}
    hub = hub.variant(change={"continuous": True, "series": series, "grid.price": "price"})
    run = WindowsOf(hub.episodes("test"))[0]
    plan = check_promises(hub, Window.of(run, 12, 4, {"mill.curtailed_kwh": 9.0}), tries=1)
    assert plan.cost == pytest.approx(3 * 0.2 + 37 * 0.5)
