import pandas as pd
import pytest

from hubenv import HubError, read_series
from hubenv.reading import Reader, ReadOptions

BERLIN = "Europe/Berlin"


def table(times, values=None, header="time;load_kw"):
    values = range(len(times)) if values is None else values
    return header + "\n" + "".join(f"{t};{v}\n" for t, v in zip(times, values, strict=True))


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S.000", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M", "%d.%m.%y %H.%M",
        "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d-%b-%Y %H:%M", "%b %d, %Y %I:%M:%S %p",
        "%A, %d %B %Y %H:%M", "%a, %d %b %Y %H:%M:%S GMT", "%Y%m%d%H%M", "%Y%m%d%H",
        "%Y%m%dT%H%M%SZ", "%Y-%m-%dT%H", "%H:%M %d/%m/%Y", "%d. Mär %Y %H:%M Uhr",
        "%d mars %Y %Hh%M", "%Y年%m月%d日 %H:%M", "%Y-%m-%d %I%p", "%d%b%Y:%H:%M:%S",
    ],
)  # fmt: skip
def test_spellings(write, spelling):
    index = pd.date_range("2024-03-12", periods=48, freq="h", tz="UTC")
    series = read_series(write(table(index.strftime(spelling))), timezone="UTC")
    assert series.index.equals(index)
    assert series.tolist() == list(range(48))


@pytest.mark.parametrize(
    "times",
    [
        [1704067200, 1704068100],
        [1704067200000, 1704068100000],
        [1704067200 * 10**9, 1704068100 * 10**9],
        ["45292", "45292,01042"],
        ["2024-01-01T05:30+05:30", "2024-01-01T05:45+0530"],
        ["2024-01-01 00:00:01", "2024-01-01 00:14:58", "2024-01-01 00:30:00"],
    ],
)
def test_numbers_offsets_and_jitter(write, times):
    series = read_series(write(table(times)), timezone="UTC")
    assert series.index.equals(pd.date_range("2024-01-01T00:00Z", periods=len(times), freq="15min"))


@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("label", ["start", "end", "end on the old clock"])
@pytest.mark.parametrize("order", [1, -1])
def test_both_changes_of_summer_time(write, day, minutes, label, order):
    step, start = pd.Timedelta(minutes=minutes), pd.Timestamp(day)
    days = pd.DatetimeIndex([start, start + pd.Timedelta(days=3)], tz=BERLIN)
    index = pd.date_range(*days, freq=step, inclusive="left")
    wall = {
        "start": index.tz_localize(None),
        "end": (index + step).tz_localize(None),
        "end on the old clock": index.tz_localize(None) + step,
    }[label]
    series = read_series(write(table(wall[::order], range(len(wall))[::order])), timezone=BERLIN)
    assert series.index.equals(index.tz_convert("UTC"))
    assert series.tolist() == list(range(len(index)))


def test_a_step_that_changes_keeps_the_energy(write):
    hours = pd.date_range("2024-01-01", periods=24, freq="h")
    quarters = pd.date_range("2024-01-02", periods=96, freq="15min")
    text = table([*hours, *quarters], [4] * 24 + [1] * 96, "time;kWh")
    assert read_series(write(text), timezone="UTC").tolist() == [4] * 192


def test_a_step_that_changes_under_end_stamps(write):
    halves = pd.date_range("2024-01-01 00:30", periods=48, freq="30min")
    fives = pd.date_range("2024-01-02 00:05", periods=288, freq="5min")
    text = table([*halves, *fives], [1] * 48 + [2] * 288, "interval end;kW")
    series = read_series(write(text), timezone="UTC")
    assert series.index[0] == pd.Timestamp("2024-01-01T00:00Z")
    assert series.tolist() == [1] * 288 + [2] * 288


