import pandas as pd
import pytest

from hubenv import HubError, read_series


def test_caiso_names_its_prices_mw(write):
    def oasis(*items):
        rows = (f"2024-01-15T0{h}:00:00-00:00,{item},50\n" for item in items for h in range(6))
        return write(f"INTERVALSTARTTIME_GMT,XML_DATA_ITEM,MW\n{''.join(rows)}")

    assert read_series(oasis("LMP_PRC", "LMP_ENE_PRC"), block="LMP_PRC").tolist() == [0.05] * 6
    assert read_series(oasis("SYS_FCST_DA_MW")).tolist() == [50_000] * 6
    with pytest.raises(HubError, match="Set unit"):
        read_series(oasis("RU_CLR_PRC"))


@pytest.mark.parametrize(
    ("day", "periods", "first", "step"),
    [
        ("2024;03;31", 23, "2024-03-30T23:00Z", "h"),
        ("2024;10;27", 25, "2024-10-26T22:00Z", "h"),
        ("2025;10;26", 100, "2025-10-25T22:00Z", "15min"),
    ],
)
def test_omie_counts_straight_through_a_day(write, day, periods, first, step):
    rows = "".join(f"{day};{at};9.50;{at}.00;\n" for at in range(1, periods + 1))
    found = read_series(write(f"MARGINALPDBC;\n{rows}*\n"), "column 6")
    assert found.index.equals(pd.date_range(first, periods=periods, freq=step))
    assert (1000 * found).tolist() == pytest.approx(range(1, periods + 1))


@pytest.mark.parametrize("form", ["DD.MM.YYYY hh:mm:ss;[Wh];[kW]", "dd.MM.yyyy HH:mm;Wh;kW"])
def test_sma_s_channels_are_the_names(write, form):
    head = ";SN: 21;SN: 21\n;SB 5000;SB 5000\n;21;21\n;E-Total;Pac\n;Counter;Analog\n"
    rows = "".join(f"15.06.2025 12:{at}0;{9000 + 250 * at};1,5\n" for at in range(6))
    path = write(f"sep=;\nVersion CSV1|Tool SE\n\n{head}{form}\n{rows}")
    assert read_series(path, "Pac", "UTC").tolist() == [1.5] * 6
    assert read_series(path, "E-Total", "UTC").tolist() == [1.5] * 5
