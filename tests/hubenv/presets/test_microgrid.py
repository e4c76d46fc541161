"""The microgrid presets against the paper's tables."""

import numpy as np
import pytest

import hubenv
from hubenv_experiments.studies.microgrid_printed import (
    TABLE_5,
    TABLE_6,
    TABLE_8,
    printed_schedule,
)
from hubenv_oracle import solve

ROUNDING_KW = 0.0501


@pytest.fixture(scope="module")
def hub():
    return hubenv.load("microgrid")


@pytest.fixture(scope="module")
def day(hub):
    return hub.episodes("nominal")[0]


def test_the_heat_and_cooling_loads_follow_from_table_8(day):
    store = np.where(TABLE_8["heat_store"] > 0, 0.9, 1 / 0.9) * TABLE_8["heat_store"]
    heat = TABLE_8["chp"] / 0.4 * 0.5 + TABLE_8["heating"] + store - TABLE_8["chiller"] / 0.75
    cooling = TABLE_8["chiller"] + TABLE_8["cooling"]
    assert day.series["heat_kw"] == pytest.approx(heat.to_numpy(), abs=ROUNDING_KW)
    assert day.series["cooling_kw"] == pytest.approx(cooling.to_numpy())


def test_table_8_is_a_possible_schedule_to_its_rounding(hub, day):
    found = hubenv.audit(hub, day, printed_schedule(hub), tolerance=1e-3)
    assert (found.violations, found.shortfalls) == ([], [])
    assert max(kw.sum(axis=1).abs().max() for kw in found.balances_kw.values()) < ROUNDING_KW
    assert found.co2_kg == pytest.approx(1983.5, abs=0.05)


def test_table_8_is_billed_as_equation_1_says(hub, day):
    schedule, given = printed_schedule(hub), TABLE_8.clip(lower=0).sum()
    cost = -day.series["price"] @ TABLE_8["grid"] + 0.2 * given["chp"] / 0.4
    cost += 0.005 * given["battery"] + 0.009 * given["heat_store"] + 0.02 * given["chiller"]
    cost += 0.01 * schedule["pv.power_kw"].sum()
    assert hubenv.audit(hub, day, schedule).operating_cost == pytest.approx(cost)


def test_the_optimum_runs_chp_and_cools_by_heat_pump_in_the_hours_of_table_8(hub, day):
    plan = solve(hub, day)
    assert np.array_equal(plan.schedule["chp.ac_out_kw"] > 149.9, TABLE_8["chp"] == 150)
    assert np.array_equal(plan.schedule["heat_pump.cooling_input_kw"] > 0, TABLE_8["cooling"] > 0)
    assert plan.cost < hubenv.audit(hub, day, printed_schedule(hub)).operating_cost


def test_summer_has_the_same_plant(hub):
    summer = hubenv.load("microgrid-summer")
    assert (summer.devices, summer.penalties) == (hub.devices, hub.penalties)


@pytest.mark.parametrize(("price", "table", "row"), [(0.636, TABLE_5, 6), (0.436, TABLE_6, 5)])
def test_the_carbon_prices_quoted_for_the_papers_fronts_pick_its_rows(price, table, row):
    weight = table["cost_weight"][row]
    ratio = (1 - weight) / weight * np.ptp(table["cost"]) / np.ptp(table["co2_kg"])
    assert price == pytest.approx(ratio, abs=5e-4)
    assert (table["cost"] + price * table["co2_kg"]).argmin() == row
