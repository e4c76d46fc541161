import pandas as pd
import pytest

import hubenv
from benchmarks.pypsa_model import UntranslatableError, pypsa_optimum
from small_hubs import battery, gas, grid, hub_of, load, only

ENGINE = {"kind": "converter", "input": "gas", "outputs": {"electricity": 0.5}}


def optimum(hub, **options):
    return pypsa_optimum(hub, only(hub), **options)


@pytest.mark.parametrize(
    "case", ["three_carriers", "chp_boiler_store", "start_cost", "min_up_carried_in"]
)
def test_published_cases_without_the_hubs_model(shared, case, monkeypatch):
    expected = pd.read_csv(shared / "cases" / "expected.csv", index_col="case").loc[case]
    hub = hubenv.load(shared / "cases" / f"{case}.toml")
    monkeypatch.delattr(hubenv.Hub, "model")
    assert optimum(hub) == pytest.approx(expected.optimum, abs=expected.tolerance)


def test_a_campus_day_with_negative_prices(campus, campus_file):
    expected = pd.read_csv(campus_file.with_name("expected.csv"), index_col="day").optimum_usd
    day = min(campus.episodes("test"), key=lambda each: each.series["price_usd_per_kwh"].min())
    assert day.series["price_usd_per_kwh"].min() < 0
    assert pypsa_optimum(campus, day) == pytest.approx(expected[day.id], abs=2e-3)


def test_a_full_store_burns_paid_energy_only_in_the_relaxation():
    full = battery(10, initial_kwh=10, max_charge_kw=4, charge_efficiency=0.5)
    hub = hub_of(1, grid=grid(-1), load=load(1), battery=full)
    assert optimum(hub) == pytest.approx(-1)
    assert optimum(hub, exclusive=False) == pytest.approx(-3)


def test_a_supply_does_not_sell_what_it_buys():
    hub = hub_of(1, grid=grid(1, max_kw=5, sell_price=2, max_sell_kw=5), load=load(1))
    assert optimum(hub) == pytest.approx(1)
    assert optimum(hub, exclusive=False) == pytest.approx(5 - 2 * 4)


def test_the_initial_level_leaks_in_the_first_step():
    leaky = battery(10, initial_kwh=8, loss_per_hour=0.75, final="free")
    hub = hub_of(1, {"step_minutes": 30}, grid=grid(1), load=load(20), battery=leaky)
    assert optimum(hub) == pytest.approx(10 - 4)


@pytest.mark.parametrize(("hours", "steps_held"), [(0, 3), (0.5, 3), (1, 2), (3, 0)])
def test_a_unit_serves_the_rest_of_its_minimum_up_time(hours, steps_held):
    state = {"initially_on": True, "hours_in_initial_state": hours, "min_up_hours": 3}
    unit = ENGINE | state | {"min_input_kw": 2, "max_input_kw": 4}
    hub = hub_of(4, grid=grid(0), gas=gas(1), load=load(1), engine=unit)
    assert optimum(hub) == pytest.approx(2 * steps_held)


@pytest.mark.parametrize(
    ("device", "named"),
    [
        (grid(max_daily_kwh=5), "other.max_daily_kwh"),
        (grid(max_kw=5, demand_charge_per_kw=1), "other.demand_charge_per_kw"),
        (grid(fixed_cost_per_day=1), "other.fixed_cost_per_day"),
        (grid(0.1, sell_price=0.2, max_sell_kw=1), "without both maxima"),
        (ENGINE | {"min_input_kw": 1}, "without a size"),
        (ENGINE | {"max_input_kw": 1, "start_cost": [1, 2] * 12}, "other.start_cost"),
    ],
)
def test_what_is_not_translated_is_refused(device, named):
    hub = hub_of(24, grid=grid(), gas=gas(), load=load(1), other=device)
    with pytest.raises(UntranslatableError, match=named):
        optimum(hub)


def test_other_kinds_and_stated_penalties_are_refused():
    heat_pump = hubenv.load("microgrid").devices["heat_pump"]
    with pytest.raises(UntranslatableError, match="the kind 'multimode'"):
        optimum(hub_of(1, grid=grid(), heat_pump=heat_pump))
    with pytest.raises(UntranslatableError, match="penalties"):
        optimum(hub_of(1, {"penalties": {"unserved": 0.01}}, grid=grid(), load=load(1)))


def test_a_hub_that_needs_a_penalty_has_no_optimum():
    with pytest.raises(hubenv.HubError, match="infeasible"):
        optimum(hub_of(1, grid=grid(max_kw=1), load=load(2)))
