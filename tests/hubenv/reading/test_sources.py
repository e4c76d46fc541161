"""Formats, encodings, limits, and input that has been mangled."""

import datetime as dt
import gzip
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hubenv import HubError, read_series
from hubenv.reading import Reader, ReadOptions, limits, sources

TEXT = "Zeit;Wärme [€/MWh]\r\n15.01.2024 00:00;10,5\r\n15.01.2024 01:00;20\r\n"
INDEX = pd.date_range("2024-10-27", periods=6, freq="h", tz="Europe/Berlin")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(write, encoding):
    path = write(TEXT, encoding=encoding)
    before = path.read_bytes()
    assert read_series(path, "Wärme", "UTC").tolist() == pytest.approx([0.0105, 0.02])
    assert path.read_bytes() == before


def test_a_stray_byte_or_padding_in_a_remark(write):
    for remark in (b"caf\xe9", b"ok\0\0"):
        path = write(TEXT.encode().replace(b";20\r", b";20;" + remark + b"\r"))
        assert read_series(path, "Wärme", "UTC").iloc[1] == 0.02


def test_an_encoding_that_is_given(write):
    path = write(TEXT, encoding="mac-roman")
    assert read_series(path, "Wärme", "UTC", encoding="mac-roman").iloc[1] == 0.02
    for wrong in ("utf-8", "klingon", "hex"):
        with pytest.raises(HubError, match="Set encoding"):
            read_series(path, encoding=wrong)


def test_frames_and_parquet(tmp_path):
    frame = pd.DataFrame({"load_mw": [1.234, 2, None, 4, 5, 6], "note": "x"}, INDEX)
    frame.to_parquet(tmp_path / "a.parquet")
    for source in (frame, frame.reset_index(), tmp_path / "a.parquet"):
        reading = Reader().read(source, ReadOptions())
        np.testing.assert_allclose(reading.values, [1234, 2000, np.nan, 4000, 5000, 6000])
        assert reading.values.index.equals(INDEX.tz_convert("UTC"))
        assert str(reading.clock) == "Europe/Berlin"


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    book.active.append(["Read me"])
    sheet, day = book.create_sheet("Data"), dt.datetime(2024, 1, 15)
    sheet.append(["Date", "Time", "kW"])
    for row in ([day, dt.time(23), 1.234], [day, dt.timedelta(days=1), "2,5"]):
        sheet.append(row)
    book.save(path)
    series = read_series(path, timezone="UTC")
    assert series.tolist() == [1.234, 2.5]
    assert series.index[0] == pd.Timestamp("2024-01-15T22:00Z")
    book.copy_worksheet(sheet)["C2"] = 7
    book.save(path)
    with pytest.raises(HubError, match="Set sheet"):
        read_series(path, timezone="UTC")
    assert read_series(path, timezone="UTC", sheet=3).iloc[0] == 7


def test_a_second_table_is_not_read_under_the_first_header(write):
    rows = "2024-01-0{0}T00:00Z,1\n2024-01-0{0}T01:00Z,2\n"
    path = write(f"time,kW\n{rows.format(1)}\ntime,MW\n{rows.format(2)}")
    with pytest.raises(HubError, match="different headers"):
        read_series(path)
    assert read_series(path, block=2).tolist() == read_series(path, "MW").tolist() == [1000, 2000]


def test_a_file_is_parsed_once(write, monkeypatch):
    path, reader = write("time,a,b\n2024-01-01T00:00Z,1,2\n2024-01-01T01:00Z,1,2\n"), Reader()
    assert reader.columns(path, ReadOptions()) == ["a", "b"]
    monkeypatch.delattr(sources, "split")
    assert reader.read(path, ReadOptions(column="b")).values.tolist() == [2, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"time,kW\n", "no row holds"),
        (b"a,b\n1,2\n3,4\n", "no column holds dates"),
        (gzip.compress(b"x", mtime=0), "compressed"),
        (b"PK\x03\x04 damaged", "xlsx"),
        (b"PAR1 damaged", "Parquet"),
        (b'<?xml version="1.0"?>', "XML"),
        (b'time,kW\n2024-01-01T00:00Z,"1\n2024-01-01T01:00Z,2\n', "row 2: a quotation mark"),
    ],
)
def test_what_is_no_series(write, content, message):
    with pytest.raises(HubError, match=message):
        read_series(write(content))


@pytest.mark.parametrize("limit", ["FILE_BYTES", "ROWS", "CELLS", "INTERVALS"])
def test_limits(write, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(HubError, match="more than the limit of 1"):
        read_series(write(TEXT), timezone="UTC")


def test_importing_the_package_loads_no_file_library():
    code = "import hubenv, sys; print({'pvlib', 'openpyxl', 'charset_normalizer'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
