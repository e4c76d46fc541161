"""The tables of Ranjbarzadeh et al. (2022), Energies 15, 3088 (CC BY 4.0), as printed."""

import numpy as np
import pandas as pd

from hubenv import Hub
from hubenv.base.arrays import Array

TABLE_5 = pd.DataFrame(
    [
        (0.0, 2054.95, 1510.115),
        (0.1, 1917.418, 1516.806),
        (0.2, 1895.245, 1521.401),
        (0.3, 1846.32, 1538.59),
        (0.4, 1829.67, 1548.88),
        (0.5, 1793.59, 1594.53),
        (0.55, 1787.074, 1603.421),
        (0.6, 1785.911, 1605.45),
        (0.65, 1769.65, 1638.57),
        (0.7, 1769.15, 1640.05),
        (0.8, 1741.06, 1767.22),
        (0.9, 1719.09, 1936.34),
        (1.0, 1718.83, 1942.49),
    ],
    columns=["cost_weight", "cost", "co2_kg"],
)
"""The winter day's Pareto front."""

TABLE_6 = pd.DataFrame(
    [
        (0.0, 1951.966, 1493.538),
        (0.1, 1862.543, 1508.185),
        (0.2, 1856.968, 1510.276),
        (0.3, 1853.914, 1512.701),
        (0.4, 1850.672, 1517.36),
        (0.5, 1817.23, 1575.54),
        (0.6, 1814.227, 1583.58),
        (0.7, 1814.227, 1583.58),
        (0.8, 1810.616, 1618.043),
        (0.9, 1797.182, 1821.287),
        (1.0, 1796.24, 1851.023),
    ],
    columns=["cost_weight", "cost", "co2_kg"],
)
"""The summer day's Pareto front."""

TABLE_8 = pd.DataFrame(
    [
        (150, -67.61, 0, 0, 9.28, 6.72, 116.78),
        (150, -59.88, 0, 0, 9.62, 8.06, 110.5),
        (150, -45.4, 0, 0, 9.51, 9.41, 103.73),
        (150, -38.37, 0, 0, 9.74, 12.1, 89.84),
        (150, 28.13, 0, 0, 10.08, 13.44, 82.43),
        (11.74, -150, 370.41, 0, 11, 0, -275.39),
        (17.27, -150, 384.16, 0, 16.19, 0, -294.39),
        (19.2, -142, 383.66, 0, 18, -12.3, -275),
        (20.9, -150, 429.16, 0, 19.6, -31.26, -286.12),  # Printed as -12/286.
        (0, 32.24, 272.5, 0, 21.76, -42.09, -255.36),  # Printed as -36/255.
        (150, 104.14, 0, 27, 0, -53.4, 5.07),
        (150, 111.11, 0, 25, 0, -54.62, 12.33),
        (150, 146.52, 0, 28, 0, -50.21, 53.1),
        (150, 138.88, 0, 26, 0, -33.32, 61.75),
        (150, 134.72, 0, 22, 0, -11.84, 55.93),
        (150, 109.11, 0, 0, 17.4, 33.58, 74.28),
        (150, 62.7, 0, 0, 14.2, 17.8, 51.06),
        (150, 7.37, 20, 0, 10.6, 25.24, 31.32),
        (150, 7.31, 0, 0, 9.62, 29.48, 27.4),
        (150, 11.31, 0, 0, 9.51, 25.56, 33.13),
        (150, 28.32, 0, 0, 9.74, 21.51, 19.45),
        (150, 26.05, 0, 0, 10.08, 16.13, 42.49),
        (150, 6.09, 0, 0, 8.8, 70, 108.79),
        (9.17, -150, 316.33, 0, 8.6, 0, -195.22),
    ],
    columns=["chp", "heat_store", "heating", "cooling", "chiller", "battery", "grid"],
)
"""The winter optimum in kW. Stores' flows are on their own side and positive when discharging, and
the grid's is positive when selling. Cooling has lost its minus sign. The column GAS is left out:
it follows from the CHP power, except that its hours 10 and 11 are swapped."""


def printed_schedule(hub: Hub) -> pd.DataFrame:
    """Table 8 as a schedule of the winter preset, whose assumptions fill in what it leaves out."""
    table, series = TABLE_8, hub.episodes("nominal")[0].series
    hour = np.arange(1, 25)

    def hours(first: int, last: int) -> Array:
        return np.asarray((first <= hour) & (hour <= last), dtype=np.float64)

    flows = {
        "grid.buy_kw": (-table["grid"]).clip(lower=0),
        "grid.sell_kw": table["grid"].clip(lower=0),
        "gas.buy_kw": table["chp"] / 0.4,
        "chp.input_kw": table["chp"] / 0.4,
        "chp.on": hours(1, 24),
        "heat_pump.heating_input_kw": table["heating"] / 2.5,
        "heat_pump.cooling_input_kw": table["cooling"] / 2.5,
        "chiller.input_kw": table["chiller"] / 0.75,
        "pv.power_kw": 100 * series["pv_per_unit"],
        "industrial_task.power_kw": 10 / 2 * hours(6, 7),
        "commercial_task.power_kw": 10 / 3 * hours(6, 8),
    }
    schedule = pd.DataFrame(flows)
    for store, efficiency in (("battery", 0.87), ("heat_store", 0.9)):
        schedule[f"{store}.charge_kw"] = (-table[store]).clip(lower=0) / efficiency
        schedule[f"{store}.discharge_kw"] = table[store].clip(lower=0) * efficiency
    cheap = hours(6, 10) + hours(24, 24)
    for name, kwh, least in (
        ("industrial_load", 40, 0.1 * (1 - hours(8, 17))),
        ("commercial_load", 30, 0.1 * hours(10, 16)),
    ):
        schedule[f"{name}.power_kw"] = least + cheap * (kwh - least.sum()) / cheap.sum()
    spare = schedule["pv.power_kw"] - series["dc_kw"]
    spare += schedule["battery.discharge_kw"] - schedule["battery.charge_kw"]
    schedule["inverter.to_ac_input_kw"] = spare.clip(lower=0)
    schedule["inverter.to_dc_input_kw"] = (-spare).clip(lower=0) / 0.87
    return schedule