def test_what_is_known_of_the_clock(write):
    def read(times, **keys):
        return Reader().read(write(table(times)), ReadOptions(), **keys)

    naive = ["2024-07-01 12:00", "2024-07-01 13:00"]
    bare, local = read(naive), read(naive, default_zone=BERLIN)
    assert (bare.zone, bare.clock, bare.values.index[0].hour) == (None, None, 12)
    assert (str(local.clock), local.values.index[0].hour) == (BERLIN, 10)
    fixed = read([f"{time}-08:00" for time in naive], default_zone=BERLIN)
    assert (fixed.zone, fixed.offsets, fixed.values.index[0].hour) == ("UTC-08:00", None, 20)
    varying = read(["2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00"])
    assert varying.clock is None
    assert varying.offsets.tolist() == [pd.Timedelta(hours=1), pd.Timedelta(hours=2)]


def test_half_hours_are_not_middles_in_a_zone_that_is_half_an_hour_off(write):
    india = write(table(["2024-07-01T05:30+05:30", "2024-07-01T06:30+05:30"]))
    assert read_series(india).index[0] == pd.Timestamp("2024-07-01T00:00Z")
    unclear = write(table(["2024-07-01T05:30Z", "2024-07-01T06:30Z"]))
    with pytest.raises(HubError, match="Set stamp"):
        read_series(unclear)
    assert read_series(unclear, stamp="middle").index[0] == pd.Timestamp("2024-07-01T05:00Z")


def test_a_stray_offset_takes_that_of_its_neighbours(write):
    series = read_series(write(table([f"2024-02-27T1{n}:00+0{n != 1:d}:00" for n in range(4)])))
    assert series.tolist() == [0, 1, 2, 3]
    assert "11:00+00:00" in series.attrs["notes"][0]


def test_a_load_in_the_range_of_excel_dates_is_no_time(write):
    times = ["2024-01-01T00:00Z", "2024-01-01T01:00Z"]
    path = write(table(times, [45000, 45010], "time;day_ahead_load_kw"))
    assert read_series(path).tolist() == [45000, 45010]


def test_an_option_wins_over_the_header(write):
    path = write(table(["2024-07-01 12:00", "2024-07-01 13:00"], header="end time (UTC);kW"))
    assert read_series(path).index[0].hour == 11
    assert read_series(path, timezone="UTC-8", stamp="start").index[0].hour == 20


def test_a_typical_year_on_a_leap_year_in_a_zone_with_summer_time(write):
    index = pd.date_range("2001-02-28", "2001-04-01", freq="h", inclusive="left")
    text = table(index.strftime("%m;%d;%H"), header="Month;Day;Hour;kW")
    series = read_series(write(text), timezone=BERLIN, year=2024)
    assert series.index[0] == pd.Timestamp("2024-02-27T23:00Z")
    assert series.tolist() == [*range(24), *range(len(index))]  # The 29th repeats the 28th.


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (["01/02/2024 00:00", "01/02/2024 01:00"], {}, r"row 2.*'01/02/2024 00:00'.*day_first"),
        (["2024-01-01 00:00", "2024-01-01 01:00"], {"timezone": None}, "row 2.*Set timezone"),
        (["2024-03-31 01:00", "2024-03-31 02:00"], {}, r'row 3.*does not exist.*"UTC\+01:00"'),
        (["2024-02-28 00:00", "2024-02-30 00:00"], {}, "row 3.*2024-02-30"),
        (["2024-01-01 00:00", "2024-01-01 25:00"], {}, "row 3.*25:00"),
        (["2024-01-01 00:00", "soon", "2024-01-01 02:00"], {}, "row 3.*'soon' is not a time"),
        (["2024-01-0", "2024-01-01 01:00", "2024-01-01 02:00"], {}, "row 2"),
        (["x", "2024-01-01 01:00", "2024-01-01 02:00"], {}, "row 2.*'x' is not a time"),
        (["2024-01-01 09:00", "2024-01-01 09:00", "2024-01-01 10:00"], {}, "row 3.*row 2"),
        (["2024-01-01 00:15", "2024-01-01 00:30"], {}, "Set stamp"),
        (["2024-07-01", "2024-08-01", "2024-09-01"], {}, "a value for each day"),
        (["2024-01-01 00:00"], {}, "only one time"),
        (["24-01-13 00:00", "24-01-14 00:00", "24-01-15 00:00"], {}, "start with its year"),
        (
            [*pd.date_range("2024", periods=30, freq="min"), "2124-01-01 00:00"],
            {},
            "limit of 5,000,000",
        ),
        (["2024-01-01 00:00", "2024-01-01 01:00"], {"timezone": "Berlin"}, "'Europe/Berlin'"),
        (["2024-01-01 00:00", "2024-01-01 01:00"], {"timezone": "../x"}, "not known"),
    ],
)
def test_refusals(write, times, options, message):
    with pytest.raises(HubError, match=rf"data\.csv.*{message}"):
        read_series(write(table(times)), **{"timezone": BERLIN} | options)


