"""Real downloads, byte for byte."""

from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from hubenv import HubError, read_series
from hubenv.reading import Reader, ReadOptions
from hubenv.reading import reader as module


@pytest.fixture
def exports(shared):
    return shared / "exports"


def test_every_expected_row(exports):
    rows = pd.read_csv(exports / "expected.csv").fillna("").to_dict("records")
    assert len(rows) >= 8
    for row in rows:
        options = {key: row[key] for key in ("column", "timezone", "unit") if row[key]}
        series = read_series(exports / row["file"], **options)
        assert series.index[0] == pd.Timestamp(row["first_start"]), row
        assert set(series.index.diff()[1:]) == {pd.Timedelta(minutes=row["step_minutes"])}, row
        assert series.count() == row["values"], row
        assert series.mean() == pytest.approx(row["mean"], rel=1e-7), row


@pytest.mark.parametrize(
    ("file", "options", "first", "skip", "position", "factor"),
    [
        ("pvgis_tmy.csv", {"column": "G(h)"}, "2023-01-01T00:00Z", 18, 3, 1),
        ("amsterdam.epw", {"column": "ghi"}, "2022-12-31T23:00Z", 8, 13, 1),
        ("amsterdam.epw", {"column": "temp_air", "year": 2019}, "2018-12-31T23:00Z", 8, 6, 1),
        ("nsrdb_tmy.csv", {"column": "GHI"}, "2023-01-01T07:00Z", 3, 7, 1),
        ("nsrdb_tmy.csv", {"column": "Temperature"}, "2023-01-01T07:00Z", 3, 9, 1),
        ("nsrdb_tmy.csv", {"column": "Wind Speed"}, "2023-01-01T07:00Z", 3, 12, 1),
        (
            "pvwatts.csv",
            {"column": "AC System Output", "timezone": "Africa/Nairobi"},
            "2022-12-31T21:00Z",
            32,
            11,
            1e-3,
        ),
    ],
)
def test_typical_years_keep_the_order_of_their_rows(
    exports, file, options, first, skip, position, factor
):
    series = read_series(exports / file, **options)
    raw = pd.read_csv(exports / file, skiprows=skip, nrows=8760, header=None)[position]
    assert series.index.equals(pd.date_range(first, periods=8760, freq="h"))
    np.testing.assert_allclose(series, raw * factor)


def test_three_blocks_need_a_choice(exports):
    path = exports / "green_button.csv"
    with pytest.raises(HubError, match=r"3 blocks.*Set block.*row 75"):
        read_series(path, timezone="America/Toronto")
    blocks = [read_series(path, timezone="America/Toronto", block=n) for n in (1, 2, 3)]
    assert [each["2025-10-19T08:00Z"] for each in blocks] == [-0.04, 4.34, 4.31]
    assert [len(each) for each in blocks] == [48] * 3


def test_registers_and_irregular_readings_keep_their_energy(exports):
    power = read_series(exports / "meter_registers.csv", "Import T1 kWh", "Europe/Amsterdam")
    assert power.sum() / 4 == pytest.approx(855.816)
    power = read_series(exports / "home_assistant.csv", unit="kWh")
    assert power.sum() == pytest.approx(8913.052 - 5051.030, abs=0.2)  # Less the last 38 minutes.
    assert 0 <= power.min() < power.max() < 20  # One reading is 142 kWh too low.


def test_a_workbook_stamped_at_the_end(exports):
    series = read_series(exports / "meter_15min.xlsx", timezone="Europe/Lisbon")
    assert series.index[0] == pd.Timestamp("2024-09-12T23:00Z")
    assert len(series) == series.count() == 35_040
    assert series.mean() == pytest.approx(1.44202, abs=1e-5)


def test_the_campus_files_agree_and_one_parse_serves_every_column(shared, monkeypatch):
    clean, raw = (shared / "sites/campus" / name for name in ("series.csv", "jlInput.csv"))
    reader, spies = Reader(), {}
    for name in ("open_file", "Timing"):
        spies[name] = Mock(wraps=getattr(module, name))
        monkeypatch.setattr(module, name, spies[name])
    found = {
        name: reader.read(clean, ReadOptions(column=name))
        for name in reader.columns(clean, ReadOptions())
    }
    assert [spy.call_count for spy in spies.values()] == [1, 1]
    assert len(found) == 7
    assert found["price_usd_per_kwh"].currency == "USD"
    measured = found["filled"].values == 0
    for ours, theirs, unit in [
        ("electricity_kw", "Campus_KWH", None),
        ("heat_kw", "HW_loads", "MMBtu"),
        ("co2_kg_per_kwh", "carbon", "kg/MWh"),
    ]:
        expected = found[ours].values[measured]
        other = reader.read(raw, ReadOptions(column=theirs, unit=unit, timezone="UTC")).values
        np.testing.assert_allclose(other[expected.index], expected, rtol=1e-3)
