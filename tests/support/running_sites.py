"""Small dated hubs with the devices of real sites, continuous unless told otherwise."""

import numpy as np
import pandas as pd

from hubenv import Hub
from small_hubs import battery, engine, gas, grid, load, site_table


def home(table=None, *, minutes=60, series=None, devices=None, **settings):
    """A house with a battery: three weeks to train on, one to validate, and three days to test."""
    table = site_table(31, minutes) if table is None else table
    series = {"data": table, "validation_from": "2024-01-22", "test_from": "2024-01-29"} | (
        series or {}
    )
    devices = {
        "grid": grid("price", max_kw=60),
        "house": load("load"),
        "battery": battery(20, initial_kwh=5, max_charge_kw=5, charge_efficiency=0.95),
    } | (devices or {})
    return Hub(
        series=series, devices=devices, step_minutes=minutes, **{"continuous": True} | settings
    )


def sessions(days=31):
    """A car at each of two stations every night, on whole hours."""
    rng, nights = np.random.default_rng(0), pd.date_range("2024-01-01", periods=days - 1)
    return pd.DataFrame(
        {
            "arrival": night + pd.Timedelta(hours=rng.integers(16, 21)),
            "departure": night + pd.Timedelta(hours=rng.integers(29, 33)),
            "kwh": rng.uniform(5, 15),
            "station": station,
        }
        for night in nights
        for station in "ab"
    )


def estate(*, charger=None, **settings):
    """`home` with cars, a building, a ramped engine, a night load and a tiered demand charge."""
    charge = {"tiers": [[10, 5], [20, 15], [40, 40]], "daily_peaks": 2}
    devices = {
        "grid": grid("price", max_kw=60, demand_charges={"net": charge}),
        "gas": gas(0.08),
        "engine": engine(max_input_kw=8, ramp_kw_per_hour=3),
        "park": {"kind": "ev_charger", "carrier": "electricity", "max_kw": 7}
        | {"sessions": sessions(), **(charger or {})},
        "rooms": {"kind": "building", "carrier": "electricity", "outdoor_c": 5, "max_kw": 8}
        | {
            "loss_kw_per_k": 0.2,
            "capacity_kwh_per_k": 5,
            "min_c": 19,
            "max_c": 23,
            "initial_c": 20,
        },
        "boiler": {"kind": "flexible_load", "carrier": "electricity", "daily_kwh": 6, "max_kw": 3}
        | {"day_starts": "12:00"},
    }
    return home(devices=devices, **settings)
