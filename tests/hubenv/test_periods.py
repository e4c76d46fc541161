import pytest

from hubenv import Hub, HubError
from small_hubs import grid, hub_of, load, steps_of


def prices(tariff, steps=24):
    hub = hub_of(steps, grid=grid(tariff), house=load(1))
    return [info["cost"] for info in steps_of(hub, *[0] * steps)]


def test_hours_run_up_to_the_second_time_and_wrap_round_midnight():
    tariff = {"22-6": 0.1, "6:00 - 8, 17-22": 0.3, "other": 0.2}
    assert prices(tariff) == [0.1] * 6 + [0.3] * 2 + [0.2] * 9 + [0.3] * 5 + [0.1] * 2


def test_days_and_months_include_both_ends():
    tariff = {"Nov-Jan mon-Thursday 0-24": 0.3, "feb-oct": 9, "jan weekend": 0.1, "other": 0.2}
    assert prices(tariff, 168)[12::24] == [0.3] * 4 + [0.2] + [0.1] * 2


def test_a_tariff_survives_being_written_out():
    hub = hub_of(24, grid=grid({"7-19": 0.3, "other": 0.1}), house=load(1))
    assert Hub(**hub.model_dump(mode="json")).devices == hub.devices


@pytest.mark.parametrize(
    ("tariff", "message"),
    [
        ({"0-7": 0.1, "8-24": 0.2}, "no period covers 07:00"),
        ({"0-8": 0.1, "7-24": 0.2}, "'0-8' and '7-24' both cover 07:00"),
        ({"7-25": 0.1}, "'7-25' is no span of a day"),
        ({"peak": 0.1}, "cannot read 'peak'"),
        ({"0-24": "cheap"}, "'0-24' must be a number"),
    ],
)
def test_a_wrong_tariff_is_refused(tariff, message):
    with pytest.raises(HubError, match=rf"devices\.grid\.price: .*{message}"):
        prices(tariff)
