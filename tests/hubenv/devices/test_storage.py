import pytest

from hubenv import HubEnv
from small_hubs import battery, grid, hub_of, load, steps_of


def levels(infos):
    return [info["flows"]["battery.level_kwh"] for info in infos]


def test_each_efficiency_is_applied_once():
    limits = {"max_charge_kw": 10, "max_discharge_kw": 10}
    store = battery(charge_efficiency=0.8, discharge_efficiency=0.5, **limits)
    infos = steps_of(hub_of(2, grid=grid(), house=load(5), battery=store), 1, -0.3)
    assert levels(infos) == pytest.approx([8, 2])
    assert [info["cost"] for info in infos] == pytest.approx([1.5, 0.2])


@pytest.mark.parametrize("minutes", [60, 15, 5])
def test_an_hour_is_the_same_at_any_step_length(minutes):
    steps = 60 // minutes
    for keys, action, level in (({"loss_per_hour": 0.1}, 0, 9), ({"max_charge_kw": 4}, 1, 14)):
        store = battery(20, initial_kwh=10, final="free", **keys)
        hub = hub_of(steps, {"step_minutes": minutes}, grid=grid(), battery=store)
        assert levels(steps_of(hub, *[action] * steps))[-1] == pytest.approx(level)


@pytest.mark.parametrize(
    ("action", "supply", "applied"), [(1, {}, 4), (1, {"max_kw": 5}, 2), (-1, {}, -3), (7, {}, 4)]
)
def test_a_request_is_cut_back_and_the_bill_uses_what_was_applied(action, supply, applied):
    store = battery(initial_kwh=6, final="free", max_charge_kw=20, max_discharge_kw=20)
    (info,) = steps_of(hub_of(1, grid=grid(**supply), house=load(3), battery=store), action)
    assert abs(info["requested"]["battery"]) == 20
    assert info["applied"]["battery"] == pytest.approx(applied)
    assert info["cost"] == pytest.approx(0.1 * (3 + applied))


def test_a_store_is_steered_to_its_end_level_no_sooner_than_it_must_be():
    store = battery(initial_kwh=8, max_charge_kw=3, max_discharge_kw=8)
    infos = steps_of(hub_of(4, grid=grid(), house=load(20), battery=store), -1, -1, -1, -1)
    assert levels(infos) == pytest.approx([0, 2, 5, 8])


def test_an_exact_end_level_also_stops_charging():
    store = battery(initial_kwh=2, final="exactly", max_charge_kw=8, max_discharge_kw=3)
    infos = steps_of(hub_of(3, grid=grid(), house=load(20), battery=store), 1, 1, 1)
    assert levels(infos) == pytest.approx([8, 5, 2])


@pytest.mark.parametrize(("price", "level", "cost"), [(0.1, 5, 0.5), (0.3, 0, 1.0)])
def test_a_target_is_missed_when_that_is_cheaper(price, level, cost):
    hub = hub_of(1, {"penalties": {"missed": 0.2}}, grid=grid(price), battery=battery(final_kwh=5))
    (info,) = steps_of(hub, 0)
    assert (levels([info])[0], info["missed_kwh"]) == pytest.approx((level, 5 - level))
    assert info["cost"] == pytest.approx(cost)


def test_demand_comes_before_the_end_level():
    hub = hub_of(1, grid=grid(max_kw=4), house=load(3), battery=battery(final_kwh=5))
    (info,) = steps_of(hub, 0)
    assert (info["unserved_kwh"], info["missed_kwh"]) == pytest.approx((0, 4))


def test_in_value_mode_the_dispatch_trades_against_the_stated_worth():
    store = battery(initial_kwh=5, final="free", max_charge_kw=2, max_discharge_kw=2)
    hub = hub_of(2, grid=grid([0.1, 0.3]), house=load(5), battery=store)
    (entry,) = HubEnv(hub, action_mode="value").interface.actions
    assert (entry.offset, entry.scale) == pytest.approx((0.2, 0.1), rel=0.03)
    infos = steps_of(hub, 0, 0, action_mode="value")
    assert [info["applied"]["battery"] for info in infos] == pytest.approx([2, -2])
    infos = steps_of(hub, -1, 1, action_mode="value")
    assert [info["applied"]["battery"] for info in infos] == pytest.approx([-2, 2])
    assert infos[1]["requested"]["battery"] == pytest.approx(entry.offset + 4 * entry.scale)


@pytest.mark.parametrize("mode", ["power", "value"])
def test_steering_counts_on_what_the_hub_can_spare_and_not_on_the_nameplate(mode):
    store = battery(initial_kwh=8, max_charge_kw=8, max_discharge_kw=8)
    hub = hub_of(4, grid=grid(max_kw=13), house=load(10), battery=store)
    infos = steps_of(hub, -1, -1, -1, -1, action_mode=mode)
    assert levels(infos) == pytest.approx([0, 2, 5, 8])


@pytest.mark.parametrize("nameplate", [{}, {"max_charge_kw": 500}, {"max_charge_kw": 50}])
def test_idle_makes_up_losses_in_time_when_the_nameplate_is_far_above_the_spare(nameplate):
    store = battery(1000, initial_kwh=500, loss_per_hour=0.005, **nameplate)
    hub = hub_of(24, grid=grid(max_kw=60), house=load(50), battery=store)
    assert sum(info["penalty_cost"] for info in steps_of(hub, *[0] * 24)) == 0


@pytest.mark.parametrize(("action", "level"), [(-1e-9, 0), (0, 1)])
def test_only_a_store_that_is_left_alone_is_kept_safe_for_a_hard_day(action, level):
    # With the expected demand of 4 kW, 6 kW are spare. On a hard day only 5 are.
    series = {"series": {"demand": {"values": [4, 4]}}}
    store = battery(final_kwh=6, max_charge_kw=10)
    hub = hub_of(2, series, grid=grid(max_kw=10), house=load("demand"), battery=store)
    assert steps_of(hub, action)[0]["flows"]["battery.level_kwh"] == pytest.approx(level)


@pytest.mark.parametrize(
    ("penalties", "action", "applied"),
    [({"unserved": 0.5}, 0.4, 2), ({"unserved": 0.01}, 0.4, 2), ({"surplus": 0.5}, -1, -2)],
)
def test_requests_are_met_and_cut_back_alike_under_low_penalties(penalties, action, applied):
    store = battery(initial_kwh=5, max_charge_kw=5, max_discharge_kw=5, final="free")
    hub = hub_of(1, {"penalties": penalties}, grid=grid(0.3), house=load(2), battery=store)
    assert steps_of(hub, action)[0]["applied"]["battery"] == pytest.approx(applied)
