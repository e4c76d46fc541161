import datetime as dt

import pandas as pd
import pytest

import hubenv
from hubenv import HubError
from hubenv.devices.sessions import SessionTable

PLAIN = """station,arrival,departure,kwh
007,2024-03-05 08:30,2024-03-05 17:00,12.5
NA,2024-03-12 22:00,2024-03-13 06:15,7
"""
ROWS = [
    [pd.Timestamp("2024-03-05 08:30"), pd.Timestamp("2024-03-05 17:00"), 12.5, "007"],
    [pd.Timestamp("2024-03-12 22:00"), pd.Timestamp("2024-03-13 06:15"), 7.0, "NA"],
]
FRAME = pd.DataFrame(ROWS, columns=["arrival", "departure", "kwh", "station"])
GERMAN = """Ladevorgänge März

Station;Arrival;Departure;kWh;Notiz
007;05.03.2024 08:30;05.03.2024 17:00;12,5;
NA;12.03.2024 22:00;13.03.2024 06:15;7;spät
Summe;;;19,5;
"""
AMERICAN = """station\tarrival\tdeparture\tkwh
007\t3/5/2024 8:30 AM\t3/5/2024 5:00 PM\t12.5 kWh
NA\t3/12/2024 10:00 PM\t3/13/2024 6:15 AM\t7 kWh"""
HEAD = "arrival,departure,kwh\n"


@pytest.fixture
def read(tmp_path):
    def rows(text, codec="utf-8", **keys):
        (path := tmp_path / "cars.csv").write_bytes(text.encode(codec))
        return SessionTable({"file": path, **keys}).table.to_numpy().tolist()

    return rows


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", [PLAIN, PLAIN.replace("\n", "\r\n\r\n"), GERMAN, AMERICAN])
def test_texts_as_people_save_them(read, text, codec):
    assert read(text, codec) == ROWS


def test_workbooks_parquet_and_frames(tmp_path):
    FRAME.to_excel(tmp_path / "cars.xlsx", index=False, startrow=2)
    FRAME.to_parquet(tmp_path / "cars.parquet")
    for given in (*tmp_path.iterdir(), FRAME, FRAME.set_index("station"), FRAME.to_dict("records")):
        assert SessionTable(given).table.to_numpy().tolist() == ROWS


def test_a_row_of_units_is_no_session(read):
    assert read(PLAIN.replace("kwh\n", "kwh\n-,-,-,-\n")) == ROWS


def test_numbered_stations_have_no_decimals():
    assert SessionTable(FRAME.assign(station=[1, 12])).stations == ["1", "12"]


@pytest.mark.parametrize(
    "sessions",
    [
        '"cars.csv"',
        '{ file = "cars.csv", day_first = true }',
        "[{ arrival = 2024-03-05T08:30:00, departure = '2024-03-05 17:00', kwh = 12.5 }]",
    ],
)
def test_in_a_hub_file(tmp_path, sessions):
    (tmp_path / "cars.csv").write_text(f"{HEAD}05.03.2024 08:30,05.03.2024 17:00,12.5\n")
    (tmp_path / "hub.toml").write_text(
        'devices.grid = { kind = "supply", carrier = "power" }\n'
        f'devices.ev = {{ kind = "ev_charger", carrier = "power", max_kw = 7, '
        f"sessions = {sessions} }}"
    )
    hub = hubenv.load(tmp_path / "hub.toml").variant(change={"ev.max_kw": 11})
    assert hub.episodes("test")[0].sessions["ev"].tolist() == [[8.5, 17, 12.5, 0]]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (f"{HEAD}2024-11-03T01:00-04:00,2024-11-03T02:00-05:00,1\n", {}),
        (f"{HEAD}2024-11-03 01:00,2024-11-03 02:00,1\n", {"timezone": "America/New_York"}),
        ("arrival (UTC),departure (UTC),kwh\n2024-11-03 05:00,2024-11-03 07:00,1\n", {}),
        (f"{HEAD}1730610000,1730617200,1\n", {}),
    ],
)
def test_zones(read, text, keys):
    times = [dt.datetime(2024, 11, 3, hour, tzinfo=dt.UTC) for hour in (5, 7)]
    assert read(text, **keys)[0][:2] == times


def test_an_open_order_of_day_and_month_is_never_guessed(read):
    text = f"{HEAD}01/02/2024 08:00,01/02/2024 09:00,1\n"
    with pytest.raises(HubError, match=r"row 2: .* Set day_first .* sessions = \{ file"):
        read(text)
    assert [read(text, day_first=first)[0][0].month for first in (True, False)] == [2, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "cars.csv: it has no sessions"),
        (HEAD, "it has no sessions"),
        (PLAIN.replace("kwh", "energy"), "no column 'kwh'"),
        (PLAIN.replace("2024-03-12 22:00", ""), "cars.csv, row 3 has no arrival"),
        (PLAIN.replace("2024-03-13 06:15", "parked"), "row 3: 'parked' is not a time"),
        (PLAIN.replace("03-13", "13-13"), "row 3: '2024-13-13 06:15' is not a date"),
        (PLAIN.replace("03-13", "03-12"), "row 3 has a departure before its arrival"),
        (PLAIN.replace("06:15", "06:15Z"), "row 2: .* has no offset, but other times do"),
        (PLAIN.replace(",7\n", ",-7\n"), "row 3 needs a kwh from 0"),
        (PLAIN.replace(",7\n", ",\n"), "row 3 needs a kwh from 0"),
        (PLAIN.replace("12.5", "12,5"), "row 2: .* has 5 cells"),
        (PLAIN.replace("NA", ""), "row 3 has no station"),
        (PLAIN.replace("kwh\n", "kwh\n-,-,-,MWh\n"), "'kwh' is in MWh"),
        (AMERICAN.replace("kWh", "Wh"), "'kwh' is in Wh"),
        (f"{HEAD}2024-03-05,2024-03-05,1\n", "row 2 has dates, but no times of day"),
    ],
)
def test_mistakes(read, text, message):
    with pytest.raises(HubError, match=message):
        read(text)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(HubError, match=r"cars\.csv: there is no such file"):
        SessionTable(tmp_path / "cars.csv")
