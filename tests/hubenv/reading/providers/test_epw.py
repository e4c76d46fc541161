import numpy as np
import pandas as pd
import pytest

from hubenv import HubError, read_series
from hubenv.reading import Reader, ReadOptions


def epw(minutes, comment=""):
    head = "LOCATION,A,-,B,C,1,45.0,8.0,1,250\n" + "COMMENTS 1,\n" * 5 + f"COMMENTS 2,{comment}\n"
    times = [(day, hour, at) for day in (1, 2) for hour in range(1, 25) for at in minutes]
    rows = (f"2018,1,{d},{h},{m},?{f',{at}' * 29}\n" for at, (d, h, m) in enumerate(times))
    return f"{head}DATA PERIODS,1,{len(minutes)},Data,Monday,1/1,1/2\n{''.join(rows)}"


@pytest.mark.parametrize("minutes", [[60], [15, 30, 45, 60], [0, 15, 30, 45], [30, 0], [0] * 6])
def test_any_number_of_rows_in_an_hour(write, minutes):
    found, step = read_series(write(epw(minutes)), "ghi"), f"{60 // len(minutes)}min"
    assert found.index.equals(pd.date_range("2017-12-31T23:00Z", periods=len(found), freq=step))
    np.testing.assert_array_equal(found, np.arange(48 * len(minutes)))


def test_an_hour_that_lacks_a_row_is_refused(write):
    lines = epw([15, 30, 45, 60]).splitlines(keepends=True)
    with pytest.raises(HubError, match="row 13: this hour has 3 rows"):
        read_series(write("".join(lines[:13] + lines[14:])), "ghi")


@pytest.mark.parametrize(
    "text",
    [
        epw([0], "Irradiance Time Offset (h):-0.75"),
        "Irradiance Time Offset (h): 0.25\ntime,ghi (W/m2)\n20180101:0000,0\n20180101:0100,1\n",
        "time,ghi (W/m2)\n20180101:0015,0\n20180101:0115,1\n\nPVGIS (c) European Union\n",
    ],
    ids=["epw", "typical year", "hourly"],
)
def test_pvgis_is_in_utc_and_says_when_it_looked(write, text):
    found = Reader().read(write(text), ReadOptions(column="ghi"))
    assert (found.values["2018-01-01T01:00Z"], found.sampled_hours) == (1, 0.25)
