import numpy as np
import pandas as pd
import pytest

from hubenv import HubError, read_series


def channel(suffix, minutes, value, day=15, unit="KWH", quality="A", meter="4000000001"):
    values = ",".join([str(value)] * (1440 // minutes))
    return (
        f"200,{meter},E1B1,1,{suffix},N1,M1,{unit},{minutes},\n"
        f"300,202401{day},{values},{quality},,,20240118010000,\n"
    )


def nem12(*channels):
    return f"100,NEM12,202401180900,MDP1,RETAIL1\n{''.join(channels)}500,O,S01,20240118,\n900\n"


@pytest.mark.parametrize("minutes", [5, 15, 30])
def test_the_file_gives_the_step_the_unit_and_the_clock(write, minutes):
    found = read_series(write(nem12(channel("E1", minutes, 500, unit="WH"))))
    steps = pd.date_range("2024-01-14T14:00Z", periods=1440 // minutes, freq=f"{minutes}min")
    assert found.index.equals(steps)
    np.testing.assert_allclose(found, 30 / minutes)


def test_channels_need_a_choice(write, in_hub):
    path = write(nem12(channel("E1", 30, 1), channel("B1", 30, 2), channel("E1", 5, 0.25, 16)))
    with pytest.raises(HubError, match=r"Set block.*'E1'.*'B1'"):
        read_series(path)
    for choice in ({"column": "B1"}, {"block": "b1"}, {"block": 2}):
        assert read_series(path, **choice).tolist() == [4] * 48
    found = in_hub('[series.load]\nfile = "data.csv"\ncolumn = "E1"')
    assert found["load"].tolist() == pytest.approx([2] * 24 + [3] * 24)


def test_two_meters_and_no_first_row(write):
    path = write(channel("E1", 30, 1) + channel("E1", 30, 2, meter="4000000002"))
    assert read_series(path, "4000000002 E1").tolist() == [4] * 48


def test_null_data_is_missing_and_estimates_are_noted(write):
    varied = channel("E1", 30, 1, quality="V") + "400,1,2,N,,\n400,3,5,S14,,\n400,6,48,A,,\n"
    found = read_series(write(nem12(varied, channel("E1", 30, 0, 16, quality="N"))))
    assert np.flatnonzero(found.notna()).tolist() == list(range(2, 48))
    assert "3 values are estimates" in found.attrs["notes"][0]


@pytest.mark.parametrize("values", ["1,", "1,1,1,"])
def test_a_day_of_another_length_is_refused(write, values):
    with pytest.raises(HubError, match=r"row 3.*NEM12 record 300"):
        read_series(write(nem12(channel("E1", 30, 1)).replace("1,1,A", f"{values}A")))