def test_cet_in_summer_is_ambiguous(write):
    with pytest.raises(HubError, match=r"summer time.*Set timezone"):
        read_series(write(table(["2024-07-01 12:00", "2024-07-01 13:00"], header="time (CET);kW")))


def test_two_time_columns_need_a_choice(write):
    times = ["2024-01-01T10:00Z;2024-01-02T12:00Z", "2024-01-01T11:00Z;2024-01-02T13:00Z"]
    path = write(table(times, header="issued;valid;kW"))
    with pytest.raises(HubError, match=r"'issued', 'valid'. Set time_column"):
        read_series(path)
    assert read_series(path, time_column="valid").index[0] == pd.Timestamp("2024-01-02T12:00Z")


@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("step", ["15min", "1h"])
@pytest.mark.parametrize("early", ["1ms", "1s", "2s", "1min"])
@pytest.mark.parametrize("stamp", [None, "end"])
def test_stamps_just_before_a_round_time_are_ends(write, day, step, early, stamp):
    index = pd.date_range(f"{day} 07:00", periods=150, freq=step, tz=BERLIN)
    wall = (index + pd.Timedelta(step) - pd.Timedelta(early)).tz_localize(None)
    series = read_series(write(table(wall)), timezone=BERLIN, stamp=stamp)
    assert series.index.equals(index.tz_convert("UTC"))
    assert series.tolist() == list(range(150))
    assert "taken as ends" in series.attrs["notes"][0]


def test_a_short_year_that_may_come_first_needs_a_key(write):
    path = write(table(["24/07/13 00:00", "24/07/13 01:00"]))
    with pytest.raises(HubError, match=r"may start or end with its year.*day_first"):
        read_series(path, timezone="UTC")
    assert read_series(path, timezone="UTC", day_first=True).index[0].year == 2013
    with pytest.raises(HubError, match="may start or end with its year"):
        read_series(write(table(["24/07/31 23:00", "24/08/01 00:00"])), timezone="UTC")


def numbered(write, hours, spring=()):
    """Each value is its hour's place in the autumn day."""
    rows = [f"2024-03-10;{hour};0" for hour in spring]
    rows += [f"2024-11-03;{hour};{value}" for hour, value in hours]
    return write("\n".join(["Date;Hour Ending;kW", *rows]))


BY_THE_CLOCK = [(1, 0), (2, 1), (25, 2), *((hour, hour) for hour in range(3, 25))]
COUNTED = [(hour + 1, hour) for hour in range(25)]


@pytest.mark.parametrize(
    ("hours", "spring", "key"),
    [
        (BY_THE_CLOCK, (), None),
        (sorted(BY_THE_CLOCK), (), "repeated"),
        (sorted(BY_THE_CLOCK), (1, 2, *range(4, 25)), None),
        (COUNTED, (), "last"),
        (COUNTED, range(1, 24), None),
    ],
)
def test_hour_25_is_placed_by_its_row_by_the_spring_or_by_a_key(write, hours, spring, key):
    path = numbered(write, hours, spring)
    series = read_series(path, timezone="America/Los_Angeles", hour_25=key)
    assert series["2024-11-03T07:00Z":].tolist() == list(range(25))


