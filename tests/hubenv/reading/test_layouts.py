"""Small files in the layouts of providers. The values are made up."""

import numpy as np
import pandas as pd
import pytest

from hubenv import HubError, read_series

NAN = np.nan


def numbered(pattern, numbers):
    return "".join(pattern.format(n) + "\n" for n in numbers)


def cells(pattern, numbers):
    return ",".join(pattern.format(n) for n in numbers)


# name: (text, options, first start, step in minutes, values)
LAYOUTS = {
    "nord pool": (
        ("Delivery Start (CET);Delivery End (CET);NO1 Price (EUR/MWh)\n"
        "27.10.2024 01:00:00;27.10.2024 02:00:00;10,5\n27.10.2024 02:00:00;27.10.2024 02:00:00;20\n"
        "27.10.2024 02:00:00;27.10.2024 03:00:00;30\n27.10.2024 03:00:00;27.10.2024 04:00:00;40\n"),
        {}, "2024-10-26T23:00Z", 60, [0.0105, 0.02, 0.03, 0.04],
    ),
    "elspot": (
        ("Elspot Prices in EUR/MWh\n;Hours;SYS\n"
        "15-01-2020;00\xa0-\xa001;21,5\n15-01-2020;01 - 02;20\n"),
        {"timezone": "Europe/Oslo"}, "2020-01-14T23:00Z", 60, [0.0215, 0.02],
    ),
    "energinet, newest first": (
        ("HourUTC;HourDK;PriceArea;SpotPriceDKK\n2024-06-01 01:00;2024-06-01 03:00;DK1;300,5\n"
        "2024-06-01 01:00;2024-06-01 03:00;DK2;1\n2024-06-01 00:00;2024-06-01 02:00;DK1;200,5\n"
        "2024-06-01 00:00;2024-06-01 02:00;DK2;2\n"),
        {"unit": "DKK/MWh", "block": "DK1"}, "2024-06-01T00:00Z", 60, [0.2005, 0.3005],
    ),
    "epex, a row a day": (
        "# Prices - EPEX Spot\nDelivery day,Hour 1,Hour 2,Hour 3A,Hour 3B,"
        + cells("Hour {}", range(4, 25)) + ",Baseload\n"
        + "27/10/2024," + cells("{}", range(25, 50)) + ",99\n"
        + "26/10/2024,1,2,3,," + cells("{}", range(4, 25)) + ",99\n",
        {"timezone": "Europe/Paris", "unit": "EUR/kWh"}, "2024-10-25T22:00Z", 60, range(1, 50),
    ),
    "aemo": (
        ("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n"
        "SA1,2024/08/01 00:05:00,1300,-999,TRADE\n"
        "SA1,2024/08/01 00:10:00,1310,90,TRADE\n"),
        {"column": "RRP", "timezone": "+10:00", "unit": "AUD/MWh"},
        "2024-07-31T14:00Z", 5, [-0.999, 0.09],
    ),
    "caiso, unsorted": (
        ("INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE,LMP_TYPE,MW\n"
        "2024-01-01T09:00:00-00:00,2024-01-01T10:00:00-00:00,2024-01-01,2,N,LMP,42\n"
        "2024-01-01T08:00:00-00:00,2024-01-01T09:00:00-00:00,2024-01-01,1,N,LMP,41\n"
        "2024-01-01T08:00:00-00:00,2024-01-01T09:00:00-00:00,2024-01-01,1,N,MCC,1\n"
        "2024-01-01T09:00:00-00:00,2024-01-01T10:00:00-00:00,2024-01-01,2,N,MCC,2\n"),
        {"unit": "$/MWh", "block": "LMP"}, "2024-01-01T08:00Z", 60, [0.041, 0.042],
    ),
    "ercot, autumn": (
        ("Delivery Date,Hour Ending,Repeated Hour Flag,Settlement Point,Settlement Point Price\n"
        "11/03/2024,01:00,N,HB,1\n11/03/2024,02:00,N,HB,2\n11/03/2024,02:00,Y,HB,3\n"
        "11/03/2024,03:00,N,HB,4\n"),
        {"timezone": "America/Chicago", "unit": "$/kWh", "day_first": False},
        "2024-11-03T05:00Z", 60, [1, 2, 3, 4],
    ),
    "ercot, spring": (
        ("Hour Ending,COAST\n03/10/2024 01:00,1\n03/10/2024 02:00,2\n03/10/2024 04:00,3\n"
        "03/10/2024 05:00,4\n"),
        {"timezone": "America/Chicago", "unit": "kW", "day_first": False},
        "2024-03-10T06:00Z", 60, [1, 2, 3, 4],
    ),
    "ercot, quarters": (
        "Delivery Date,Delivery Hour,Delivery Interval,Price ($/kWh)\n"
        + "".join(f"01/15/2024,{n // 4 + 1},{n % 4 + 1},{n}\n" for n in range(96)),
        {"timezone": "America/Chicago"}, "2024-01-15T06:00Z", 15, range(96),
    ),
    "pjm": (
        ("datetime_beginning_utc,datetime_beginning_ept,pnode_id,total_lmp_da\n"
        "1/15/2024 11:00:00 AM,1/15/2024 6:00:00 AM,1,30\n"
        "1/15/2024 12:00:00 PM,1/15/2024 7:00:00 AM,1,31\n"
        "1/15/2024 1:00:00 PM,1/15/2024 8:00:00 AM,1,32\n"),
        {"unit": "USD/MWh"}, "2024-01-15T11:00Z", 60, [0.03, 0.031, 0.032],
    ),
    "nyiso": (
        ('"Time Stamp","Time Zone","Name","Load (MW)"\n"11/03/2024 01:00:00","EDT","W",1\n'
        '"11/03/2024 01:00:00","EST","W",2\n"11/03/2024 02:00:00","EST","W",3\n'),
        {"day_first": False}, "2024-11-03T05:00Z", 60, [1000, 2000, 3000],
    ),
    "elexon, 50 periods": (
        "Settlement Date,Settlement Period,Price (£/kWh)\n"
        + numbered("27/10/2024,{0},{0}", range(1, 51)) + "28/10/2024,1,51\n",
        {"timezone": "Europe/London"}, "2024-10-26T23:00Z", 30, range(1, 52),
    ),
    "elexon, 46 periods": (
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND\n"
        + numbered("31-MAR-2024,{0},{0}", range(1, 47)) + "01-APR-2024,1,47\n",
        {"timezone": "Europe/London", "unit": "kW"}, "2024-03-31T00:00Z", 30, range(1, 48),
    ),
    "spanish meter, 23 hours": (
        "CUPS;Fecha;Hora;Consumo_kWh;Metodo\n"
        + "".join(f"ES01;31/03/2024;{n};0,{n % 2 + 1};R\n" for n in range(1, 24))
        + numbered("ES01;01/04/2024;{};0,5;R", range(1, 25)),
        {"timezone": "Europe/Madrid"}, "2024-03-30T23:00Z", 60,
        [0.2, 0.1] * 11 + [0.2] + [0.5] * 24,
    ),
    "enedis": (
        ("Identifiant PRM;Type de donnees;Date de debut;Date de fin;Grandeur;Unite;Pas en minutes\n"
        "30000000000000;Courbe;01/01/2025;02/01/2025;Energie active;W;30\nHorodate;Valeur\n"
        "2025-01-01T00:30:00+01:00;420\n2025-01-01T01:00:00+01:00;\n2025-01-01T01:30:00+01:00;380\n"),
        {"stamp": "end"}, "2024-12-31T23:00Z", 30, [0.42, NAN, 0.38],
    ),
    "esb": (
        ("MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time\n"
        "10001,1,0.4,Active Import Interval (kW),15-01-2024 01:00\n"
        "10001,1,0.0,Active Export Interval (kW),15-01-2024 01:00\n"
        "10001,1,0.3,Active Import Interval (kW),15-01-2024 00:30\n"
        "10001,1,0.1,Active Export Interval (kW),15-01-2024 00:30\n"),
        {"timezone": "Europe/Dublin", "block": "import"}, "2024-01-15T00:00Z", 30, [0.3, 0.4],
    ),
    "fluvius": (
        ("Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);EAN-code;Register;Volume;Eenheid\n"
        '15-01-2024;06:45:00;15-01-2024;07:00:00;="5414";Afname Nacht;0,026;kWh\n'
        '15-01-2024;06:45:00;15-01-2024;07:00:00;="5414";Injectie Nacht;0,000;kWh\n'
        '15-01-2024;07:00:00;15-01-2024;07:15:00;="5414";Afname Dag;1,000;kWh\n'
        '15-01-2024;07:00:00;15-01-2024;07:15:00;="5414";Injectie Dag;0,000;kWh\n'),
        {"timezone": "Europe/Brussels", "block": "Afname"}, "2024-01-15T05:45Z", 15, [0.104, 4],
    ),
    "dwd": (
        ("STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor\n  433;2024010100;    3;   4.5;  80.0;eor\n"
        "  433;2024010101;    3;-999;  81.0;eor\n  433;2024010102;    3;  -1.0;  82.0;eor\n"),
        {"column": "TT_TU", "timezone": "UTC", "unit": "°C"},
        "2024-01-01T00:00Z", 60, [4.5, NAN, -1],
    ),
    "nasa power": (
        ("-BEGIN HEADER-\nDates (month/day/year): 01/01/2024 through 01/01/2024 in UTC\n"
        "Value for missing data: -999\nALLSKY_SFC_SW_DWN     Shortwave Irradiance (Wh/m^2)\n"
        "T2M     Temperature at 2 Meters (C)\n-END HEADER-\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M\n"
        "2024,1,1,0,10.5,3\n2024,1,1,1,-999,4\n2024,1,1,2,30,5\n"),
        {"column": "ALLSKY_SFC_SW_DWN"}, "2024-01-01T00:00Z", 60, [10.5, NAN, 30],
    ),
    "tmy3": (
        ('722780,"PHOENIX",AZ,-7.0,33.450,-111.983,337\n'
        "Date (MM/DD/YYYY),Time (HH:MM),Dry-bulb (C)\n"
        "01/31/2002,23:00,1\n01/31/2002,24:00,2\n02/01/1988,01:00,3\n02/01/1988,02:00,4\n"),
        {"timezone": "UTC-7"}, "2023-02-01T05:00Z", 60, [1, 2, 3, 4],
    ),
    "energyplus": (
        ("Date/Time,Electricity:Facility [J](Hourly)\n 01/31  23:00:00,7200000\n"
        " 01/31  24:00:00,3600000\n 02/01  01:00:00,1800000\n"),
        {"timezone": "UTC", "year": 2021}, "2021-01-31T22:00Z", 60, [2, 1, 0.5],
    ),
    "renewables.ninja": (
        ("# Renewables.ninja Solar PV (Point API) - 52.5, 13.4\n"
        "# Units: time in UTC, local_time in Europe/Berlin, electricity in kW\n"
        '# {"units": {"time": "UTC"}, "params": {"lat": "52.5", "tilt": 35}}\n'
        "time,local_time,electricity\n2019-06-01 10:00,2019-06-01 12:00,0.7\n"
        "2019-06-01 11:00,2019-06-01 13:00,0.8\n"),
        {}, "2019-06-01T10:00Z", 60, [0.7, 0.8],
    ),
    "electricity maps": (
        ("Datetime (UTC),Country,Zone Id,Carbon Intensity gCO₂eq/kWh (direct),Renewable %\n"
        ""
        "2024-01-01 00:00:00,Germany,DE,250,60\n2024-01-01 01:00:00,Germany,DE,240,61\n"),
        {"column": "Carbon Intensity gCO₂eq/kWh (direct)"}, "2024-01-01T00:00Z", 60, [0.25, 0.24],
    ),
    "green button": (
        ("Name,A B\nAccount Number,123\n\nTYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES\n"
        "Electric usage,2024-01-01,00:00,00:14,0.25,kWh,$0.08,\n"
        "Electric usage,2024-01-01,00:15,00:29,0.20,kWh,$0.06,\n"),
        {"column": "usage", "timezone": "America/Los_Angeles"}, "2024-01-01T08:00Z", 15, [1, 0.8],
    ),
    "home assistant, power": (
        ("entity_id,state,last_changed\nsensor.a,1000,2024-01-01T00:00:00.000Z\n"
        "sensor.a,3000,2024-01-01T00:45:00.000Z\nsensor.a,500,2024-01-01T01:52:30.000Z\n"
        "sensor.a,unavailable,2024-01-01T02:31:00.000Z\nsensor.a,5,2024-01-01T03:29:00.000Z\n"
        "sensor.b,7,2024-01-01T00:10:00.000Z\nsensor.b,8,2024-01-01T00:20:00.000Z\n"),
        {"unit": "W", "block": "sensor.a"}, "2024-01-01T00:00Z", 60, [1.5, 2.6875, NAN],
    ),
    "fronius": (
        ("Datum und Uhrzeit,Energie | Symo,PV Produktion\n[dd.MM.yyyy HH:mm],[Wh],[Wh]\n"
        '01.06.2024 12:00,"100,5",200\n01.06.2024 12:05,"90,5",100\n'),
        {"column": "PV Produktion", "timezone": "Europe/Vienna"},
        "2024-06-01T10:00Z", 5, [2.4, 1.2],
    ),
    "half hours across": (
        "Customer,date," + ",".join(f"{n // 2 % 24}:{n % 2 * 30:02}" for n in range(1, 49)) + "\n"
        "A,1-Jul-12," + cells("{}", range(48)) + "\n"
        "A,2-Jul-12," + cells("{}", range(48, 96)) + "\n",
        {"timezone": "+10:00", "unit": "kW"}, "2012-06-30T14:00Z", 30, range(96),
    ),
    "hours, then quarters": (
        ("MTU (UTC),Energy (kWh)\n30/09/2025 22:00 - 30/09/2025 23:00,8\n"
        "30/09/2025 23:00 - 01/10/2025 00:00,4\n01/10/2025 00:00 - 01/10/2025 00:15,3\n"
        "01/10/2025 00:15 - 01/10/2025 00:30,1\n"),
        {}, "2025-09-30T22:00Z", 15, [8] * 4 + [4] * 4 + [12, 4],
    ),
    "ranges without spaces": (
        "time,kW\n2024-01-01 00:00-01:00,1\n2024-01-01 01:00-02:00,2\n2024-01-01 02:00-03:00,3\n",
        {"timezone": "UTC"}, "2024-01-01T00:00Z", 60, [1, 2, 3],
    ),
    "date on the day's first row": (
        "Date;Time;Load / kW\n15.01.2024;23:00;1\n16.01.2024;00:00;2\n;01:00;3\nSumme;;6\n",
        {"timezone": "UTC"}, "2024-01-15T23:00Z", 60, [1, 2, 3],
    ),
    "spaces between cells": (
        "#YY MM DD hh mm WSPD\n#yr mo dy hr mn m/s\n2024 01 01 00 00  5.5\n2024 01 01 00 10  6.5\n",
        {"timezone": "UTC"}, "2024-01-01T00:00Z", 10, [5.5, 6.5],
    ),
    "aligned with spaces": (
        "time               load_kw\n2024-01-01T00:00Z      1.5\n2024-01-01T01:00Z     12.5\n",
        {}, "2024-01-01T00:00Z", 60, [1.5, 12.5],
    ),
    "two downloads, overlapping": (
        ("time,kW\n2024-01-01T10:00Z,1\n2024-01-01T11:00Z,2\ntime,kW\n2024-01-01T11:00Z,2\n"
        "2024-01-01T12:00Z,3\n"),
        {}, "2024-01-01T10:00Z", 60, [1, 2, 3],
    ),
    "knmi": (
        "# STN,YYYYMMDD,   HH,    T\n  260,20240101,   24,   71\n  260,20240102,    1,    5\n",
        {"column": "T", "timezone": "UTC", "unit": "1"}, "2024-01-01T23:00Z", 60, [71, 5],
    ),
    "pandas, with row numbers": (
        ",time,load_kw\n0,2024-01-01T00:00Z,5\n1,2024-01-01T01:00Z,6\n",
        {}, "2024-01-01T00:00Z", 60, [5, 6],
    ),
    "no header": (
        "2024-01-01T00:00Z,1\n2024-01-01T01:00Z,2\n",
        {"unit": "kW"}, "2024-01-01T00:00Z", 60, [1, 2],
    ),
    "a day's price across a change": (
        "date,price_eur_per_kwh\n2024-03-30,1\n2024-03-31,2\n2024-04-01,3\n",
        {"timezone": "Europe/Berlin"}, "2024-03-29T23:00Z", 60, [1] * 24 + [2] * 23 + [3] * 24,
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(write, name):
    text, options, first, minutes, values = LAYOUTS[name]
    series = read_series(write(text), **options)
    np.testing.assert_allclose(series, list(values))
    assert series.index.equals(pd.date_range(first, periods=len(values), freq=f"{minutes}min"))


def test_mangled_files_give_a_series_or_an_error_of_ours(write, thorough):
    random = np.random.default_rng(4)
    pieces = [b"", b"\n", b'"', b",", b";", b"\t", b" ", b"-", b":", b"0", b"9", b"24", b"99999"]
    pieces += [b"\xff", b"\0", b"e999", b"NaN", b"Z", b"(", b".", "²٣".encode()]
    cases, read = list(LAYOUTS.values()), 0
    rounds = 20_000 if thorough else 600
    for _ in range(rounds):
        text, options, *_ = cases[random.integers(len(cases))]
        data = text.encode()
        for _ in range(random.integers(1, 4)):
            at, size, to = random.integers([len(data) + 1, 40, len(data) + 1])
            piece = pieces[random.integers(len(pieces))]
            data = [
                data[:at] + piece + data[at + size % 3 :],
                data[:at] + data[at + size :],
                data[:at] + data[to : to + size] + data[at:],
                b"\n".join(random.permutation(np.array(data.split(b"\n"), object))),
            ][random.choice(4, p=[0.7, 0.1, 0.1, 0.1])]
        try:
            series = read_series(write(data), **options)
        except HubError:
            continue
        read += 1
        assert len(series)
        assert series.index.freq is not None
        assert not np.isinf(series).any()
    assert rounds / 10 < read < rounds
