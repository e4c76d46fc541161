"""The village preset against Hamedi, Keihan Asl and Seifi (2023).

- Eq. 1: Power balance. Code: `audit`, for every carrier. Test:
  `test_generation_less_load_is_that_of_table_3`.
- Eq. 2, 3: CHP power at part load. Code: `part_load` of `Converter`. Test:
  `test_the_part_load_variant_follows_equations_2_to_4`.
- Eq. 4, 13: CHP gas and its cost. Code: `outputs` of `Converter`. Test:
  `test_the_chp_gives_the_power_and_the_gas_bill_of_table_2`.
- Eq. 5, 7-9: Battery limits. Code: `Storage`. Test: `test_each_broken_rule_is_named`.
- Eq. 6: State of charge. Code: `Storage`. Test: `test_each_efficiency_is_applied_once`.
- Eq. 10, 11: Least cost over the day. Code: `solve`. Test: `test_the_optimum`.
- Eq. 12: Purchases and sales. Code: `Supply`. Test: `test_the_tariffs_turn_table_3_into_table_4`.
"""

import re

import numpy as np
import pytest

import hubenv
from hubenv_oracle import solve
from promises import check_promises, play

HUB = hubenv.load("village")
DAY = HUB.episodes("nominal")[0]


@pytest.fixture(scope="module")
def tables(shared):
    """Tables 2, 3 and 4, read from the paper, without their hours."""
    text = (shared / "papers/hamedi-2023-village.txt").read_text()
    lines = re.findall(r"^\d+(?:\t[-\d.]+)+$", text, re.MULTILINE)
    rows = [[float(cell) for cell in line.split("\t")] for line in lines]
    halves, third, fourth = (np.array([r for r in rows if len(r) == n]) for n in (6, 5, 4))
    return np.vstack([halves[:, 1:3], halves[:, 4:]]), third[:, 1:], fourth[:, 1:]


@pytest.fixture(scope="module")
def flows():
    return solve(HUB, DAY).schedule


def hourly(quantity):
    return HUB.timeline([DAY]).values(quantity)


def test_the_chp_gives_the_power_and_the_gas_bill_of_table_2(tables, flows):
    power, cubic_metres = tables[0].T
    assert flows["chp.electricity_out_kw"].to_numpy() == pytest.approx(power)
    bill = flows["gas.buy_kw"].to_numpy() * HUB.devices["gas"].price
    assert bill == pytest.approx(0.05 * cubic_metres, abs=5e-6)


def test_generation_less_load_is_that_of_table_3(tables, flows):
    net = flows.eval("`chp.electricity_out_kw` + `pv.power_kw` - `houses.power_kw`")
    assert net.to_numpy() == pytest.approx(tables[1][:, 2], abs=1e-9)


def test_the_tariffs_turn_table_3_into_table_4(tables):
    grid, (bought, _, _, sold), (paid, earned, _) = HUB.devices["grid"], tables[1].T, tables[2].T
    assert bought * hourly(grid.price) == pytest.approx(paid, abs=1e-4)
    assert sold * hourly(grid.sell_price) == pytest.approx(earned, abs=1e-4)


@pytest.mark.parametrize(("name", "profit"), [("village", 2.7691), ("village:as-printed", 4.1304)])
def test_the_optimum(name, profit):
    plan = check_promises(hubenv.load(name), DAY, tries=1)
    assert (-plan.cost, plan.penalty_cost) == (pytest.approx(profit, abs=5e-5), 0)


@pytest.mark.parametrize(
    "change",
    [
        {"battery.final": "exactly"},
        {"battery.max_charge_kw": None, "battery.max_discharge_kw": None},
        {"battery.max_charge_kw": 20, "battery.max_discharge_kw": 20},
        {"chp.max_input_kw": None},
    ],
)
def test_the_optimum_does_not_rest_on_the_assumed_limits(change):
    assert solve(HUB.variant(change=change), DAY).cost == pytest.approx(-2.7691, abs=5e-5)


def test_the_part_load_variant_follows_equations_2_to_4():
    most = 24.675
    heat = most * np.linspace(0.301, 0.999, 24)
    hub = HUB.variant("part-load").variant(change={"heating.power_kw": heat.tolist()})
    flows = check_promises(hub, hub.episodes("nominal")[0], tries=1).schedule
    w1, w2 = (mu * np.maximum(r * most - heat, 0) for mu, r in ((0.0736, 0.8), (0.0845, 0.6)))
    power = 0.463 * heat - 0.924525 - w1 - w2
    assert flows["chp.electricity_out_kw"].to_numpy() == pytest.approx(power, abs=1e-4)
    assert flows["gas.buy_kw"].to_numpy() == pytest.approx((power + heat) / 0.879375, abs=1e-4)


@pytest.mark.parametrize("variant", list(HUB.variants))
def test_idle_and_the_optimum_pay_no_penalty_in_any_variant(variant):
    hub = HUB.variant(variant)
    for day in hub.episodes("test")[:3]:
        assert sum(info["penalty_cost"] for info in play(hub, day, np.zeros)[2]) == 0
        assert solve(hub, day).penalty_cost == 0
