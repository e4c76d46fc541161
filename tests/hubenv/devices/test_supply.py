import pytest

from promises import check_promises
from small_hubs import engine, gas, grid, hub_of, load, only, steps_of


def capped(days=1):
    """Gas makes electricity for 0.04, but a day's gas makes only a quarter of the demand."""
    return hub_of(
        4 * days,
        {"step_minutes": 360},
        grid=grid([0.1, 0.3, 0.2, 0.1]),
        gas=gas(max_daily_kwh=120, max_kw=15),
        engine=engine(),
        house=load(10),
    )


def bought(hub, *actions):
    return [info["flows"]["gas.buy_kw"] for info in steps_of(hub, *actions)]


def test_idle_spends_a_daily_cap_evenly():
    assert bought(capped(), 0, 0, 0, 0) == pytest.approx([5, 5, 5, 5])


def test_both_caps_hold_and_the_daily_one_is_renewed():
    assert bought(capped(2), *[1] * 8) == pytest.approx([15, 5, 0, 0] * 2)


def test_the_optimum_keeps_the_gas_for_the_dearest_hours():
    hub = capped(2)
    schedule = check_promises(hub, only(hub)).schedule
    assert schedule["gas.buy_kw"].tolist() == pytest.approx([0, 15, 5, 0] * 2)


def test_carbon_fixed_costs_and_load_efficiency_are_billed():
    supply = grid(0.1, co2_kg_per_kwh=[0.2, 0.6], fixed_cost_per_day=12)
    hub = hub_of(2, {"carbon_price": 0.5}, grid=supply, house=load(8, efficiency=0.8))
    bills = [info["bill"] for info in steps_of(hub, 0, 0)]
    assert [bill["carbon"] for bill in bills] == pytest.approx([1, 3])
    assert [bill["grid.fixed"] for bill in bills] == pytest.approx([0.5, 0.5])
    assert check_promises(hub, only(hub)).cost == pytest.approx(2 + 4 + 1)
