"""Several demand charges, tiers, and means of daily peaks. Energy is free here."""

import numpy as np
import pytest

from hubenv import HubError
from small_hubs import battery, grid, load
from small_sites import BERLIN, optimum, played, run_hub, tampered

TIERS = [[2, 30], [5, 60], [10, 150]]


def site(kw, start="2024-04-01", minutes=720, zone=None, store=None, **charges):
    devices = {"grid": grid("price", demand_charges=charges), "house": load("kw")}
    devices |= {"battery": store} if store else {}
    series = {"kw": np.array(kw, dtype=float)}
    return run_hub([0.0] * len(kw), start, minutes=minutes, zone=zone, series=series, **devices)


def bills(hub):
    return [sum(info["bill"].values()) for info in played(hub)[2]]


def test_each_charge_has_its_own_hours_and_part_of_a_month_pays_that_part():
    hub = site([5, 2, 7, 3], base={"per_kw": 15}, late={"per_kw": 30, "window": "12-24"})
    optimum(hub, (15 * 7 + 30 * 3) * 2 / 30)
    assert bills(hub) == pytest.approx([5, 4, 2, 2])


def test_each_month_starts_afresh():
    hub = site([9, 1, 2, 1], "2024-02-29", top={"per_kw": 1})
    optimum(hub, 9 / 29 + 2 / 31)


def test_a_month_with_a_change_of_the_clocks_is_one_month():
    hub = site([1] * 743, "2024-03-01", 60, BERLIN, top={"tiers": TIERS})
    assert played(hub)[0] == pytest.approx(30)


def test_peaks_still_to_come_count_as_zero():
    hub = site([3, 6, 9, 1, 3, 3, 12, 4], top={"per_kw": 7.5, "daily_peaks": 3})
    optimum(hub, (12 + 9 + 6) / 3)
    assert bills(hub) == pytest.approx([1, 1, 3, 0, 1, 0, 3, 0])


def test_tiers_on_the_mean_of_three_days():
    hub = site([6, 1, 9, 1, 3, 1], top={"tiers": TIERS, "daily_peaks": 3})
    optimum(hub, 15)
    assert bills(hub) == pytest.approx([3, 0, 3, 0, 9, 0])


@pytest.mark.parametrize("last", [10, 999_999_999])
@pytest.mark.parametrize(
    ("kw", "fee"),
    [(0, 30), (2, 30), (2.0000002, 30), (2.003, 60), (5, 60), (5.006, 150), (99, 150)],
)
def test_thresholds_are_inclusive(kw, fee, last):
    hub = site([kw, 0], top={"tiers": [*TIERS[:2], [last, 150]]})
    optimum(hub, fee / 30)
    assert played(hub)[0] == pytest.approx(fee / 30)


def test_a_float32_action_can_sit_on_a_threshold():
    store = battery(200, initial_kwh=12 * 2.3, max_discharge_kw=7, final="free")
    hub = site([7.3, 0], store=store, top={"tiers": TIERS})
    assert optimum(hub, 2)["grid.buy_kw"][0] == pytest.approx(5)


def test_the_audit_bills_the_schedules_own_peak():
    hub = site([1, 1], store=battery(100, final="free"), top={"tiers": TIERS})
    columns = {"house.power_kw": 1, "battery.discharge_kw": 0}
    found = tampered(hub, columns | {"grid.buy_kw": [6, 1], "battery.charge_kw": [5, 0]})
    assert (found.violations, found.cost) == ([], pytest.approx(5))


@pytest.mark.parametrize(
    ("charge", "text"),
    [
        ({}, "top.per_kw: or tiers is required"),
        ({"per_kw": 1, "tiers": TIERS}, "and not both"),
        ({"tiers": TIERS[::-1]}, "top.tiers: must rise in kW"),
        ({"tiers": [2, 5]}, "top.tiers"),
        ({"per_kw": "kw"}, "top.per_kw"),
        ({"per_kw": {"0-12": 1, "other": 2}}, "two rates within one month"),
        ({"per_kw": 1, "window": "7-19"}, "top.window: '7-19' begins or ends inside"),
        ({"per_kw": 1, "daily_peaks": 0}, "top.daily_peaks"),
    ],
)
def test_mistakes(charge, text):
    with pytest.raises(HubError, match=text):
        site([1, 1], top=charge)
