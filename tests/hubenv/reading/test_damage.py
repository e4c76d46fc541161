"""Files whose rows have lost or gained a cell, or that stop in the middle of a number."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hubenv import HubError, read_series


@pytest.fixture
def read(write):
    def read(header, rows, column="a_kw", end="\n", separator=","):
        times = pd.date_range("2024-01-15", periods=len(rows), freq="h")
        lines = [f"{time:%Y-%m-%dT%H:%M}Z,{row}" for time, row in zip(times, rows, strict=True)]
        text = "\n".join([header, *lines]).replace(",", separator) + end
        return read_series(write(text), column, unit="kW")

    return read


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize("place", [0, 3, 6])
@pytest.mark.parametrize(
    ("header", "whole", "damaged"),
    [
        ("time,a_kw,b_kw", "1,50", "50"),
        ("time,a_kw,b_kw,flag", "1,50,ok", "50,ok"),
        ("time,a_kw,b_kw,", "1,50,", "50,"),
    ],
)
def test_a_row_that_lost_a_cell_is_refused(read, separator, place, header, whole, damaged):
    rows = [whole] * 7
    rows[place] = damaged
    with pytest.raises(HubError, match=rf"row {place + 2}: .* has fewer cells"):
        read(header, rows, separator=separator)


@pytest.mark.parametrize(
    ("header", "whole", "odd"),
    [
        ("time,a_kw,b_kw", "1,50", "1,"),
        ("time,a_kw,b_kw,flag", "1,50,ok", "1,50"),
        ("time,a_kw,b_kw,", "1,50,", "1,50"),
        ("time,a_kw,b_kw", "1,50", "1,50,"),
        ("time,a_kw,b_kw", "1,50", "1,50,,,"),
        ("time,a_kw", "1", "1,estimated"),
    ],
)
def test_rows_of_another_width_that_move_no_number_are_read(read, header, whole, odd):
    found = read(header, [whole] * 3 + [odd] + [whole] * 3)
    assert (found.tolist(), found.attrs["notes"]) == ([1] * 7, ())


def test_a_writer_that_omits_empty_last_cells_gets_a_note(read):
    found = read("time,a_kw,b_kw", ["1,50", "2", "3", "4"] * 2)
    assert found.tolist() == [1, 2, 3, 4] * 2
    assert found.attrs["notes"][0].startswith("6 rows are short")


@pytest.mark.parametrize(
    ("header", "rows", "column"),
    [
        ("time,a_kw,flag", ["900,ok"] * 4 + ["1,234,ok"], "a_kw"),
        ("time,a_kw,flag", ["900,"] * 4 + ["1,234.5,"], "a_kw"),
        ("time,a_kw,flag", ["1,5,ok"] * 5, "a_kw"),
        ("", ["900"] * 4 + ["1,234"], "column 2"),
    ],
)
def test_a_number_split_by_its_comma_is_refused(read, header, rows, column):
    with pytest.raises(HubError, match="quote numbers that hold the separator"):
        read(header, rows, column)


@pytest.mark.parametrize(
    ("whole", "stub"),
    [
        *(("123.45", "123.45"[:kept]) for kept in range(1, 6)),
        ("-123.45", "-1"),
        ("12345", "123"),
        ("987", "98"),
        ("1.25e+03", "1.25"),
        ("1.25e+03", "1.25e+0"),
        ("1.25e+03", "1.25e"),
    ],
)
def test_a_last_number_that_is_cut_off_is_left_out(read, whole, stub):
    found = read("time,a_kw", [whole] * 12 + [stub], end="")
    np.testing.assert_array_equal(found, [float(whole)] * 12 + [np.nan])
    assert f"cut off in row 14, so '{stub}' was left out" in found.attrs["notes"][0]


def test_a_last_row_that_is_cut_short_loses_only_the_cell_that_it_stops_in(read):
    header, rows = "time,a_kw,b_kw,c_kw", ["7,55,1", "7,5,1", "7,5"]
    np.testing.assert_array_equal(read(header, rows, "b_kw", end=""), [55, 5, np.nan])
    before = read(header, rows, end="")
    assert (before.tolist(), before.attrs["notes"]) == ([7, 7, 7], ())


@pytest.mark.parametrize(
    ("rows", "end"),
    [
        (["123.45"] * 12 + ["12"], "\n"),
        (["123.45"] * 12 + ["2.45"], ""),
        (["123.45", "8"] * 6 + ["12"], ""),
        (["123"] * 12 + ["0"], ""),
        (["1.5", "2.5", "3"], ""),
        (["130", "104"] * 6 + ["98"], ""),
        (["-12", "-10"] * 6 + ["-9"], ""),
    ],
)
def test_a_last_number_without_signs_of_a_cut_is_kept(read, rows, end):
    found = read("time,a_kw", rows, end=end)
    assert (found.tolist(), found.attrs["notes"]) == (list(map(float, rows)), ())


@pytest.mark.parametrize(
    ("header", "whole", "odd", "column"),
    [
        ("time,meter_id,a_kw", "4711,5", "4711,5,estimated", "a_kw"),
        ("", "5,50", "5,50,", "column 2"),
    ],
)
def test_whole_numbers_side_by_side_are_not_taken_for_one(read, header, whole, odd, column):
    assert read(header, [whole] * 3 + [odd] + [whole] * 3, column).tolist() == [5] * 7


def test_a_unix_time_is_no_part_of_the_number_after_it(write):
    text = "timestamp,kW\n1705276800,5\n1705280400,6,estimated\n1705284000,7\n"
    assert read_series(write(text)).tolist() == [5, 6, 7]


def test_lines_that_a_spreadsheet_kept_whole_are_not_cut_off(write, tmp_path):
    values = [12.31] * 12 + [12.5]
    lines = ["time,kW", *(f"2024-01-15T{hour:02}:00Z,{kw}" for hour, kw in enumerate(values))]
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append([line])
    book.save(tmp_path / "lines.xlsx")
    assert read_series(tmp_path / "lines.xlsx").tolist() == values
    assert read_series(write("\n".join(f'"{line}"' for line in lines))).tolist() == values
