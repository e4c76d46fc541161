"""Numbers, units and meters."""

import numpy as np
import pandas as pd
import pytest

from hubenv import HubError, read_series
from hubenv.reading import MissingColumnError, Reader, ReadOptions


def half_hours(values, header="load_kw", mark=";"):
    index = pd.date_range("2024-01-01T00:00Z", periods=len(values), freq="30min")
    rows = [f"{time}{mark}{value}\n" for time, value in zip(index, values, strict=True)]
    return f"time{mark}{header}\n" + "".join(rows)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1 234,5", "1\u202f234", "1'234"], [1234.5, 1234, 1234]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["\u22121.5", "(2.5)", "3.5-", "+1e3"], [-1.5, -2.5, -3.5, 1000]),
        (["1", "-", "n/e", "", "#N/A", "-999", "2"], [1, *[np.nan] * 5, 2]),
        (["-999", "-800"], [-999, -800]),
        (["1500 W", "500 W"], [1.5, 0.5]),
    ],
)
def test_numbers(write, cells, values):
    np.testing.assert_allclose(read_series(write(half_hours(cells))), values)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["987", "1.234"], r"row 3, column 'load_kw'.*'1\.234'.*Set decimal"),
        (["1,5", "2.5"], r"row 3.*'2\.5'"),
        (["1", "oops", "3"], "row 3.*'oops' is not a number"),
        (["1", "1e999"], "row 3.*not a finite"),
        (["1 kW", "2 MW"], "row 3.*another unit"),
        (["1", "2x", "3"], "row 3"),
        (["1", "2W", "3"], "row 3"),
        (["+0056,1", "+0050,1"], "a value and a code"),
    ],
)
def test_numbers_that_are_refused(write, cells, message):
    with pytest.raises(HubError, match=message):
        read_series(write(half_hours(cells)))


def test_the_decimal_key_settles_it(write):
    path = write(half_hours(["987", "1.234"]))
    assert read_series(path, decimal=",").tolist() == [987, 1234]
    assert read_series(path, decimal=".").tolist() == [987, 1.234]


def test_decimal_commas_between_commas_are_refused(write):
    with pytest.raises(HubError, match=r"row 2.*3 cells"):
        read_series(write(half_hours(["1,5", "2,5"], mark=",")))


@pytest.mark.parametrize(
    ("header", "kind", "value"),
    [
        ("load_mw", "power", 10_000), ("Campus_KWH", "power", 20), ("LoadMW", "power", 10_000),
        ("Heat (kcal)", "power", 0.02326),
        ("pv_w", "power", 0.01), ("PV 5 kW (W)", "power", 0.01), ("Heat [MMBtu]", "power", 5861.42),
        ("gas (therms)", "power", 586.142), ("heat_gj", "power", 5555.56),
        ("Cooling (ton-hours)", "power", 70.3371), ("cooling_ton_hours", "power", 70.3371),
        ("Load (kWh/h)", "power", 10), ("heat (MW_th)", "power", 10_000),
        ("Usage(Real energy in kilowatt-hours)", "power", 20), ("heat (kBtu/h)", "power", 2.93071),
        ("price_eur_per_mwh", "price", 0.01), ("price_ct_kwh", "price", 0.1),
        ("Preis [ct/kWh]", "price", 0.1), ("pris (öre/kWh)", "price", 0.1),
        ("price_per_mwh", "price", 0.01), ("gas ($/MMBtu)", "price", 0.0341214),
        ("gas (p/therm)", "price", 0.00341214), ("Price (€ / MWh)", "price", 0.01),
        ("co2_g_per_kwh", "co2", 0.01), ("tCO2/MWh", "co2", 10),
        ("MOER (lbs/MWh)", "co2", 0.00453592),
        ("CO2 (g CO2-eq/kWh)", "co2", 0.01), ("temp_c", "temperature", 10),
        ("Temp (°F)", "temperature", -12.2222), ("T [K]", "temperature", -263.15),
        ("ghi_w_m2", "irradiance", 10), ("GHI (Wh/m²)", "irradiance", 20),
        ("rad (J/cm2)", "irradiance", 55.5556), ("G [W m-2]", "irradiance", 10),
        ("wind_speed_10m (km/h)", "wind", 2.77778), ("wind_m_s", "wind", 10),
        ("wind (kn)", "wind", 5.14444), ("pv_per_unit", "number", 10), ("soc (%)", "number", 0.1),
        ("PV (kW/kWp)", "number", 10), ("PV (W/kWp)", "number", 0.01),
    ],
)  # fmt: skip
def test_units_in_headers(write, header, kind, value):
    reading = Reader().read(write(half_hours([10, 10], header)), ReadOptions())
    assert reading.kind == kind
    assert reading.values.iloc[0] == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize(
    ("header", "wanted"),
    [
        ("Price (EUR)", "price"), ("price_ct", "price"), ("Price (p)", "price"),
        ("Price (paise/kWh)", "price"), ("Price (EUR/t)", "price"), ("co2_per_kwh", "co2"),
        ("co2_g", "co2"), ("Load (1000 kWh)", "power"), ("T (0.1 °C)", "temperature"),
        ("Load (kVA)", "power"), ("Gas (m³)", "power"), ("load_kw", "price"),
        ("Load (kWh/yr)", "power"), ("pv_kw", "number"), ("level_kw", "energy"),
        ("Load (TWh/a)", "power"), ("Load (mW)", "power"), ("Heat (MBtu)", "power"),
    ],
)  # fmt: skip
def test_units_that_do_not_fit_are_never_taken_as_ours(write, header, wanted):
    with pytest.raises(HubError, match="et unit"):
        Reader().read(write(half_hours([10, 10], header)), ReadOptions(), wanted=wanted)


