import numpy as np
import pandas as pd
import pytest

from hubenv import HubError, read_series

NEW, OLD = "month,hour,day_type,load", "Month,Hour,Day Type,load [kWh]"


def building(start, hours, header=NEW, first_hour=1):
    times = pd.date_range(start, periods=hours, freq="h")
    rows = (
        f"{t.month},{t.hour + first_hour},{8 if t.day_of_year == 1 else t.day_of_week + 1},{at}\n"
        for at, t in enumerate(times)
    )
    return times, f"{header}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("start", "hours", "header", "first_hour"),
    [
        ("2022-07-31 23:00", 8760, NEW, 1),
        ("2022-08-01", 8760, OLD, 0),
        ("2018-01-01", 8760, OLD, 1),
        ("2019-12-20 05:00", 2400, NEW, 1),
        ("2023-06-01", 720, NEW, 1),
        ("2013-01-01", 35_064, NEW, 1),
    ],
)
def test_months_and_weekdays_give_the_dates(write, start, hours, header, first_hour):
    times, text = building(start, hours, header, first_hour)
    found = read_series(write(text), unit="kWh")
    assert found.index.equals(times.tz_localize("UTC"))
    np.testing.assert_array_equal(found, np.arange(hours))


def test_quarter_hours(write):
    rows = (f"6,{1 + at // 4 % 24},{at % 4 * 15},{4 + at // 96},{at}\n" for at in range(192))
    found = read_series(write(f"month,hour,minutes,day_type,kWh\n{''.join(rows)}"))
    assert found["2023-06-02T00:15Z"] == 4 * 97


def test_four_years_without_a_leap_day_leave_no_gap(write):
    year = building("2018-01-01", 8760)[1].partition("\n")[2]
    found = read_series(write(f"{NEW}\n{year * 4}"), unit="kWh")
    np.testing.assert_array_equal(found, np.arange(35_040) % 8760)
    assert "day_type is another weekday" in found.attrs["notes"][0]


def test_another_year_of_rows_beside_a_building_from_july_is_a_warning(write, in_hub):
    write(building("2022-07-31 23:00", 8760)[1])
    write("price\n" + "0.25\n" * 8760, "spot.csv")
    found = in_hub('[series]\nfile = "data.csv"\n[series.spot]\nfile = "spot.csv"', price='"spot"')
    assert "'load' starts at 2022-07-31 23:00" in found.attrs["warnings"]


def test_a_missing_day_is_refused(write):
    lines = building("2023-02-27", 24 * 40)[1].splitlines(keepends=True)
    with pytest.raises(HubError, match="month 3 has 30 days"):
        read_series(write("".join(lines[:121] + lines[145:])), unit="kWh")


@pytest.mark.parametrize("zone", ["", 'timezone = "America/Los_Angeles"'])
def test_a_hub_keeps_the_rows_and_puts_prices_beside_them(write, in_hub, zone):
    write(building("2022-07-31 23:00", 8760)[1])
    write("electricity_pricing\n" + "".join(f"{at}\n" for at in range(8760)), "pricing.csv")
    files = '[series.spot]\nfile = "pricing.csv"\n[series.load]\nfile = "data.csv"'
    found = in_hub(f"[series]\n{zone}\n{files}", price='"spot"')
    assert found["load"].tolist() == found["spot"].tolist() == list(range(8760))
    assert str(found.index[24 * 150]) == "2022-12-28 23:00:00"


def test_in_another_year_weekdays_stay_weekdays(write, in_hub):
    times = building("2022-07-31 23:00", 8760)[0]
    write(NEW + "".join(f"\n{t.month},{t.hour + 1},{t.weekday() + 1},{t.weekday()}" for t in times))
    found = in_hub('[series]\nyear = 2025\nfile = "data.csv"')
    assert (len(found), found.index[0].year) == (8760, 2025)
    np.testing.assert_array_equal(found["load"], found.index.day_of_week)
