import pandas as pd
import pytest

from hubenv import Hub, HubEnv, HubError
from hubenv_oracle import solve
from small_hubs import grid, load, only
from small_sites import BERLIN, optimum, played, run_hub, tampered

MISSED = {"penalties": {"missed": 10}}


def car(arrival, departure, kwh, station=None):
    times = (t if "-" in t else f"2024-01-01 {t}" for t in (arrival, departure))
    return dict(zip(("arrival", "departure"), times, strict=True), kwh=kwh) | (
        {"station": station} if station else {}
    )


def charger(*cars, **keys):
    return {"kind": "ev_charger", "carrier": "electricity", "max_kw": 4, "sessions": cars, **keys}


def test_a_part_step_allows_its_share_of_the_draw_before_losses():
    hub = run_hub([0.1, 0.5, 0.2, 0.0], ev=charger(car("00:45", "02:30", 4), efficiency=0.8))
    schedule = optimum(hub, 0.1 * 1 + 0.5 * 2 + 0.2 * 2)
    assert schedule["ev.power_kw"].tolist() == pytest.approx([1, 2, 2, 0])


def test_a_need_beyond_the_stay_is_not_missed():
    hub = run_hub([1.0] * 3, ev=charger(car("00:30", "02:00", 50)))
    optimum(hub, 6)
    assert played(hub, [-1] * 3)[0] == pytest.approx(6)


def test_what_could_have_been_delivered_is_missed():
    ev = charger(car("00:00", "02:00", 50))
    hub = run_hub([1.0] * 3, keys=MISSED, grid=grid("price", max_kw=3), ev=ev)
    optimum(hub, 6 + 2 * 10)
    assert [info["missed_kwh"] for info in played(hub)[2]] == pytest.approx([0, 2, 0])


def test_a_car_is_unknown_until_it_arrives():
    def seen(*cars):
        hub = run_hub([1.0] * 6, ev=charger(*cars))
        env = HubEnv(hub, episodes=[only(hub)])
        return [env.reset(seed=0)[0].tolist(), *(env.step([0.0])[0].tolist() for _ in range(2))]

    none, one = seen(), seen(car("02:00", "05:00", 7))
    assert one[:2] == none[:2]
    assert one[2] != none[2]


def test_three_cars_share_one_step_at_a_station():
    cars = car("00:00", "01:15", 3), car("01:20", "01:35", 0.5), car("01:45", "03:00", 2)
    hub = run_hub([0.5, 0.1, 0.3], ev=charger(*cars))
    schedule = optimum(hub, 0.5 * 2 + 0.1 * (1 + 0.5 + 1) + 0.3 * 1)
    assert schedule["ev.handover_kw"].tolist() == pytest.approx([0, 1.5, 0])
    assert played(hub, [-1] * 3)[1]["ev.power_kw"].tolist() == pytest.approx([2, 1.5, 2])


def test_a_pool_serves_the_most_urgent_car_first():
    """The car that leaves last has 1 hour to spare, and the other 2."""
    cars = car("00:00", "03:00", 4, "early"), car("00:00", "04:00", 12, "needy")
    hub = run_hub([1.0] * 4, ev=charger(*cars, pooled=True))
    assert HubEnv(hub, split="test").action_names == ("ev",)
    cost, schedule, _ = played(hub)
    first = schedule.loc[0, ["ev.needy.power_kw", "ev.early.power_kw"]].tolist()
    assert first == pytest.approx([4, 4 / 3 + 12 / 4 - 4])
    assert cost == pytest.approx(16)


