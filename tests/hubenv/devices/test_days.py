"""Days that start at any hour."""

import datetime as dt

import numpy as np
import pytest

from hubenv import HubError
from hubenv.checks.warnings.devices import device_warnings
from small_hubs import grid, load
from small_sites import BERLIN, optimum, played, run_hub, tampered

NIGHT = {"carrier": "electricity", "window": "22-6", "day_starts": "12:00"}


def heater(**keys):
    return {"kind": "flexible_load", "daily_kwh": 6, "max_kw": 2, **NIGHT, **keys}


def wash(**keys):
    return {"kind": "task", "power_kw": 2, "duration_hours": 3, **NIGHT, **keys}


def prices(steps, cheap=()):
    return np.where(np.isin(np.arange(steps), cheap), 0.1, 1.0)


@pytest.mark.parametrize("device", [heater, wash])
def test_a_night_is_one_piece(device):
    hub = run_hub(prices(24, [11, 12, 13]), "2024-01-01 12:00", job=device())
    assert optimum(hub, 0.6)["job.power_kw"][10:15].tolist() == pytest.approx([0, 2, 2, 2, 0])


@pytest.mark.parametrize(
    ("device", "kwh"), [(heater(), 2 + 6 + 4), (wash(interruptible=True), 2 + 6 + 4), (wash(), 6)]
)
def test_part_days_owe_what_fits_in_them(device, kwh):
    """The run has one hour of the first night, the whole second, and two hours of the third."""
    hub = run_hub(prices(43), "2024-01-01 05:00", job=device)
    optimum(hub, kwh)
    assert played(hub)[0] == pytest.approx(kwh)


@pytest.mark.parametrize("device", [heater, wash])
@pytest.mark.parametrize("window", ["2024-01-02 22-6", "2024-01-02 8-16", "2024-01-02 0-6, 21-24"])
@pytest.mark.parametrize("starts", ["12:00", None])
def test_a_window_with_a_date_is_owed_once(device, window, starts):
    optimum(run_hub(prices(96), job=device(window=window, day_starts=starts)), 6)


@pytest.mark.parametrize("device", [heater, wash])
def test_a_night_that_is_written_as_two_dates_is_owed_once(device):
    optimum(run_hub(prices(96), job=device(window="2024-01-02 22-24; 2024-01-03 0-6")), 6)


@pytest.mark.parametrize("device", [heater, wash])
@pytest.mark.parametrize("window", ["mon-fri 22-6", "mon-fri 22-24; tue-sat 0-6"])
def test_working_nights_are_five(device, window):
    """The run starts on a Monday, whose morning is cheap, as is Saturday's."""
    hub = run_hub(prices(7 * 24, [0, 1, 2, 120, 121, 122]), job=device(window=window))
    optimum(hub, 4 * 6 + 0.6)


@pytest.mark.parametrize(
    ("window", "starts", "opens"),
    [
        ("22-6", None, "2024-01-01 22:00"),
        ("8-16", "12:00", "2024-01-01 08:00"),
        ("tue-fri", "12:00", "2024-01-02 00:00"),
        ("2024-01-02 22-24; 2024-01-03 0-6", None, "2024-01-02 22:00"),
        ("mon-fri 22-6", "12:00", None),
        ("2024-01-02 8-16", "12:00", None),
        ("tue-fri", None, None),
        ("0-24", "12:00", None),
    ],
)
def test_a_window_that_the_start_of_a_day_cuts_gets_a_warning(window, starts, opens):
    hub = run_hub(prices(7 * 24), job=heater(window=window, day_starts=starts, daily_kwh=2))
    found = device_warnings(hub, hub.model(hub.episodes("test")))
    assert [each.split(",")[0] for each in found] == [f"job.window opens at {opens}"] * bool(opens)


@pytest.mark.parametrize("starts", ["12:00", "02:30"])
@pytest.mark.parametrize(("day", "hours"), [("2024-03-30", 47), ("2024-10-26", 49)])
def test_a_change_of_the_clocks_adds_no_day(day, hours, starts):
    job = heater(window="0-24", day_starts=starts)
    hub = run_hub(prices(2 * hours), f"{day} {starts}", minutes=30, zone=BERLIN, job=job)
    optimum(hub, 12)


def test_the_short_night_of_spring_misses_an_hour():
    keys = {"penalties": {"missed": 10}}
    job = heater(daily_kwh=16)
    hub = run_hub(prices(47), "2024-03-30 12:00", zone=BERLIN, keys=keys, job=job)
    optimum(hub, 14 + 2 * 10 + 16)


def capped():
    cheap = grid(0.1, max_daily_kwh=5, day_starts=dt.time(6))
    return run_hub(prices(24), cheap=cheap, house=load(1))


def test_a_cap_is_renewed_when_its_day_starts():
    bought = optimum(capped(), 10 * 0.1 + 14)["cheap.buy_kw"]
    assert [bought[:6].sum(), bought[6:].sum()] == pytest.approx([5, 5])


def test_the_audit_counts_a_cap_from_that_time():
    kw = np.isin(np.arange(24), range(6, 12)) * 1.0
    found = tampered(capped(), {"cheap.buy_kw": kw, "grid.buy_kw": 1 - kw, "house.power_kw": 1})
    assert "cheap: bought_kwh is above its maximum by up to 1 at steps 12," in found.violations[0]


@pytest.mark.parametrize(
    ("device", "steps", "text"),
    [(heater, [10, 11, 12, 13], "served_kwh is above"), (wash, [10, 11, 13], "is interrupted")],
)
def test_the_audit_does_not_start_afresh_at_midnight(device, steps, text):
    kw = 2.0 * np.isin(np.arange(24), steps)
    hub = run_hub(prices(24), "2024-01-01 12:00", job=device())
    assert text in tampered(hub, {"job.power_kw": kw, "grid.buy_kw": kw}).violations[0]


@pytest.mark.parametrize(
    ("device", "text"),
    [
        (heater(day_starts="noon"), 'job.day_starts: must be a time of day such as "13:00"'),
        (heater(day_starts=12), "job.day_starts: must be a time of day"),
        (wash(day_starts="12:30"), "job.day_starts: is inside a step"),
        (grid(day_starts="12:00"), "job.day_starts: has no effect without max_daily_kwh"),
        (wash(duration_hours=7, day_starts=None), "or set day_starts"),
    ],
)
def test_mistakes(device, text):
    with pytest.raises(HubError, match=text):
        run_hub(prices(48), job=device)
