import pandas as pd
import pytest

from hubenv import Hub
from hubenv_agents import load_policy
from hubenv_oracle import rollout
from small_hubs import battery, grid, hub_of, load, only


@pytest.mark.parametrize(("per_kw", "cost"), [(18, 4 * 18), (30, 1 * 30 + 3 * 24)])
def test_a_plan_that_ends_early_weighs_only_its_share_of_a_demand_charge(per_kw, cost):
    # Each kW off the peak costs 24 in wear over the four days, of which the first plan sees two.
    hub = hub_of(
        16,
        {"step_minutes": 360},
        grid=grid(0, max_kw=10, demand_charge_per_kw=per_kw * 31 / 4),
        house=load([4, 0, 0, 0]),
        battery=battery(18, initial_kwh=18, cost_per_kwh=1),
    )
    totals = rollout(hub, load_policy("mpc", hub), [only(hub)]).sum()
    assert totals["cost"] == pytest.approx(cost, rel=1e-3)


@pytest.mark.parametrize(("per_kw", "cost"), [(18, 4 * 18), (30, 1 * 30 + 3 * 24)])
@pytest.mark.parametrize(("name", "first"), [("mpc", 28), ("mpc-perfect", 28), ("mpc-perfect", 15)])
def test_a_run_over_part_of_a_month_plans_for_that_part_of_the_charge(name, first, per_kw, cost):
    # As above, in a run of four days from the month's `first`.
    times = pd.date_range("2024-01-01", periods=4 * (first + 3), freq="6h")
    data = pd.DataFrame({"load": 4.0 * (times.hour == 0)}, times)
    hub = Hub(
        series={"data": data, "stamp": "start", "test_from": f"2024-01-{first}"},
        devices={
            "grid": grid(0, max_kw=10, demand_charge_per_kw=per_kw * 31 / 4),
            "house": load("load"),
            "battery": battery(18, initial_kwh=18, cost_per_kwh=1),
        },
        step_minutes=360,
        continuous=True,
    )
    totals = rollout(hub, load_policy(name, hub), [only(hub)]).sum()
    assert totals["cost"] == pytest.approx(cost, rel=1e-3)