def test_a_car_gives_back_only_what_it_got():
    ev = charger(car("00:00", "04:00", 2), max_discharge_kw=3, efficiency=0.8)
    hub = run_hub([2.0, 0.1, 1.0, 0.2], ev=ev, house=load(5))
    schedule = optimum(hub, 5 * 3.3 + 2.5 * 0.1 - 1.6 + 2.5 * 0.2)
    assert schedule["ev.discharge_kw"].tolist() == pytest.approx([0, 0, 2 * 0.8, 0])


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(
    ("arrival", "departure", "hours"),
    [
        ("2024-03-31 01:30", "2024-03-31 04:00", 1.5),
        ("2024-03-31 01:30", "2024-03-31 02:30", 0.5),
        ("2024-10-27 01:30", "2024-10-27 04:00", 3.5),
        ("2024-10-27 02:30", "2024-10-27 03:00", 1.5),
        ("2024-10-27 02:30+02:00", "2024-10-27 02:15+01:00", 0.75),
    ],
)
def test_a_stay_lasts_its_true_hours_when_the_clocks_change(arrival, departure, hours, minutes):
    ev = charger(car(arrival, departure, 99))
    hub = run_hub([1.0] * (360 // minutes), arrival[:10], minutes=minutes, zone=BERLIN, ev=ev)
    optimum(hub, 4 * hours)


def test_a_run_owes_what_fits_of_a_stay_that_it_cuts():
    cars = car("2023-12-31 20:00", "01:00", 3), car("02:30", "09:00", 9)
    optimum(run_hub([1.0] * 3, ev=charger(*cars)), 3 + 2)


def test_daily_episodes_share_a_nights_energy():
    ev = charger(car("21:00", "2024-01-02 06:00", 9))
    hub = Hub(series={"test_from": "2024-01-01"}, devices={"grid": grid(1), "ev": ev})
    assert [solve(hub, day).cost for day in hub.episodes("test")] == pytest.approx([3, 6])


def test_a_variant_and_a_json_copy_keep_the_cars():
    hub = run_hub(
        [1.0] * 3, zone=BERLIN, ev=charger(car("2024-01-01 00:30Z", "2024-01-01 01:30Z", 1, "007"))
    )
    copy = hub.variant(change={"ev": hub.devices["ev"].model_dump(mode="json")})
    assert only(copy).sessions["ev"].tolist() == [[1.5, 2.5, 1, 0]]
    assert HubEnv(copy, split="test").action_names == ("ev.007",)


@pytest.mark.parametrize(
    ("kw", "text"),
    [
        ([3, 2, 0], "power_kw is above its maximum by up to 1 at step 1"),
        ([0, 4, 1], "power_kw is above its maximum by up to 1 at step 3"),
        ([2, 4, 0], "served_kwh is above its maximum by up to 1 at step 2"),
    ],
)
def test_the_audit_names_power_that_no_car_could_take(kw, text):
    hub = run_hub([1.0] * 3, ev=charger(car("00:30", "02:00", 5)))
    assert tampered(hub, {"ev.power_kw": kw, "grid.buy_kw": kw}).violations == [f"ev: {text}"]


def test_the_audit_bills_a_car_that_leaves_short():
    hub = run_hub([1.0] * 3, keys=MISSED, ev=charger(car("00:30", "02:00", 5)))
    found = tampered(hub, {"ev.power_kw": [1, 1, 0], "grid.buy_kw": [1, 1, 0]})
    assert (found.violations, found.cost) == ([], pytest.approx(2 + 3 * 10))


@pytest.mark.parametrize(
    ("ev", "text"),
    [
        (
            charger(car("02:00", "01:00", 1)),
            "ev.sessions: row 1 has a departure before its arrival",
        ),
        (
            charger(car("01:00", "03:00", 1, "A"), car("00:00", "01:01", 1, "A")),
            "row 2 and row 1 have two cars at station A: one arrives at 2024-01-01 01:00",
        ),
        (charger(car("01:00", "02:00", 1), car("01:00", "02:00", 1)), "add a column 'station'"),
        (
            charger(car("2025-01-01 01:00", "2025-01-02 02:00", 1)),
            "run from 2025-01-01 to 2025-01-02",
        ),
        (charger(car("2024-01-01 01:00Z", "2024-01-01 02:00Z", 1)), "Set series.timezone"),
        (charger(sessions=car("01:00", "02:00", 1)), "ev.sessions: must be a file's path, a list"),
        (charger(sessions={"file": "a.csv", "dayfirst": True}), "Did you mean 'day_first'"),
        (charger(sessions="no\0file"), "ev.sessions: "),
        (charger(sessions=pd.DataFrame({"arrival": [1]})), "no column 'departure'"),
        (charger(pooled=True, max_discharge_kw=1), "cannot go with pooled"),
    ],
)
def test_mistakes(ev, text):
    with pytest.raises(HubError, match=text):
        run_hub([1.0] * 3, ev=ev)
