import itertools
import math
import random

import numpy as np
import pytest

from hubenv import HubEnv, audit
from hubenv_oracle import solve
from hubenv_oracle.milp import long_run, solver
from hubenv_oracle.milp.horizon import Horizon, program_for
from hubenv_oracle.milp.pieces import Layout
from promises import check_promises, play
from random_hubs import random_hub
from random_sites import random_site
from small_hubs import battery, engine, gas, grid, hub_of, load, only, site, site_table


@pytest.fixture(autouse=True)
def no_cache(monkeypatch):
    monkeypatch.setenv("HUBENV_CACHE", "0")


def cut_into(patch, steps, ahead=2):
    """Treat every program as a long one."""
    patch.setattr(long_run, "FROM_STEPS", 0)
    patch.setattr(long_run, "FROM_VARIABLES", 0)
    patch.setattr(long_run, "PIECE_STEPS", steps)
    patch.setattr(long_run, "AHEAD_STEPS", ahead)


def month_with_negative_prices(seed):
    """A lossy battery would gain by charging and discharging at once in a few hours."""
    rng = np.random.default_rng(seed)
    price = rng.uniform(0.05, 0.3, 720)
    for start in rng.integers(0, 710, 2):
        price[start : start + 6] = -rng.uniform(0.1, 0.5, 6)
    keys = {"charge_efficiency": 0.8, "discharge_efficiency": 0.8, "max_charge_kw": 8}
    cells = battery(rng.choice([10, 25, 400]).item(), max_discharge_kw=8, **keys)
    return hub_of(720, grid=grid(price, max_kw=30), house=load(rng.uniform(0, 6, 720)), cells=cells)


def committed(steps=48):
    rng = np.random.default_rng(0)
    return hub_of(
        steps,
        gas=gas(0.05),
        grid=grid(rng.uniform(0.02, 0.3, steps)),
        house=load(rng.uniform(5, 50, steps)),
        unit=engine(max_input_kw=100, min_input_kw=70, start_cost=2, min_up_hours=3),
        cells=battery(20, max_charge_kw=10, max_discharge_kw=10),
    )


def check_pieces_against_whole(hub, monkeypatch, steps):
    whole = solve(hub, only(hub))
    with monkeypatch.context() as patch:
        cut_into(patch, steps)
        plan = solve(hub, only(hub))
    assert plan.status == whole.status
    assert (plan.cost, plan.bound) == pytest.approx((whole.cost, whole.bound), rel=1e-6, abs=1e-6)
    assert audit(hub, only(hub), plan.schedule).violations == []


@pytest.mark.parametrize("seed", range(8))
def test_a_few_broken_choices_are_settled_exactly(seed, monkeypatch):
    check_pieces_against_whole(month_with_negative_prices(seed), monkeypatch, 168)


@pytest.mark.parametrize("make", [random_hub, random_site])
def test_pieces_give_the_optimum_of_the_whole_on_random_hubs(make, monkeypatch):
    for seed in range(20):
        check_pieces_against_whole(make(random.Random(seed)), monkeypatch, 2 + seed % 4)


def test_a_plan_from_pieces_keeps_the_promises(monkeypatch):
    cut_into(monkeypatch, 8)
    hub = committed()
    check_promises(hub, only(hub), tries=1)


def test_with_no_limit_the_work_ends_and_the_gap_is_told(monkeypatch, tmp_path):
    hub = committed()
    optimum = solve(hub, only(hub)).cost
    cut_into(monkeypatch, 4)
    monkeypatch.setattr(long_run, "MOST_BINARIES", 0)
    monkeypatch.setenv("HUBENV_CACHE", str(tmp_path))
    monkeypatch.setattr("hubenv_oracle.milp.cache.LEAST_SECONDS", 0)
    plan = solve(hub, only(hub))
    assert plan.status == "unproven"
    assert plan.bound < optimum <= plan.cost + 1e-9
    assert f"at most {plan.cost - plan.bound:,.6g} below" in plan.notes[0]
    with monkeypatch.context() as patch:
        patch.setattr("hubenv_oracle.milp.cache.search", None)
        again = solve(hub, only(hub))
    assert (again.status, again.cost, again.bound) == (plan.status, plan.cost, plan.bound)
    patient = solve(hub, only(hub), time_limit=1e6)
    assert (patient.status, patient.notes) == ("optimal", [])
    assert patient.cost == pytest.approx(optimum)


def test_wherever_time_runs_out_there_is_a_plan_and_a_true_bound(monkeypatch):
    hub = committed()
    optimum, kinds = solve(hub, only(hub)).cost, set()
    cut_into(monkeypatch, 8)
    for readings in (1, 10, 30, 45, 60, 90, 120):
        # A clock that stands still for so many readings, and then jumps past the limit.
        ticks = itertools.chain([0.0] * readings, itertools.repeat(1e9))
        clock = type("Clock", (), {"monotonic": ticks.__next__})
        for module in ("long_run", "search", "solver"):
            monkeypatch.setattr(f"hubenv_oracle.milp.{module}.time", clock)
        plan = solve(hub, only(hub), time_limit=1e6)
        assert -math.inf < plan.bound <= optimum + 1e-7 <= plan.cost + 2e-7
        assert plan.status == "time_limit" or plan.cost == pytest.approx(optimum)
        assert play(hub, only(hub), plan.actions)[0] == pytest.approx(plan.cost, rel=1e-5)
        assert audit(hub, only(hub), plan.schedule).cost == pytest.approx(plan.cost)
        kinds |= {note[:16] for note in plan.notes}
    assert kinds == {"This is the idle", "The plan is not "}


def test_the_idle_schedule_goes_on_from_a_state(monkeypatch):
    hub = committed()
    env = HubEnv(hub)
    env.reset(seed=0)
    env.step(np.ones(len(env.action_names), dtype=np.float32))
    best = solve(hub, only(hub), start=env.get_state())
    cut_into(monkeypatch, 8)
    plan = solve(hub, only(hub), start=env.get_state(), time_limit=1e-9)
    assert plan.schedule.index.equals(best.schedule.index)
    assert list(plan.schedule) == list(best.schedule)
    assert not plan.actions.any()
    assert plan.cost == pytest.approx(sum(env.step(a)[-1]["cost"] for a in plan.actions))


def test_a_strict_run_that_only_its_relaxation_can_serve_is_infeasible(monkeypatch):
    cut_into(monkeypatch, 4)
    unit = engine(max_input_kw=100, min_input_kw=70)
    hub = hub_of(16, gas=gas(), unit=unit, house=load([40.0] * 15 + [10.0]))
    assert solve(hub, only(hub), strict=True).status == "infeasible"


def test_the_month_of_a_demand_charge_is_not_cut(tmp_path):
    hub = site(tmp_path, site_table(days=100), {"continuous": True}, test_from="2024-01-10")
    hub = hub.variant(change={"grid.demand_charges": {"peak": {"per_kw": 5}}})
    model = hub.model([run := only(hub)])
    horizon = Horizon(model, hub.prices, program := program_for(model, hub.prices))
    root = solver.solve_once(program, program.low, program.high, integer=False)
    starts = run.times[Layout(horizon).cuts(root.x, 168)[1:-1]].astype("datetime64[h]")
    assert starts.astype(str).tolist() == ["2024-02-01T00", "2024-03-01T00", "2024-04-01T00"]
