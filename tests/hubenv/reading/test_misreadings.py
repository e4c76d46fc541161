"""Units, offsets and meters that invite a wrong number."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hubenv import HubError, read_series

COUNT = list(range(50_000, 50_030))


def hourly(header, values):
    times = pd.date_range("2024-01-15", periods=len(values), freq="h", tz="UTC")
    return pd.DataFrame({header: values}, times)


@pytest.mark.parametrize("header", ["WS", "ws_10m"])
def test_a_wind_speed_is_not_read_as_watts(header):
    with pytest.raises(HubError, match="states no unit"):
        read_series(hourly(header, [3, 4]))


@pytest.mark.parametrize(
    "header", ["Load (kW) x1000", "Temp x10 [degC]", "Gas (kWh) in thousands", "Load [kW] * 10"]
)
def test_a_factor_beside_the_unit_is_not_passed_over(header):
    with pytest.raises(HubError, match="Set unit"):
        read_series(hourly(header, [3, 2]))


@pytest.mark.parametrize("cells", [["3.1k", "4.2k"], ["3.1 F", "4.2 F"]])
def test_cells_and_header_must_agree_on_what_is_measured(cells):
    with pytest.raises(HubError, match=r"'[kF] or kW'"):
        read_series(hourly("Load (kW)", cells))


@pytest.mark.parametrize("unit", [None, "%"])
@pytest.mark.parametrize(("held", "shown"), [(0.35, "0%"), (35, '0"%"'), (35, "General")])
def test_a_workbook_s_percentage_is_divided_once(tmp_path, held, shown, unit):
    book = openpyxl.Workbook()
    book.active.append(["time", "Availability (%)"])
    for row in (2, 3):
        book.active.append([f"2024-01-15T0{row}:00Z", held])
        book.active.cell(row, 2).number_format = shown
    book.save(path := tmp_path / "pv.xlsx")
    assert read_series(path, unit=unit).tolist() == pytest.approx([0.35, 0.35])


@pytest.mark.parametrize(("offset", "utc"), [("5.5", "06:30"), ("-8.0", "20:00")])
def test_a_column_of_offsets_may_hold_decimal_hours(write, offset, utc):
    rows = "".join(f"2024-01-15 {hour}:00,{offset},1\n" for hour in (12, 13))
    found = read_series(write(f"time,utc_offset,kW\n{rows}"), timezone="CET", stamp="start")
    assert f"{found.index[0]:%H:%M}" == utc


@pytest.mark.parametrize(
    ("readings", "missing"),
    [
        ([0, *COUNT], 1),
        ([*COUNT, 90_000], 1),
        (COUNT + [each + 20_000 for each in COUNT], 1),
        (COUNT + [0] * 14 + [each + 44 for each in COUNT], 15),
        (COUNT + [0] * 14 + [50_044, 50_045] + [0] * 14 + [50_060, 50_061], 30),
    ],
    ids=["first 0", "last stray", "replaced", "long dropout", "two long dropouts"],
)
def test_a_meter_s_leap_is_no_energy(readings, missing):
    found = read_series(hourly("kWh", readings), cumulative=True)
    assert (set(found.dropna()), found.isna().sum()) == ({1}, missing)


def test_a_meter_s_rise_over_a_hole_or_in_a_busy_hour_is_energy():
    busy = np.cumsum([1] * 20 + [90] + [1] * 20)
    assert read_series(hourly("kWh", busy), cumulative=True).max() == 90
    sparse = hourly("kWh", np.arange(400.0)).iloc[[*range(20), *range(380, 400)]]
    assert not any("leaps" in note for note in read_series(sparse, cumulative=True).attrs["notes"])


@pytest.mark.parametrize(("start", "before"), [(4500, 20), (0, 0)])
def test_a_car_s_one_charge_beside_a_standby_load_is_energy(start, before):
    rises = [0.01] * before + [7] + [0.01] * 30
    found = read_series(hourly("kWh", np.cumsum([start, *rises])))
    assert found.tolist() == pytest.approx(rises)


def test_percentages_as_text_and_as_a_format_are_not_mixed(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "Availability"])
    for hour, cell in enumerate(["35%", "40%", 0.3]):
        book.active.append([f"2024-01-15T0{hour}:00Z", cell])
    book.active.cell(4, 2).number_format = "0%"
    book.save(path := tmp_path / "pv.xlsx")
    with pytest.raises(HubError, match="only some cells"):
        read_series(path)


@pytest.mark.parametrize(
    ("header", "cell", "value"),
    [
        ("Temp (°F)", "50°", 10),
        ("Price (ct/kWh)", "12 ct", 0.12),
        ("Price (p/kWh)", "12p", 0.12),
        ("PV 2\u00d7100 kWp [kW]", "3", 3),
    ],
)
def test_half_a_unit_in_the_cells_or_a_rating_in_the_header_is_no_conflict(header, cell, value):
    assert read_series(hourly(header, [cell] * 2)).tolist() == pytest.approx([value] * 2)


@pytest.mark.parametrize(("kwh", "kept"), [(60, True), (900, True), (20_000, False)])
def test_a_meter_s_spike_is_kept_and_every_leap_is_a_warning(tmp_path, in_hub, kwh, kept):
    rises = [0.25] * 50 + [kwh] + [0.25] * 45
    hourly("kWh", np.cumsum([4500, *rises])).to_csv(tmp_path / "meter.csv")
    found = in_hub('[series]\ngaps = "fill"\n[series.load]\nfile = "meter.csv"')
    assert found["load"].max() == (kwh if kept else 0.25)
    assert f"leaps by {kwh} kWh" in found.attrs["warnings"]


def test_a_few_low_readings_that_never_fall_get_a_note():
    rising, varying = (hourly("Energy (kWh)", [10, 11, last]) for last in (13, 9))
    assert "key: cumulative" in read_series(rising).attrs["notes"][0]
    assert read_series(rising, cumulative=True).tolist() == [1, 2]
    assert read_series(rising, cumulative=False).attrs["notes"] == ()
    assert read_series(varying).attrs["notes"] == ()


@pytest.mark.parametrize("header", ["rt", "TR", "Thousand Oaks (kW)", "tenth_street_kw"])
def test_a_name_is_no_unit_and_no_factor(header):
    assert read_series(hourly(header, [3, 2])).tolist() == [3, 2]


@pytest.mark.parametrize(
    "header",
    [
        *("Price (RT)", "Thousand kWh", "Load, thousands of units (kW)", "Thousand Units (kWh)"),
        *("Thousands delivered (kWh)", "Energy in thousand units (kWh)"),
    ],
)
def test_what_may_be_a_name_or_a_unit_is_refused(header):
    with pytest.raises(HubError, match="Set unit"):
        read_series(hourly(header, [3, 2]))


def test_the_dash_in_a_range_of_times_is_no_unit(write, in_hub):
    spans = (
        f"{at // 2:02}:{at % 2 * 3}0-{(at + 1) // 2:02}:{(at + 1) % 2 * 3}0" for at in range(48)
    )
    path = write(f"Giorno;{';'.join(spans)}\n15/01/2024{';0,25' * 48}\n")
    assert "kW and kWh differ" in read_series(path, timezone="UTC").attrs["notes"][-1]
    assert read_series(path, timezone="UTC", unit="kWh").tolist() == [0.5] * 48
    assert "Is it kWh" in in_hub('[series.load]\nfile = "data.csv"').attrs["warnings"]
