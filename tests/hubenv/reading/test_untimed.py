"""Files without times."""

import datetime as dt
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

from hubenv import HubError, read_series

HOURS = np.arange(8760)
START = {"start": "2024-03-31 00:00", "step_minutes": 60}


def column(count, header="Load (kW)\n", row="{1}.5\n"):
    return header + "".join(row.format(at, at % 7) for at in range(count))


@pytest.mark.parametrize(
    ("rows", "first", "step"),
    [(8760, 2023, "h"), (8784, 2024, "h"), (35_040, 2023, "15min"), (35_136, 2024, "15min")],
)
def test_a_whole_year_needs_no_option(write, rows, first, step):
    found = read_series(write(column(rows)))
    assert found.index.equals(pd.date_range(str(first), periods=rows, freq=step, tz="UTC"))
    np.testing.assert_array_equal(found, np.arange(rows) % 7 + 0.5)
    assert "1 January" in found.attrs["notes"][0]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{1}.5\n"),
        ("0\n", "{1}.5\n"),
        (",0\n", "{0},{1}.5\n"),
        ("hour,load\n", "{0},{1}.5\n"),
        ("site;load\n", "A;{1},5\n"),
        ("load\n", "{1},5\n"),
        ("Sheet 1 of 2\nLoad (kW)\n-\n", "{1}.5\n"),
        ("Office\nLatitude,45\n\nload\nkW\n", "{1}.5\r\r\n"),
    ],
)
def test_layouts_of_a_year(write, header, row):
    found = read_series(write(column(8760, header, row)), unit="kW")
    np.testing.assert_array_equal(found, np.arange(8760) % 7 + 0.5)


def test_a_frame_s_missing_values_keep_their_places():
    found = read_series(pd.DataFrame({"kW": [np.nan, 1, np.nan, 3]}), **START)
    np.testing.assert_array_equal(found, [np.nan, 1, np.nan, 3])


def test_frames_and_workbooks(tmp_path):
    frame = pd.DataFrame({"kWh": np.arange(96) % 5})
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        frame.to_excel(book, sheet_name="Data", index=False)
        frame.describe().to_excel(book, sheet_name="Summary")
    for source in (frame, tmp_path / "a.xlsx"):
        found = read_series(source, start=dt.date(2024, 5, 1), step_minutes=15)
        assert found["2024-05-01T00:45Z"] == 12


@pytest.mark.parametrize(
    "options", [{"timezone": "Europe/Berlin"}, {"start": "2024-03-31T00:00+01:00"}]
)
def test_equal_steps_go_on_through_a_change_of_the_clocks(write, options):
    found = read_series(write(column(48)), **START | options)
    assert found.index.equals(pd.date_range("2024-03-30T23:00Z", periods=48, freq="h"))
    assert found.count() == 48


@pytest.mark.parametrize("missing", ["", '""', "NaN"])
def test_a_missing_value_keeps_its_place(write, missing):
    found = read_series(write(column(10) + f"{missing}\n" + column(8749, "")))
    assert np.flatnonzero(found.isna()).tolist() == [10]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (column(8759), {}, "8,759 rows.*start and step_minutes"),
        (column(48), {"step_minutes": 60}, "start and step_minutes"),
        (column(48), {"start": "2024-01-01"}, "start and step_minutes"),
        (column(48), START | {"start": 2024}, "start: must be a time"),
        (column(5) + "\n" + column(5, ""), START, "row 7 is empty"),
        (column(5, "Load (kW)\n\n"), START, "row 2 is empty"),
        (column(5, "Load (kW)\n-\n"), START, "row 2 is empty"),
        (column(5, "Load (kW)\noops\n"), START, "row 2.*damaged value"),
        (column(5, "a,b\n1,about 2.5\n", "{0},{1}\n"), START, "row 2.*damaged value"),
        (column(5) + "oops\n" + column(5, ""), START, "row 7.*'oops'"),
        (column(8760, "when,kW\n", "week {0} of x,{1}\n"), {}, "no column holds dates"),
        (column(35_040, "hour,kW\n", "{0},{1}\n"), {}, "start and step_minutes"),
        (column(8760, "month,kW\n", "7,{1}\n"), {}, "no column holds dates"),
        ("time,kW\n2024-01-01T00:00Z,1\n2024-01-01T01:00Z,2\n", START, "times of its own"),
        (column(8760), {"stamp": "end"}, "Remove stamp"),
    ],
    ids=range(15),
)
def test_what_would_shift_the_rows_is_refused(write, text, options, message):
    with pytest.raises(HubError, match=message):
        read_series(write(text), **options)


@pytest.mark.parametrize(
    ("name", "counts", "fits"),
    [
        ("seconds", 3600 * HOURS, True),
        ("time", HOURS + 1, True),
        ("hour", HOURS % 24, True),
        ("time", 900 * HOURS, False),
        ("hour", (HOURS + 7) % 24, False),
        ("hour", HOURS[::-1], False),
    ],
)
def test_a_column_that_counts_the_time_must_agree_with_a_year_of_hours(name, counts, fits):
    frame = pd.DataFrame({name: counts, "kW": HOURS % 7})
    with nullcontext() if fits else pytest.raises(HubError, match="start and step_minutes"):
        assert str(read_series(frame, "kW").index[1]) == "2023-01-01 01:00:00+00:00"


def test_in_a_hub_file(write, in_hub):
    write(column(35_136))
    year = in_hub('[series]\nyear = 2024\n[series.load]\nfile = "data.csv"', minutes=15)
    np.testing.assert_array_equal(year["load"], np.arange(35_136) % 7 + 0.5)
    write(column(71))
    keys = 'timezone = "Europe/Berlin"\nstart = 2024-03-30\nstep_minutes = 60'
    days = in_hub(f'[series.load]\nfile = "data.csv"\n{keys}')
    assert (str(days.index[-1]), days["load"].iloc[-1]) == ("2024-04-01 23:00:00", 0.5)
