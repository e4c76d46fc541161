import pytest

from hubenv import Hub, HubError
from hubenv_oracle import solve
from small_hubs import grid, hub_of, load, only, steps_of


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


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("mon-fri 7-9, sat 10-12", 12),
        ("7-9 mon-fri, 10-12 sat", 12),
        ("mon, wed 7-9, 18-20", 8),
        ("sun; mon 7-9", 26),
        ("2001-01-02..2001-01-03 22-6", 16),
        ("mon-sun", 168),
        ("fri-mon", 96),
    ],
)
def test_clauses_are_joined_and_not_crossed(text, hours):
    assert solve(*week_priced_by(text)).cost == pytest.approx(hours)


@pytest.mark.parametrize("text", ["jan mon-fri 7-9, sat 10-12", "mon-fri 7-9, jan 10-12"])
def test_a_period_with_two_readings_is_refused(text):
    with pytest.raises(HubError, match="semicolon"):
        week_priced_by(text)


def week_priced_by(text):
    hub = hub_of(168, grid=grid({text: 1, "other": 0}), house=load(1))
    return hub, only(hub)


def test_a_dated_night_runs_into_the_next_day():
    costs = prices({"2001-01-02 22-2": 1, "other": 0}, 72)
    assert [hour for hour, cost in enumerate(costs) if cost] == [46, 47, 48, 49]
