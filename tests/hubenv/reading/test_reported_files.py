"""The files that the first release misread or refused, alone and in a hub."""

import json

import pandas as pd
import pytest

import hubenv
from hubenv.hub.hub import site_of

KWH = {"unit": "kWh"}


@pytest.mark.parametrize(
    ("file", "options", "first", "count", "mean"),
    [
        ("no_times", {}, "2023-01-01T00", 8760, 40.005),
        ("month_hour_day_type", KWH, "2023-03-01T00", 1464, 0.9994),
        ("day_rows_no_unit", KWH | {"timezone": "Europe/Rome"}, "2024-01-14T23", 288, 0.401),
        ("price_named_mw", {"column": "MW"}, "2024-01-15T08", 24, 0.052),
        ("short_names", {"column": "rt", "timezone": "-08:00"}, "2024-01-15T16", 24, 0.0515),
        (
            "short_names",
            {"column": "Thousand Oaks (kW)", "timezone": "UTC"},
            *("2024-01-15T08", 24, 111.5),
        ),
        (
            "hour_ending_dst",
            {"timezone": "America/Chicago", "day_first": False},
            *("2023-11-04T05", 73, 9_360_000),
        ),
        (
            "extra_stamps",
            {"timezone": "America/New_York", "stamp": "end"},
            *("2024-01-15T05", 288, 0.033224),
        ),
        ("nem12", {}, "2024-01-14T14", 144, 0.7113),
        (
            "tall_header",
            {"column": "GridMs.TotW (Avg)", "timezone": "Europe/Amsterdam"},
            *("2025-06-15T10", 12, 3),
        ),
        ("split_date_no_header", {"column": "column 6"}, "2024-01-14T23", 24, 0.074),
        ("periods_in_japanese", {"timezone": "Asia/Tokyo"}, "2024-04-14T15", 96, 11.5),
    ],
)
def test_each_file(shared, in_hub, file, options, first, count, mean):
    path = shared / f"faults/series/{file}.csv"
    found = hubenv.read_series(path, **options)
    assert (found.index[0], len(found)) == (pd.Timestamp(first, tz="UTC"), count)
    assert found.mean(skipna=False) == pytest.approx(mean, rel=1e-4)
    keys = "\n".join(f"{k} = {json.dumps(v)}" for k, v in {"file": str(path), **options}.items())
    price = mean < 0.1 or file == "periods_in_japanese"
    uses = {"price": '"x"', "load": "1"} if price else {"load": '"x"'}
    hourly = in_hub(f"[series.x]\n{keys}", steps=1, **uses)["x"]
    assert hourly.mean(skipna=False) == pytest.approx(mean, rel=1e-4)


def test_both_pvgis_files_give_the_same_east_and_west_roofs(shared):
    epw, csv = shared / "faults/series/pvgis_tmy.epw", shared / "exports/pvgis_tmy.csv"
    assert hubenv.read_series(epw, "ghi").equals(hubenv.read_series(csv, "G(h)"))
    for file, ghi, dhi, temperature in (
        (epw, "ghi", "dhi", "temp_air"),
        (csv, "G(h)", "Gd(h)", "T2m"),
    ):
        site = {"latitude": 45, "longitude": 8, "ghi": ghi, "dhi": dhi, "temperature": temperature}
        roofs = {"east": 90, "west": 270}
        hub = hubenv.Hub(
            series={"file": file}
            | {name: {"pv_yield": site | {"azimuth": azimuth}} for name, azimuth in roofs.items()},
            devices={
                name: {"kind": "demand", "carrier": "electricity", "power_kw": name}
                for name in roofs
            }
            | {"grid": {"kind": "supply", "carrier": "electricity", "price": 0.1}},
        )
        yields = [site_of(hub).series[name].sum() for name in roofs]
        assert yields == pytest.approx([1093, 1117], rel=0.005)
