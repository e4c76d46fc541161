"""With the default prices, failing is a last resort."""

import numpy as np
import pytest

import hubenv
from promises import check_promises, play
from small_hubs import battery, gas, grid, hub_of, load, only


def genset(**keys):
    return {"kind": "converter", "input": "gas", "outputs": {"electricity": 0.25}} | keys


def costs(hub):
    """Of the optimum, its replay, and idle in value mode, where stores do not rest."""
    plan, day = check_promises(hub, only(hub), tries=1), only(hub)
    idle = play(hub, day, np.zeros, action_mode="value")[0]
    return plan, [plan.cost, play(hub, day, plan.actions)[0], idle]


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("shed_to_dodge_min_up", 562.4),
        ("task_skipped", 2.4),
        ("outage_battery_withheld", 1.2 + 4 * 2.4),
        ("self_discharge_at_minimum", 5.457),
    ],
)
def test_the_reported_hubs(shared, name, cost):
    plan, found = costs(hubenv.load(shared / "faults/hubs" / f"{name}.toml"))
    assert plan.unserved_kwh == 0
    assert found == pytest.approx([cost] * 3, abs=1e-3)


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(
    "keys",
    [
        {"min_input_kw": 320, "min_up_hours": 12},
        {"min_input_kw": 320, "min_up_hours": 3, "start_cost": 400, "stop_cost": 50},
        {"part_load": {"load": [0.4, 1], "factors": {"electricity": [0.9, 1]}}, "min_up_hours": 12},
    ],
)
def test_a_unit_starts_for_a_small_shortage(keys, minutes):
    hub = hub_of(
        16,
        {"step_minutes": minutes},
        grid=grid(0.2, max_kw=100),
        gas=gas(0.1),
        house=load([90, 100.2] + [90] * 14),
        genset=genset(max_input_kw=800, **keys),
    )
    plan, found = costs(hub)
    assert plan.penalty_cost == 0
    assert found[:2] == pytest.approx([plan.cost] * 2)
    assert sum(info["unserved_kwh"] for info in play(hub, only(hub), np.zeros)[2]) == 0


@pytest.mark.parametrize(
    "need",
    [
        {"kind": "task", "carrier": "electricity", "power_kw": 1, "duration_hours": 2},
        {"kind": "flexible_load", "carrier": "electricity", "daily_kwh": 3},
        battery(10, initial_kwh=5, loss_per_hour=0.002),
    ],
)
def test_a_unit_starts_for_a_small_target(need):
    unit = genset(max_input_kw=400, min_input_kw=100, min_up_hours=4, start_cost=5)
    hub = hub_of(24, vent=grid(0, max_kw=0, sell_price=0), gas=gas(0.1), genset=unit, need=need)
    assert check_promises(hub, only(hub), tries=1).penalty_cost == 0
    assert sum(info["penalty_cost"] for info in play(hub, only(hub), np.zeros)[2]) == 0


@pytest.mark.parametrize(("final_kwh", "kw"), [(1, 0), (0, 1)])
def test_standing_loss_is_paid_for(final_kwh, kw):
    tank = battery(1000, loss_per_hour=0.2, final_kwh=final_kwh)
    supply = grid(0.1, max_kw=[1000] + [0] * 23)
    hub = hub_of(24, grid=supply, house=load([0] * 23 + [kw]), tank=tank)
    assert check_promises(hub, only(hub), tries=1).cost == pytest.approx(0.1 / 0.8**23)


def test_a_unit_that_nothing_depends_on_raises_no_default():
    unit = genset(max_input_kw=800, min_input_kw=320, min_up_hours=8)
    cells = battery(initial_kwh=5, loss_per_hour=0.001)
    prices = hub_of(24, grid=grid(0.2), gas=gas(0.1), house=load(9), unit=unit, cells=cells).prices
    assert (prices.missed, prices.unserved, prices.surplus) == (5, 50, 50)


@pytest.mark.parametrize("penalties", [{"unserved": 3}, {"unserved": 0.9}, {"missed": 5000}])
def test_a_store_serves_a_load_before_its_target_whichever_penalty_is_set(penalties):
    hub = hub_of(
        2,
        {"penalties": penalties},
        grid=grid(0.1, max_kw=[10, 0]),
        house=load(1),
        tank=battery(10, carrier="gas", initial_kwh=10, discharge_efficiency=0.8),
        genset=genset(),
    )
    assert check_promises(hub, only(hub), tries=1).unserved_kwh == 0


def test_only_a_minimum_that_never_rose_is_cheap_to_sink_below():
    cells = battery(10, initial_kwh=2, min_kwh=[2, 4], loss_per_hour=0.5, final="free")
    hub = hub_of(2, grid=grid(0.1, max_kw=0), cells=cells)
    plan = check_promises(hub, only(hub), tries=1)
    assert plan.cost == pytest.approx(1 * hub.prices.sag + 3.5 * hub.prices.breach)