def test_hour_25_is_never_guessed(write):
    with pytest.raises(HubError, match=r"row 26: hour 25.*Set hour_25"):
        read_series(numbered(write, COUNTED), timezone="America/Los_Angeles")
    with pytest.raises(HubError, match=r"hour 25.*count from 1"):
        read_series(numbered(write, [(0, 0), (1, 1), (25, 2)]), timezone="America/Los_Angeles")


def test_open_meteos_radiation_is_the_mean_of_the_hour_before(write):
    path = write(
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "53.5,10.0,11.0,0,GMT,GMT\n\n"
        "time,temperature_2m (°C),shortwave_radiation (W/m²),shortwave_radiation_instant (W/m²)\n"
        + "".join(f"2024-07-01T{hour:02}:00,15.5,{hour},{hour}\n" for hour in range(24))
    )
    mean = read_series(path, "shortwave_radiation")
    assert mean["2024-07-01T11:00Z"] == 12
    assert "Open-Meteo" in " ".join(mean.attrs["notes"])
    for column in ("temperature_2m", "shortwave_radiation_instant"):
        assert read_series(path, column).index[0].hour == 0
    assert read_series(path, "shortwave_radiation", stamp="start")["2024-07-01T11:00Z"] == 11


@pytest.mark.parametrize(
    ("day", "hours", "first"),
    [
        ("11/05", ["01:00", "02:00", "02:00 DST", "03:00", "04:00"], "2023-11-05T05:00Z"),
        ("03/12", ["01:00", "02:00", "04:00", "05:00", "06:00"], "2023-03-12T06:00Z"),
    ],
)
def test_hours_ending_across_both_changes(write, day, hours, first):
    rows = "".join(f"{day}/2023 {hour},{at}\n" for at, hour in enumerate(hours))
    found = read_series(write(f"Hour Ending,kW\n{rows}"), None, "America/Chicago", day_first=False)
    assert found.index.equals(pd.date_range(first, periods=5, freq="h"))
    assert found.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("stamp", "first", "means"),
    [("end", "00:00", [0, 0, 10 + 16, 0]), ("start", "00:05", [0, 40, 20, 0])],
)
def test_rows_between_the_steps_are_weighted_by_time(write, stamp, first, means):
    cells = {f"00:{at:02}:00": 0 for at in range(5, 60, 5) if at != 40}
    cells |= {"00:11:00": 50, "00:15:00": 20}
    rows = "".join(f"2024-01-15 {time},{1000 * cells[time]}\n" for time in sorted(cells))
    found = read_series(write(f"time,LBMP ($/MWHr)\n{rows}"), timezone="UTC", stamp=stamp)
    assert found.index[0] == pd.Timestamp(f"2024-01-15T{first}Z")
    assert found.iloc[:4].tolist() == pytest.approx(means)
    assert found.isna().tolist() == [at == 7 for at in range(11)]


def test_a_mistyped_time_is_no_extra_row(write):
    times = [f"{hour:02}:{20 * (hour == 9):02}" for hour in range(24)]
    with pytest.raises(HubError, match=r"row 11.*off the step"):
        read_series(write("time,kW\n" + "".join(f"2024-01-15T{time}Z,1\n" for time in times)))


@pytest.mark.parametrize("encoding", ["utf-8", "cp932"])
@pytest.mark.parametrize("periods", [24, 48, 96])
def test_a_column_that_counts_through_each_day_is_the_period(write, encoding, periods):
    rows = (f"{at + 1},2024/04/{15 + at // periods},{at % periods + 1},{at}\n" for at in range(192))
    path = write(
        f"番号,受渡日,時刻コード,システムプライス(円/kWh)\n{''.join(rows)}", encoding=encoding
    )
    found = read_series(path, "column 4", "Asia/Tokyo")
    assert found.tolist() == list(range(192))
    assert found["2024-04-15T15:00Z"] == periods
