"""Standard loads, PV from the weather, and the reference years."""

import sys

import numpy as np
import pandas as pd
import pytest

import hubenv
from hubenv.hub.hub import site_of
from hubenv.series.reference_weather import reference_weather


def table(hub):
    site = site_of(hub)
    return pd.DataFrame(site.series, pd.DatetimeIndex(site.times))


@pytest.fixture(scope="module")
def quarter():
    return hubenv.load("quarter")


@pytest.mark.parametrize(("minutes", "year"), [(60, 2025), (15, 2024)])
def test_a_year_of_standard_loads_adds_up_to_its_total(quarter, minutes, year):
    steps = {"step_minutes": minutes, "episode_steps": 1440 // minutes}
    hub = quarter.variant(change=steps | {"series.year": year, "series.test_from": None})
    assert sum(len(hub.episodes(split)) for split in hub.splits) == 365 + (year == 2024)
    kwh = table(hub)[["flats_kw", "shops_kw", "heat_kw"]].sum() * minutes / 60
    assert kwh.tolist() == pytest.approx([100_000, 50_000, 300_000])


def test_people_follow_the_local_clock_and_heat_follows_the_cold(quarter):
    year = table(quarter)
    for month in ("2025-01", "2025-07"):
        flats = year.loc[month, "flats_kw"]
        assert flats.groupby(flats.index.hour).mean().idxmax() in (18, 19)
    daily = year.resample("D").mean()
    assert daily["heat_kw"].corr(daily["temp_air"]) < -0.9


def test_pv_yields_what_is_usual_near_berlin_and_peaks_at_solar_noon(quarter):
    pv = table(quarter)["pv_per_unit"]
    assert 950 < pv.sum() < 1100
    # The station's own January irradiance is centred a quarter of an hour before solar noon.
    for month, noon in (("2025-01", 12.3), ("2025-06", 13.1)):
        hours = pv.loc[month].index.hour + 0.5
        assert np.average(hours, weights=pv.loc[month]) == pytest.approx(noon, abs=0.4)


def test_an_epw_file_gives_loads_and_pv(quarter, shared):
    change = {"series.reference_weather": None, "series.file": shared / "exports/amsterdam.epw"}
    change["series.pv_per_unit.pv_yield"] = {"latitude": 52.3, "longitude": 4.77}
    year = table(quarter.variant(change=change))
    assert year["heat_kw"].sum() == pytest.approx(300_000)
    assert 850 < year["pv_per_unit"].sum() < 1050


@pytest.mark.parametrize("region", range(1, 16))
def test_every_region_has_a_whole_year_of_sun(region):
    sun = reference_weather(region, "ghi", "irradiance")
    assert (len(sun.values), len(sun.notes)) == (8760, 1)
    assert 900 < sun.values.sum() / 1000 < 1200


def test_heat_needs_a_year_of_temperatures(quarter):
    month = pd.Series(5.0, pd.date_range("2025-01-01", periods=720, freq="h", tz="UTC"))
    with pytest.raises(hubenv.HubError, match=r"series\.heat_kw: 'temp_air' covers 30 days"):
        quarter.variant(change={"series.temp_air": month, "series.year": None})


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    for name in ("demandlib.bdew", "demandlib.vdi"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(hubenv.HubError, match=r"pip install 'demandlib[<>=,.\d]+'$"):
        hubenv.load("quarter")


def test_lone_hours_of_a_hurricane_are_taken_out_and_storms_stay():
    winds = {region: reference_weather(region, "wind_speed", "wind") for region in range(1, 16)}
    assert [winds[region].values.max() for region in (1, 2, 7, 10, 11)] == [22, 26, 19.7, 14, 28]
    assert [region for region, wind in winds.items() if wind.notes] == [1, 2, 7, 10]
    assert all(wind.values.count() == 8760 for wind in winds.values())
