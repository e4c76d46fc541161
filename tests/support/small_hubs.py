"""Hubs small enough to work out by hand."""

import numpy as np
import pandas as pd

from hubenv import Hub, HubEnv


def grid(price=0.1, **keys):
    return {"kind": "supply", "carrier": "electricity", "price": price, **keys}


def load(power_kw, carrier="electricity", **keys):
    return {"kind": "demand", "carrier": carrier, "power_kw": power_kw, **keys}


def battery(capacity_kwh=10, **keys):
    return {"kind": "storage", "carrier": "electricity", "capacity_kwh": capacity_kwh, **keys}


def gas(price=0.02, **keys):
    return {"kind": "supply", "carrier": "gas", "price": price, **keys}


def engine(**keys):
    return {"kind": "converter", "input": "gas", "outputs": {"electricity": 0.5}, **keys}


def hub_of(steps, settings=None, **devices):
    return Hub(episode_steps=steps, devices=devices, **(settings or {}))


def only(hub):
    return hub.episodes("test")[0]


def steps_of(hub, *actions, **options):
    """The info of each step, when each action is given as a number or a list."""
    env = HubEnv(hub, **options)
    env.reset(seed=0)
    return [env.step(np.atleast_1d(action))[4] for action in actions]


def site_table(days=30, minutes=60, seed=0):
    times = pd.date_range("2024-01-01", periods=days * 1440 // minutes, freq=f"{minutes}min")
    rng, hour = np.random.default_rng(seed), times.hour.to_numpy()
    sun = np.clip(np.sin((hour - 6) * np.pi / 12), 0, None)
    return pd.DataFrame(
        {
            "price": 0.1 + 0.1 * (hour >= 17) + rng.uniform(0, 0.05, len(times)),
            "load": 5 + rng.uniform(0, 4, len(times)),
            "sun": sun * rng.uniform(0.3, 1, len(times)),
        },
        index=pd.Index(times.strftime("%Y-%m-%dT%H:%M"), name="time"),
    )


def site(folder, table, settings=None, **series):
    """A house with PV and a battery, on a dated table."""
    table.to_csv(folder / "series.csv")
    return Hub(
        series={"file": folder / "series.csv", **series},
        devices={
            "grid": grid("price", sell_price=0.03),
            "house": load("load"),
            "pv": {
                "kind": "renewable",
                "carrier": "electricity",
                "capacity_kw": 12,
                "availability": "sun",
            },
            "battery": battery(20, initial_kwh=5, max_charge_kw=5, charge_efficiency=0.9),
        },
        **(settings or {}),
    )
