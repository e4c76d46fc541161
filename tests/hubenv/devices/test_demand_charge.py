import numpy as np
import pandas as pd
import pytest

from hubenv import HubEnv, HubError
from promises import check_promises, play
from small_hubs import battery, grid, hub_of, load, only, site, site_table


def on_dates(first, last, kw, supply, zone=None, **devices):
    times = pd.date_range(first, last, freq="h", tz=zone, inclusive="left")
    series = {"load": pd.Series(kw(times), times, dtype=float)}
    days = (pd.Timestamp(last) - pd.Timestamp(first)).days
    return hub_of(24 * days, {"series": series}, grid=supply, house=load("load"), **devices)


def test_each_month_pays_its_own_rate_on_its_own_peak_across_a_change_of_the_clock():
    def kw(times):
        return np.where((times.day == 9) & (times.hour == 9), 10 * times.month, 1)

    supply = grid(0, demand_charge_per_kw={"mar": 8, "other": 5})
    hub = on_dates("2024-02-01", "2024-04-01", kw, supply, "Europe/Berlin")
    assert check_promises(hub, only(hub), tries=0).cost == pytest.approx(5 * 20 + 8 * 30)


def test_part_of_a_month_pays_that_part_of_the_rate():
    hub = on_dates("2024-04-28", "2024-05-02", lambda t: t.month, grid(0, demand_charge_per_kw=6))
    cost = check_promises(hub, only(hub), tries=1).cost
    assert cost == pytest.approx(6 * 4 * 3 / 30 + 6 * 5 * 1 / 31)


def test_hours_with_a_rate_of_zero_do_not_count():
    supply = grid(0, demand_charge_per_kw={"12-18": 30, "other": 0})
    hub = on_dates("2024-04-01", "2024-04-02", lambda times: 24 - times.hour, supply)
    assert check_promises(hub, only(hub)).cost == pytest.approx(12)


def shaving():
    supply = grid(0, max_kw=20, demand_charge_per_kw=31 * 12)  # 1 per kW over two January hours
    return hub_of(2, grid=supply, house=load([2, 10]), battery=battery())


def test_a_battery_shaves_the_peak():
    assert check_promises(shaving(), only(shaving())).cost == pytest.approx(6)


def test_the_allowed_peak_holds_charging_back():
    _, schedule, infos = play(shaving(), only(shaving()), [[-0.5, 1], [-0.5, -1]])
    assert schedule["grid.buy_kw"].tolist() == pytest.approx([5, 7])
    assert [info["bill"]["grid.demand_charge"] for info in infos] == pytest.approx([5, 2])


@pytest.mark.parametrize(
    ("rate", "message"), [([1, 2], "two rates within one month"), ("x", "cannot be a series")]
)
def test_a_month_has_one_known_rate(rate, message):
    series = {"series": {"x": {"values": [1, 1]}}}
    with pytest.raises(HubError, match=message):
        hub_of(2, series, grid=grid(demand_charge_per_kw=rate), house=load(1))


def test_a_planned_outage_is_seen_ahead_and_what_it_sheds_is_reported():
    supply = grid(0, max_kw={"2024-04-02 3-5": 0, "other": np.inf})
    hub = on_dates("2024-04-01", "2024-04-03", lambda _: 4, supply, battery=battery(5))
    assert "grid.max_kw+24" in HubEnv(hub, "test").observation_names
    assert check_promises(hub, only(hub)).unserved_kwh == pytest.approx(3)


@pytest.mark.parametrize("outages", ["planned", "sudden"])
def test_the_promises_hold_over_a_week_of_quarter_hours_with_charges_and_outages(tmp_path, outages):
    table = site_table(days=35, minutes=15)
    table["limit"] = np.where(np.arange(len(table)) % 211 < 9, 0, 25)
    limit = "limit" if outages == "sudden" else {"2024-01-30 17-20": 0, "other": 25}
    hub = site(tmp_path, table, {"step_minutes": 15, "episode_steps": 672}).variant(
        change={"grid.demand_charge_per_kw": 9, "grid.max_kw": limit, "grid.max_sell_kw": limit}
    )
    assert hub.episodes("test")[0].id == "2024-01-29"  # It runs into February.
    assert check_promises(hub, hub.episodes("test")[0], tries=1).cost > 0
