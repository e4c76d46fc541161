"""The examples run against the real libraries, and give the hub's own numbers."""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hubenv
from hubenv_oracle import rollout, solve
from small_sites import played

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture(autouse=True)
def _without_standard_loads(monkeypatch):
    """No example names the extra `profiles`, which the preset `quarter` needs."""
    for name in ("demandlib", "demandlib.bdew", "demandlib.vdi"):
        monkeypatch.setitem(sys.modules, name, None)


def run(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def test_offline_rl(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    found = run("offline_rl")
    assert found["dataset"].total_steps == 72
    assert found["replayed"] == pytest.approx(found["recorded"], rel=1e-12)


def test_stable_baselines():
    score = run("sb3_ppo")["main"](steps=384, episodes=2)
    assert score.optimum <= score.cost < score.idle


def test_the_torch_loop_learns():
    costs = run("torch_loop")["main"](rounds=30, copies=64)
    assert max(costs[-3:]) < costs[0]


def test_torchrl_gets_the_environments_rewards():
    found = run("torchrl_rollout")
    days, envs = found["days"], found["envs"]
    assert days["next", "terminated"][..., 0].nonzero()[:, 1].tolist() == [23, 47] * 8
    env = hubenv.HubEnv(found["hub"])
    single = found["single"].rollout(30)
    episode = found["single"].unwrapped.episode
    for steps, its_episode in ((single, episode), (days[3, 24:], envs.simulator.episode(3))):
        env.reset(options={"episode": its_episode})
        rewards = [env.step(action)[1] for action in steps["action"].numpy()]
        assert len(rewards) == 24
        np.testing.assert_allclose(steps["next", "reward"][:, 0], rewards, rtol=1e-6, atol=1e-9)


def test_tree_search_beats_idle():
    found = run("tree_search")
    assert found["searched"] < found["idle"]


def test_multi_objective():
    found = run("multi_objective")
    assert found["weighted"] == pytest.approx(found["returns"] @ [1.0, 0.2, 10.0], rel=1e-5)
    assert found["emitted"] == pytest.approx(-found["returns"][1], rel=1e-5)


def test_multi_agent():
    found = run("multi_agent")
    assert found["terminations"] == dict.fromkeys(["washing", "hot_water", "battery", "tank"], True)


def test_deploy():
    decision = run("deploy")["decision"]
    assert list(decision.set_points) == ["battery"]
    assert decision.flows["houses.power_kw"] == 9.5
    assert decision.totals["penalty_cost"] == 0


def test_onnx_costs_what_the_policy_does():
    found = run("onnx_policy")
    own = rollout("village", found["policy"], episodes=[found["env"].episode])
    assert found["cost"] == pytest.approx(own["cost"].sum(), abs=1e-4)


def test_the_house_stays_warm_and_the_car_is_charged():
    found = run("heat_pump_house")
    plan, cars = found["plan"], found["week"].sessions["car"]
    assert plan.penalty_cost == 0
    assert plan.cost < found["idle"] < 1.5 * plan.cost
    assert plan.schedule["rooms.temperature_c"].between(18 - 1e-6, 23 + 1e-6).all()
    assert 0.9 * plan.schedule["car.power_kw"].sum() == pytest.approx(cars[:, 2].sum())
    assert hubenv.audit(found["hub"], found["week"], plan.schedule).cost == pytest.approx(plan.cost)


def check_car_park(hub, kwh):
    """Optimum and idle both deliver `kwh`, and the audit agrees with each."""
    (days,) = hub.episodes("test")
    plan, (cost, schedule, _) = solve(hub, days), played(hub)
    found = hubenv.audit(hub, days, plan.schedule)
    assert (found.violations, found.shortfalls) == ([], [])
    assert found.cost == pytest.approx(plan.cost)
    assert plan.cost < cost
    for each in (plan.schedule, schedule):
        assert each["cars.power_kw"].sum() / 4 == pytest.approx(kwh)


def test_the_car_park():
    hub = hubenv.load(EXAMPLES / "car_park.toml").variant(change={"series.test_from": "2025-03-27"})
    table = pd.read_csv(EXAMPLES / "car_park_sessions.csv")
    check_car_park(hub, table.loc[table["arrival"] > "2025-03-27", "kwh"].sum())


def test_the_car_park_with_the_stations_of_jpl(shared):
    table = pd.read_csv(
        shared / "sites/workplace/sessions.csv", parse_dates=["arrival", "departure"]
    )
    table = table[(table["site"] == "jpl") & (table["arrival"] > "2021")]
    example = hubenv.load(EXAMPLES / "car_park.toml")
    with pytest.raises(hubenv.HubError, match=r"at station AG-3F20: .* 2021-07-19") as error:
        example.variant(change={"cars.sessions": table})
    second = int(re.findall(r"row (\d+)", str(error.value))[1])
    table = table.drop(table.index[second - 1])
    hub = example.variant(change={"cars.sessions": table, "series.test_from": "2021-08-30"})
    assert len(hub.devices["cars"].sessions.stations) == 52
    hours = (table["departure"] - table["arrival"].clip("2021-08-30")) / pd.Timedelta(hours=1)
    check_car_park(hub, np.minimum(table["kwh"], 6.6 * hours.clip(0)).sum())
