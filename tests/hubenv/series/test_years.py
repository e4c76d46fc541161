"""A file of one year, moved onto another."""

import numpy as np
import pandas as pd
import pytest

from hubenv import HubError, read_series
from hubenv.hub.hub import site_of
from small_hubs import grid, hub_of, load

BERLIN = "Europe/Berlin"


def hours(year, zone=BERLIN, month=1):
    span = (f"{year}-{month}-1", f"{year + 1}-{month}-1")
    return pd.date_range(*span, freq="h", tz=zone, inclusive="left")


def routine(times):
    return pd.Series(100.0 * times.day_of_week + times.hour, times, name="kW")


def site(price=1.0, /, **series):
    return site_of(hub_of(24, {"series": series}, grid=grid(price), house=load("load")))


@pytest.mark.parametrize(
    ("own", "month", "year"), [(2023, 1, 2024), (2024, 1, 2025), (2023, 1, 2025), (2023, 7, 2026)]
)
@pytest.mark.parametrize("form", ["file", "series"])
def test_a_load_keeps_its_weekdays_and_its_clock(tmp_path, own, month, year, form):
    kw = routine(hours(own, month=month))
    kw.tz_localize(None).to_csv(path := tmp_path / "meter.csv", index_label="time")
    found = site(
        timezone=BERLIN, load={"year": year} | ({"file": path} if form == "file" else {"data": kw})
    )
    right = routine(hours(year))
    # Only the hour that the file's own spring skipped has to come from its neighbour.
    wrong = right.index[found.series["load"] != right.to_numpy()]
    assert [(each.month, each.day_of_week, each.hour) for each in wrong] in ([], [(3, 6, 2)])
    assert found.accounts["load"]["gaps"] == []
    assert "whole weeks" in found.accounts["load"]["notes"][-1]
    alone = read_series(path, timezone=BERLIN, year=year)
    assert alone.index.equals(right.index.tz_convert("UTC"))
    assert alone.tolist() == found.series["load"].tolist()


def test_a_load_stays_in_its_season_and_its_own_year_is_unchanged():
    times = hours(2023)
    kw = pd.Series(np.arange(8760.0), times, name="kW")
    assert site(load={"data": kw, "year": 2023}).series["load"].tolist() == kw.tolist()
    moved = site(load={"data": kw, "year": 2025}).series["load"]
    assert np.abs(moved - kw).max() <= 7 * 24
    assert np.median(moved - kw) == 3 * 24  # Wednesday 1 January takes Wednesday the 4th.


@pytest.mark.parametrize(("own", "year"), [(2023, 2024), (2024, 2025), (2020, 2024)])
def test_weather_keeps_its_date_and_standard_time(own, year):
    def dated(times):
        standard = times.tz_convert("Etc/GMT-1")
        day = standard.day - ((standard.month == 2) & (standard.day == 29) & (own == 2023))
        return pd.Series(1e4 * standard.month + 100 * day + standard.hour, times, name="ghi [W/m2]")

    moved = read_series(dated(hours(own)).to_frame(), year=year)
    assert moved.tolist() == dated(hours(year)).tolist()
    assert "by date in standard time" in moved.attrs["notes"][-1]


def test_a_generators_power_moves_by_date():
    kw = pd.Series(np.arange(8760.0), hours(2023), name="kW")
    roof = {"kind": "renewable", "carrier": "electricity", "capacity_kw": "roof"}
    series = {"roof": {"data": kw, "year": 2025}}
    hub = hub_of(24, {"series": series}, grid=grid(), house=load(1), roof=roof)
    assert site_of(hub).series["roof"].tolist() == kw.tolist()


def test_a_load_in_utc_follows_the_sites_clock_over_another_files_days():
    price = pd.Series(0.1, hours(2024, month=4)[: 24 * 300], name="price")
    kw = routine(hours(2022)).tz_convert("UTC")
    found = site("price", timezone=BERLIN, price=price, load={"data": kw, "year": 2022})
    assert found.series["load"].tolist() == routine(price.index).tolist()


def test_what_cannot_be_moved_is_refused(tmp_path):
    kw = routine(hours(2023))
    with pytest.raises(HubError, match=r"series\.year: has no effect, since 'load'"):
        site(year=2030, load=kw)
    with pytest.raises(HubError, match="covers 731 days"):
        site(load={"data": pd.concat([kw, routine(hours(2024))]), "year": 2025})
    with pytest.raises(HubError, match=r"series\.year: is required"):
        site("p", load={"data": kw, "year": 2025}, p={"data": kw.rename("p"), "year": 2026})
    kw.to_csv(path := tmp_path / "offsets.csv")
    with pytest.raises(HubError, match=r"series\.timezone: is required"):
        site(load={"file": path, "year": 2025})
    with pytest.raises(HubError, match="Set timezone"):
        read_series(path, year=2025)
