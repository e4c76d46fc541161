import numpy as np
import pandas as pd
import pytest

import hubenv
from hubenv import HubError
from hubenv_oracle import evaluate, solve
from small_hubs import battery, engine, gas, grid, hub_of, load, only


def test_every_campus_day_matches_the_reference_model(shared):
    hub = hubenv.load(shared / "sites/campus/hub.toml")
    expected = pd.read_csv(shared / "sites/campus/expected.csv", index_col="day")
    found = evaluate(hub, lambda observation: np.zeros(3)).episodes
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found["optimum"], expected["optimum_usd"], rtol=1e-6)
    np.testing.assert_allclose(found["idle"], expected["idle_usd"], rtol=1e-6)


def test_the_cases_give_their_published_optima(shared):
    for case, optimum, tolerance in pd.read_csv(shared / "cases/expected.csv").to_numpy():
        hub = hubenv.load(shared / "cases" / f"{case}.toml")
        plan = solve(hub, only(hub))
        assert (plan.status, plan.cost) == ("optimal", pytest.approx(optimum, abs=tolerance))


def test_the_village_earns_its_known_optimum():
    hub = hubenv.load("village")
    plan = solve(hub, hub.episodes("nominal")[0])
    assert plan.cost == pytest.approx(-2.7691, abs=5e-5)
    assert plan.bound == pytest.approx(plan.cost)
    assert plan.gap == pytest.approx(0, abs=1e-9)


def test_a_negative_price_is_not_earned_by_charging_and_discharging_at_once():
    store = battery(initial_kwh=10, charge_efficiency=0.5, max_charge_kw=10, max_discharge_kw=10)
    hub = hub_of(1, grid=grid(-1.0, max_kw=100), battery=store)
    assert solve(hub, only(hub)).cost == 0


def test_selling_above_the_buying_price_is_not_a_money_pump():
    hub = hub_of(2, grid=grid(0.1, sell_price=0.3), house=load(4))
    assert solve(hub, only(hub)).cost == pytest.approx(0.8)


def test_the_bound_includes_costs_that_no_decision_changes():
    pinned = engine(min_input_kw=8, max_input_kw=8, cost_per_kwh=100, min_up_hours=9)
    pinned |= {"initially_on": True, "hours_in_initial_state": 0}
    hub = hub_of(2, gas=gas(0), engine=pinned, house=load(4))
    plan = solve(hub, only(hub))
    assert (plan.cost, plan.bound) == (pytest.approx(1600), pytest.approx(1600))


def test_a_limit_that_is_only_a_placeholder_changes_nothing():
    def cost(**limits):
        store = battery(charge_efficiency=0.9, initial_kwh=2)
        prices = grid([0.1, -0.05, 0.3], sell_price=[0.2, 0.0, 0.25], **limits)
        hub = hub_of(3, grid=prices, house=load(0.001), battery=store)
        return solve(hub, only(hub)).cost

    assert cost(max_kw=1e12, max_sell_kw=1e12) == pytest.approx(cost(max_kw=50, max_sell_kw=50))


def test_unlimited_profit_is_an_error_that_names_a_device():
    hub = hub_of(1, cheap=grid(0.1), dear=grid(0.5, sell_price=0.4), house=load(1))
    with pytest.raises(HubError, match=r"devices\.cheap.*without limit"):
        solve(hub, only(hub))
    env = hubenv.HubEnv(hub)
    env.reset()
    with pytest.raises(HubError, match=r"devices\.cheap.*without limit"):
        env.step([0.0])


def hard_hub():
    """Many near-identical fixed-size units: a subset-sum problem in every step."""
    rng = np.random.default_rng(0)
    units = {
        f"unit{i}": engine(min_input_kw=size, max_input_kw=size, start_cost=0.01, min_up_hours=3)
        for i, size in enumerate(rng.uniform(10, 30, 25).tolist())
    }
    return hub_of(48, gas=gas(), grid=grid(5.0), house=load(rng.uniform(50, 200, 48)), **units)


@pytest.mark.parametrize("seconds", [1e-4, 1.5])
def test_a_solve_cut_short_is_not_called_optimal(seconds):
    hub = hard_hub()
    plan = solve(hub, only(hub), time_limit=seconds)
    assert plan.status == "time_limit"
    assert np.isfinite(plan.bound)
    if plan.cost is None:
        assert plan.gap is None
        with pytest.raises(HubError, match="time_limit"):
            _ = plan.actions
    else:
        assert plan.bound < plan.cost
        assert plan.gap == pytest.approx(1 - plan.bound / plan.cost)
        found = hubenv.audit(hub, only(hub), plan.schedule)
        assert found.ok
        assert found.cost == pytest.approx(plan.cost)


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), "3"])
def test_a_senseless_time_limit_is_refused(seconds):
    with pytest.raises(HubError, match="time_limit"):
        solve("village", only(hubenv.load("village")), time_limit=seconds)
