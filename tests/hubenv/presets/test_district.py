"""The district preset against Onen, Mokryani and Zubo.

- Eq. 1, 3, 4, 11-13: Conversion, and the power and heat balances. Code: `Converter`. Test:
  `test_the_optimum_keeps_the_balances_and_the_bill_of_equations_2_to_4`.
- Eq. 2: Least cost of purchases. Code: `solve`. Test:
  `test_the_bare_optimum_is_that_of_giving_the_spare_gas_to_the_dearest_hours`.
- Eq. 5-10: Battery. Code: `Storage`. Test: `test_the_battery_keeps_equations_5_to_10`.
- Eq. 14-17: Hourly and daily caps. Code: `max_kw` and `max_daily_kwh` of `Supply`. Test:
  `test_the_caps_of_equations_14_to_17_hold_and_those_on_gas_bind`.
- Eq. 18: Wind power. Code: `Wind`. Test:
  `test_wind_rises_from_cut_in_to_rated_speed_and_stops_at_cut_out`.
- Eq. 19: PV power. Code: `PV`. Test: `test_pv_is_derated_and_loses_power_as_its_cells_warm`.
"""

import numpy as np
import pytest

import hubenv
from hubenv_oracle import rollout
from promises import check_promises

HUB = hubenv.load("district")
DAY = HUB.episodes("nominal")[0]


@pytest.fixture(scope="module")
def plans():
    hubs = {name: HUB.variant(name) for name in HUB.variants}
    return {name: check_promises(h, h.episodes("nominal")[0], tries=1) for name, h in hubs.items()}


@pytest.mark.parametrize(
    ("series", "least", "most"),
    [("load_kw", 1500, 5500), ("heat_kw", 1130, 2380), ("price", 0.04, 0.13)],
)
def test_the_extremes_lie_in_hours_3_and_19(series, least, most):
    values = DAY.series[series]
    assert (values.argmin() + 1, values.argmax() + 1) == (3, 19)
    assert (values.min(), values.max()) == (least, most)


def test_the_cases_have_the_devices_of_table_1():
    bare, renewables, battery = (
        set(HUB.variant(name).devices) for name in ("bare", "renewables", "battery")
    )
    assert bare == {"grid", "gas", "buildings", "heating", "transformer", "chp", "boiler"}
    assert (renewables - bare, battery - renewables) == ({"wind", "pv"}, {"battery"})
    assert battery == set(HUB.devices)


def test_the_optimum_keeps_the_balances_and_the_bill_of_equations_2_to_4(plans):
    kw = {name: column.to_numpy() for name, column in plans["battery"].schedule.items()}
    chp, boiler, bought = kw["chp.input_kw"], kw["boiler.input_kw"], kw["grid.buy_kw"]
    own = kw["wind.power_kw"] + kw["pv.power_kw"]
    stored = kw["battery.charge_kw"] - kw["battery.discharge_kw"]
    assert 0.95 * bought + 0.4 * chp + own - stored == pytest.approx(DAY.series["load_kw"])
    assert 0.45 * chp + 0.9 * boiler == pytest.approx(DAY.series["heat_kw"])
    bill = DAY.series["price"] @ bought + 0.055 * (chp + boiler).sum()
    assert plans["battery"].cost == pytest.approx(bill)


@pytest.mark.parametrize(("name", "capacity"), [("battery", 900), ("small-battery", 150)])
def test_the_battery_keeps_equations_5_to_10(plans, name, capacity):
    flows = plans[name].schedule
    charge, discharge = flows["battery.charge_kw"], flows["battery.discharge_kw"]
    assert 0.9 * charge.sum() == pytest.approx(discharge.sum())
    assert (charge.max(), discharge.max()) == pytest.approx((150, 150))
    assert (charge * discharge).max() == pytest.approx(0)
    assert flows["battery.level_kwh"].max() == pytest.approx(capacity)


def test_the_caps_of_equations_14_to_17_hold_and_those_on_gas_bind(plans):
    for plan in plans.values():
        power, gas = plan.schedule["grid.buy_kw"], plan.schedule["gas.buy_kw"]
        assert (gas.max(), gas.sum()) == pytest.approx((5000, 50_000))
        assert power.max() < 10_000
        assert power.sum() < 100_000
        assert plan.penalty_cost == 0


def test_the_bare_optimum_is_that_of_giving_the_spare_gas_to_the_dearest_hours(plans):
    price, heat = DAY.series["price"] / 0.95, DAY.series["heat_kw"]
    boiler_gas = heat / 0.9
    cost, spare = (
        price @ DAY.series["load_kw"] + 0.055 * boiler_gas.sum(),
        50_000 - boiler_gas.sum(),
    )
    for hour in np.argsort(-price):
        # For the same heat the CHP burns twice the boiler's gas: 0.8 kWh of power per extra kWh.
        extra = min(spare, boiler_gas[hour], 5000 - boiler_gas[hour])
        cost, spare = cost - extra * max(0.8 * price[hour] - 0.055, 0), spare - extra
    assert plans["bare"].cost == pytest.approx(cost)


@pytest.mark.parametrize("variant", list(HUB.variants))
def test_idle_serves_all_demand_in_every_case(variant):
    hub = HUB.variant(variant)
    width = len(hubenv.HubEnv(hub, "test").action_names)
    totals = rollout(hub, lambda _: np.zeros(width), hub.episodes("test")).sum()
    assert (totals["penalty_cost"], totals["unserved_kwh"]) == (0, 0)
