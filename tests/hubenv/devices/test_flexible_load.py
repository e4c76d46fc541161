import pytest

from hubenv import HubError
from promises import check_promises
from small_hubs import grid, hub_of, only, steps_of


def garage(price=(0.1, 0.4, 0.2, 0.3, 0.5, 0.1), supply=None, **keys):
    car = {"kind": "flexible_load", "carrier": "electricity", "window": "1-5", "daily_kwh": 12}
    return hub_of(len(price), grid=grid(price, **supply or {}), car=car | {"max_kw": 5} | keys)


def draws(hub, *actions):
    return [info["flows"]["car.power_kw"] for info in steps_of(hub, *actions)]


def test_idle_keeps_an_even_pace_inside_the_window():
    assert draws(garage(), *[0] * 6) == pytest.approx([0, 3, 3, 3, 3, 0])


def test_a_load_that_is_put_off_is_steered_to_its_energy():
    assert draws(garage(), *[-1] * 6) == pytest.approx([0, 0, 2, 5, 5, 0])


def test_a_load_takes_no_more_than_its_energy_and_keeps_room_for_its_minimum():
    assert draws(garage(min_kw=2), *[1] * 6) == pytest.approx([0, 5, 3, 2, 2, 0])


def test_the_optimum_uses_the_cheapest_hours_and_pays_for_the_losses():
    hub = garage(min_kw=1, efficiency=0.8)
    cost = (0.4 * 1 + 0.2 * 5 + 0.3 * 5 + 0.5 * 1) / 0.8
    assert check_promises(hub, only(hub)).cost == pytest.approx(cost)


def test_energy_that_the_grid_cannot_give_is_reported_as_missed():
    infos = steps_of(garage(supply={"max_kw": 2}), *[0] * 6)
    assert sum(info["missed_kwh"] for info in infos) == pytest.approx(4)


def test_each_day_has_its_own_energy():
    hub = garage([0.1] * 24 + [0.3] * 24)
    assert check_promises(hub, only(hub), tries=1).cost == pytest.approx(12 * 0.1 + 12 * 0.3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"daily_kwh": 21}, "is more than max_kw over the window gives"),
        ({"min_kw": 4}, "is less than min_kw over the window takes"),
        ({"window": "night"}, r"car\.window: cannot read 'night'"),
        ({"window": "1:30-5"}, "inside a 60-minute step"),
    ],
)
def test_a_load_that_cannot_be_served_is_refused(keys, message):
    with pytest.raises(HubError, match=message):
        garage(**keys)
