"""The residential preset against the tables and equations of Namvar and Salehi (2023).

Code is in `hubenv/devices/`.

- Eq. 1-6: Stores. In the preset: `battery`, `tank`. Code: `storage.py`. Test:
  `test_stores_keep_to_table_3`.
- Eq. 7-9, 29: CHP unit, boiler and split. In the preset: `chp`, `boiler`, `split`. Code:
  `converter.py`, `splitter.py`. Test: `test_gas_is_split_by_table_2`.
- Eq. 10-14: PV modules. In the preset: Unused: no data sheet is printed. Eq. 12 is
  `voltage_reference_c = 0`; the default is a data sheet's 25. Code: `pv.py`, `PVModules`. Test:
  `test_modules_follow_their_data_sheet`.
- Eq. 15: Normal sunlight. In the preset: `series.sun_w_per_m2`. Code: `pv_scenarios`. Test:
  `test_each_optimum_is_that_of_the_papers_program`.
- Eq. 10, 16: PV power. In the preset: `pv`. Code: `pv.py`, `PV`. Test: `test_pv_follows_eq_16`.
- Eq. 17-19, 22-24: Flexible loads. In the preset: `washing`, `hot_water`. Code: `flexible_load.py`.
  Test: `test_flexible_loads_keep_to_table_4`.
- Eq. 20-21, 25-26: Load shifted by a participation rate. In the preset: Left out, as in the paper's
  own list of constraints.
- Eq. 27-28: Balances, with load efficiencies. In the preset: `appliances`, `heating`. Code:
  `demand.py`. Test: `test_power_and_heat_balance_as_in_eq_27_and_28`.
- Eq. 30-34: Cost. In the preset: `grid`, `gas`, `carbon_price`, equipment costs. Code: `supply.py`,
  `base.py`. Test: `test_the_cost_is_that_of_eq_30_to_34`.
"""

import numpy as np
import pytest

import hubenv
from hubenv_oracle import rollout, solve

# Table 1 and Table 2, by the paper's hours 1 to 24.
POWER_PRICE = np.repeat([7, 14, 10, 14, 10], [8, 4, 5, 4, 3])
GAS_PRICE = np.repeat([2, 6, 2, 6, 2], [9, 5, 4, 3, 3])
ALPHA = np.ravel(
    [
        [0.813, 0.83, 0.776, 0.741, 0.852, 0.717, 0.738, 0.741],
        [0.801, 0.834, 0.769, 1, 0.858, 1, 1, 1],
        [0.834, 0.745, 0.714, 0.666, 0.741, 0.77, 0.675, 0.705],
    ]
)


def optimum(name):
    hub = hubenv.load(name)
    plan = solve(hub, hub.episodes("nominal")[0])
    return plan, {column: values.to_numpy() for column, values in plan.schedule.items()}


@pytest.fixture(scope="module")
def full():
    return optimum("residential")


def test_case_1_is_calibrated_on_table_6():
    plan, kw = optimum("residential:case1")
    assert POWER_PRICE @ kw["grid.buy_kw"] == pytest.approx(500.9, abs=0.01)
    assert GAS_PRICE @ kw["gas.buy_kw"] == pytest.approx(102.25, abs=0.01)
    assert plan.hub.carbon_price * plan.co2_kg == pytest.approx(9.162, abs=0.001)
    assert plan.cost == pytest.approx(612.31, abs=0.01)


@pytest.mark.parametrize(("case", "fixed"), [(1, 0), (2, 10), (3, 17), (4, 26)])
def test_each_case_has_its_fixed_cost_and_idle_serves_it_on_every_day(case, fixed):
    hub = hubenv.load(f"residential:case{case}")
    assert sum(device.fixed_cost_per_day for device in hub.devices.values()) == fixed
    width = len(hubenv.HubEnv(hub).action_names)

    def idle(observations):
        return np.zeros((len(observations), width))

    idle.batched = True
    days = [day for split in hub.splits for day in hub.episodes(split)]
    assert rollout(hub, idle, days, lookahead_hours=0)["penalty_cost"].max() == 0


def test_gas_is_split_by_table_2(full):
    _, kw = full
    gas = kw["gas.buy_kw"]
    assert kw["chp.electricity_out_kw"] == pytest.approx(0.3 * ALPHA * gas)
    assert kw["chp.heat_out_kw"] == pytest.approx(0.45 * ALPHA * gas)
    assert kw["boiler.heat_out_kw"] == pytest.approx(0.9 * (1 - ALPHA) * gas)
    assert np.max(ALPHA * gas) <= 3.5 + 1e-9


@pytest.mark.parametrize(
    ("name", "first", "last", "least", "most", "kwh"),
    [("washing", 6, 17, 0.3, 0.55, 5.5), ("hot_water", 8, 18, 0.25, 0.4, 3.5)],
)
def test_flexible_loads_keep_to_table_4(full, name, first, last, least, most, kwh):
    useful = 0.8 * full[1][f"{name}.power_kw"]
    assert (np.flatnonzero(useful) + 1).tolist() == list(range(first, last + 1))
    inside = useful[first - 1 : last]
    assert (inside.min(), inside.max(), inside.sum()) == pytest.approx((least, most, kwh))


@pytest.mark.parametrize(
    ("name", "into", "out", "low", "high"),
    [("battery", 0.88, 0.88, 1, 5), ("tank", 0.6, 0.8, 0.5, 3)],
)
def test_stores_keep_to_table_3(full, name, into, out, low, high):
    charge, discharge = (full[1][f"{name}.{way}_kw"] for way in ("charge", "discharge"))
    level = 2 + np.cumsum(into * charge - discharge / out)
    assert full[1][f"{name}.level_kwh"] == pytest.approx(level)
    assert low - 1e-9 <= level.min() < level.max() <= high + 1e-9
    assert level[-1] == pytest.approx(2)


def test_pv_follows_eq_16(full):
    plan, kw = full
    sun = plan.episode.series["sun_w_per_m2"]
    assert kw["pv.power_kw"] == pytest.approx(2 * sun / 1000 * (1 - 0.004 * sun * 25 / 800))


def test_power_and_heat_balance_as_in_eq_27_and_28(full):
    plan, kw = full
    power = kw["grid.buy_kw"] - kw["grid.sell_kw"] + kw["pv.power_kw"]
    power += kw["chp.electricity_out_kw"] + kw["battery.discharge_kw"] - kw["battery.charge_kw"]
    heat = kw["boiler.heat_out_kw"] + kw["chp.heat_out_kw"]
    heat += kw["tank.discharge_kw"] - kw["tank.charge_kw"]
    assert power == pytest.approx(plan.episode.series["load_kw"] / 0.8 + kw["washing.power_kw"])
    assert heat == pytest.approx(plan.episode.series["heat_kw"] / 0.8 + kw["hot_water.power_kw"])


def test_the_cost_is_that_of_eq_30_to_34(full):
    plan, kw = full
    energy = POWER_PRICE @ (kw["grid.buy_kw"] - kw["grid.sell_kw"]) + GAS_PRICE @ kw["gas.buy_kw"]
    carbon = 0.31343 * (0.5 * kw["grid.buy_kw"].sum() + 0.2 * kw["gas.buy_kw"].sum())
    cycled = sum(values.sum() for column, values in kw.items() if column.endswith("charge_kw"))
    equipment = 26 + 0.1 * kw["pv.power_kw"].sum() + 0.2 * cycled
    assert plan.cost == pytest.approx(energy + carbon + equipment)