def test_no_unit_and_levels(write):
    path = write(half_hours([10, 10], "phase_c"))
    with pytest.raises(HubError, match="states no unit"):
        read_series(path)
    assert read_series(path, unit="1").tolist() == [10, 10]
    reading = Reader().read(path, ReadOptions(), wanted="power")
    assert (reading.values.iloc[0], reading.kind, reading.unit) == (10, "power", None)
    level = Reader().read(path, ReadOptions(unit="MWh"), wanted="energy")
    assert (level.values.iloc[0], level.kind) == (10_000, "energy")


def test_a_row_of_units_must_agree_with_the_header(write):
    assert read_series(write(half_hours([1, 2], "load_mw\n;-"))).tolist() == [1000, 2000]
    with pytest.raises(HubError, match="mw or kW"):
        read_series(write(half_hours([1, 2], "load_mw\n;kW")))


def test_a_unit_in_a_title(write):
    path = write("Load in MW: site A\n" + half_hours([1, 2], "load"))
    assert Reader().read(path, ReadOptions(), wanted="power").values.tolist() == [1000, 2000]


def test_energies_with_a_stray_row_have_no_duration(write):
    times = ["00:00", "01:00", "01:20", "02:00", "03:00", "04:00"]
    with pytest.raises(HubError, match="no known duration"):
        read_series(write("time,kWh\n" + "".join(f"2024-01-01T{t}Z,1\n" for t in times)))


def test_choosing_a_column(write):
    path = write(half_hours(["1;2;3", "1;2;3"], "Load kW;PV (kW);PV (kW)"))
    assert read_series(path, " load_KW").iloc[0] == 1
    assert read_series(path, "PV (kW) #2").iloc[0] == 3
    with pytest.raises(MissingColumnError, match="Did you mean 'Load kW'"):
        read_series(path, "Laod kW")
    for column in (None, "PV (kW)"):
        with pytest.raises(HubError, match="Set column"):
            read_series(path, column)


@pytest.mark.parametrize(
    ("readings", "options", "power", "note"),
    [
        ([5000, 5001, 5003, 5004], {}, [2, 4, 2], "cumulative"),
        ([5000, 5001, 0, 1, 3], {"cumulative": True}, [2, np.nan, 2, 4], "reset 1 times"),
        ([5000, 5001, 0, 5003, 5004], {"cumulative": True}, [2, np.nan, np.nan, 2], "stray"),
        ([5000, 5001, 9999, 5003, 5004], {"cumulative": True}, [2, np.nan, np.nan, 2], "stray"),
        ([90, 89, 88, 87, 86, 88], {"cumulative": True}, [-2, -2, -2, -2, 4], "both ways"),
    ],
)
def test_meters(write, readings, options, power, note):
    series = read_series(write(half_hours(readings, "import_kwh")), **options)
    np.testing.assert_allclose(series, power)
    assert series.index[0] == pd.Timestamp("2024-01-01T00:00Z")
    assert note in " ".join(series.attrs["notes"])


def test_what_may_be_a_meter_needs_a_choice(write):
    path = write(half_hours(list(range(24)) * 3, "yield_kwh"))
    with pytest.raises(HubError, match="Set cumulative"):
        read_series(path)
    assert read_series(path, cumulative=False).iloc[5] == 10
    with pytest.raises(HubError, match="Set cumulative"):
        Reader().read(write(half_hours(range(9000, 9009), "state")), ReadOptions(), wanted="power")
    still = write(half_hours([f"{n};700" for n in range(9000, 9009)], "T1 kWh;T2 kWh"))
    with pytest.raises(HubError, match="Set cumulative"):
        read_series(still, "T2 kWh")


def test_a_point_beside_whole_hundreds_is_ambiguous_between_commas_too(write):
    text = "time,kW\n2024-01-01T00:00Z,{}\n2024-01-01T01:00Z,1.170\n"
    with pytest.raises(HubError, match=r"'1\.170'.*Set decimal"):
        read_series(write(text.format("910")))
    assert read_series(write(text.format("910")), decimal=",").tolist() == [910, 1170]
    assert read_series(write(text.format("9.100"))).tolist() == [9.1, 1.17]


def test_brackets_may_differ_and_columns_are_listed_in_quotes(write):
    rows = "2024-01-01T00:00Z;80;1\n2024-01-01T01:00Z;90;2\n"
    path = write(f"time;Day-ahead Price (EUR/MWh);Load, total\n{rows}")
    assert read_series(path, "Day-ahead Price [EUR/MWh]").tolist() == pytest.approx([0.08, 0.09])
    with pytest.raises(HubError, match=r"'Day-ahead Price \(EUR/MWh\)', 'Load, total'"):
        read_series(path, "xyz")
