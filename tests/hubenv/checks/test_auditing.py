import pandas as pd
import pytest

from hubenv import HubError, audit
from small_hubs import battery, engine, gas, grid, hub_of, load, only

HUB = hub_of(
    2,
    grid=grid([0.1, 0.3], max_kw=20, sell_price=0.05),
    gas=gas(),
    house=load(5),
    engine=engine(min_input_kw=4, max_input_kw=8, start_cost=1, min_up_hours=2),
    battery=battery(4, charge_efficiency=0.8),
)
GOOD = {
    "grid.buy_kw": [8, 0],
    "gas.buy_kw": [4, 4],
    "engine.input_kw": [4, 4],
    "battery.charge_kw": [5, 0],
    "battery.discharge_kw": [0, 3],
}


def check(**changes):
    columns = GOOD | {name.replace("__", "."): values for name, values in changes.items()}
    return audit(HUB, only(HUB), pd.DataFrame(columns))


def test_a_sound_schedule_is_billed():
    found = check()
    assert (found.ok, found.shortfalls) == (True, [])
    assert found.cost == pytest.approx(0.8 + 0.16 + 1)


@pytest.mark.parametrize(
    ("changes", "violation"),
    [
        ({"grid__buy_kw": [7, 0]}, "electricity is out of balance by up to 1 at step 1"),
        ({"grid__buy_kw": [25, 0]}, "grid: buy_kw is above its maximum by up to 5 at step 1"),
        ({"grid__sell_kw": [1, 0]}, "grid: buys and sells at once at step 1"),
        ({"gas__sell_kw": [1, 0]}, "gas: sell_kw is above its maximum by up to 1 at step 1"),
        ({"engine__input_kw": [4, 3]}, "engine: input_kw is below its minimum"),
        ({"engine__input_kw": [4, 0]}, "engine: switches before its minimum up"),
        ({"engine__on": [0, 0]}, "engine: runs while it is off"),
        ({"engine__electricity_out_kw": [2, 3]}, "engine: electricity_out_kw differs"),
        ({"battery__charge_kw": [6, 0]}, "battery: level_kwh is above its maximum by up to 0.8"),
        (
            {"battery__discharge_kw": [0, 5]},
            "battery: discharging takes the state of charge below min_kwh",
        ),
        ({"battery__discharge_kw": [1, 3]}, "battery: charges and discharges at once"),
        ({"battery__level_kwh": [5, 2]}, "battery: level_kwh differs"),
        ({"house__power_kw": [5, 4]}, "house: power_kw differs"),
    ],
)
def test_each_broken_rule_is_named(changes, violation):
    assert any(line.startswith(violation) for line in check(**changes).violations)


def test_declared_unserved_demand_is_possible_but_priced():
    found = check(grid__buy_kw=[7, 0], unserved__electricity_kw=[1, 0])
    assert found.ok
    assert found.shortfalls == ["electricity is short by up to 1 at step 1"]
    assert (found.unserved_kwh, found.penalty_cost) == (1, HUB.prices.unserved)


def test_an_unusable_schedule_is_refused():
    with pytest.raises(HubError, match=r"no column 'grid\.buy_kw'"):
        audit(HUB, only(HUB), pd.DataFrame({"grid.buy": [1, 2]}))
    with pytest.raises(HubError, match="not a number at step 2"):
        check(grid__buy_kw=[8, None])
    with pytest.raises(HubError, match="not a number at step 2"):
        check(grid__buy_kw=["8", "none"])
    with pytest.raises(HubError, match=r"column 'grid\.buy_kw' twice"):
        audit(HUB, only(HUB), pd.DataFrame(GOOD)[[*GOOD, "grid.buy_kw"]])
    with pytest.raises(HubError, match="1 rows for 2 steps"):
        audit(HUB, only(HUB), pd.DataFrame(GOOD)[:1])


def test_each_step_below_the_minimum_level_is_named_once_and_priced():
    store = battery(4, min_kwh=2, initial_kwh=2, final="free")
    hub = hub_of(2, grid=grid(0), house=load(1), battery=store)
    columns = {"grid.buy_kw": [0, 1], "battery.charge_kw": 0, "battery.discharge_kw": [1, 0]}
    found = audit(hub, only(hub), pd.DataFrame(columns))
    low = "below min_kwh by up to 1 at step"
    assert found.violations == [f"battery: discharging takes the state of charge {low} 1"]
    assert found.shortfalls == [f"battery: the state of charge is left {low} 2"]
    assert found.penalty_cost == 2 * hub.prices.breach
