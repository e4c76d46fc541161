import pytest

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
