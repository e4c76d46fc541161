"""The microgrid presets against the paper's tables.

Devices' code is in `hubenv/devices/`, and their tests are in `tests/hubenv/devices/`. Tests in this
file are marked P.

- Eq. 1: Cost. In the preset: `grid`, `gas`, each `cost_per_kwh`. Code: `supply.py`. Test: P:
  `test_table_8_is_billed_as_equation_1_says`.
- Eq. 2, 4-6: CO2, and the balances. In the preset: `co2_kg_per_kwh`, the four loads. Code:
  `supply.py`, `demand.py`. Test: P: `test_table_8_is_a_possible_schedule_to_its_rounding`.
- Eq. 7-12, 42: CHP unit. In the preset: `chp`. Code: `converter.py`, `commitment.py`. Test:
  `test_a_committed_unit_pays_to_switch_and_keeps_its_minimum_times`.
- Eq. 13-18: Heat pump. In the preset: `heat_pump`. Code: `multimode.py`. Test:
  `test_it_takes_the_one_mode_that_saves_more`, `test_a_minimum_load_holds_in_each_mode`.
- Eq. 19-20: Chiller. In the preset: `chiller`. Code: `converter.py`. Test: P:
  `test_the_heat_and_cooling_loads_follow_from_table_8`.
- Eq. 21-36: Stores, and AC to DC. In the preset: `battery`, `heat_store`, `inverter`. Code:
  `storage.py`, `multimode.py`. Test: `test_each_efficiency_is_applied_once`,
  `test_an_exact_end_level_also_stops_charging`.
- Eq. 37-41: Buying and selling. In the preset: `grid`. Code: `supply.py`. Test: P:
  `test_table_8_is_billed_as_equation_1_says`.
- Eq. 43-44: On/off tasks. In the preset: `industrial_task`, `commercial_task`. Code: `task.py`.
  Test: `test_the_optimum_takes_the_cheapest_hours_that_it_may`.
- Eq. 45-47: Flexible loads. In the preset: `industrial_load`, `commercial_load`. Code:
  `flexible_load.py`. Test:
  `test_a_load_takes_no_more_than_its_energy_and_keeps_room_for_its_minimum`.
- Eq. 3, 48-49: Weighted sum. Code: `pareto_front`. Test: `test_a_front_worked_out_by_hand`.
- Eq. 50-54: Fuzzy choice. Code: `fuzzy_choice`. Test:
  `test_the_fuzzy_choice_picks_the_papers_rows`.
- Eq. 55-61: 2m+1 point estimate. Code: `point_estimate`. Test:
  `test_the_points_have_the_factors_four_moments`.
"""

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
