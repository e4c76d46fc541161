"""A house with a heat pump, a car and a tiered grid tariff, over three made-up winter weeks."""

import numpy as np
import pandas as pd

import hubenv
from hubenv_oracle import rollout, solve

rng = np.random.default_rng(0)
times = pd.date_range("2025-01-06", periods=21 * 24, freq="h")
hour = times.hour.to_numpy()
series = pd.DataFrame(
    {
        "spot": 0.22 - 0.08 * np.cos((hour - 3) * np.pi / 12) + rng.uniform(0, 0.04, len(times)),
        "outdoor": 1 - 4 * np.cos((hour - 4) * np.pi / 12) + np.repeat(rng.normal(0, 2, 21), 24),
        "appliances": rng.uniform(0.2, 0.6, len(times)) + (hour >= 17),
    },
    index=times,
)
arrivals = times[17:-24:24] + pd.to_timedelta(rng.integers(0, 180, 20), "min")
departures = arrivals.normalize() + pd.Timedelta(days=1, hours=7.5)
sessions = pd.DataFrame(
    {"arrival": arrivals, "departure": departures, "kwh": rng.uniform(5, 20, 20)}
)

hub = hubenv.Hub(
    name="heat pump house",
    currency="EUR",
    continuous=True,
    series={"data": series, "validation_from": "2025-01-17", "test_from": "2025-01-20"},
    devices={
        "grid": {
            "kind": "supply",
            "carrier": "electricity",
            "price": "spot",
            "max_kw": 17,
            "demand_charges": {
                "capacity": {"tiers": [[5, 15], [10, 25], [15, 40]], "daily_peaks": 3}
            },
        },
        "appliances": {"kind": "demand", "carrier": "electricity", "power_kw": "appliances"},
        "heat_pump": {
            "kind": "converter",
            "input": "electricity",
            "outputs": {"heat": {"temperature": "outdoor", "points": [[-7, 2.4], [7, 3.6]]}},
            "max_input_kw": 3,
        },
        "rooms": {
            "kind": "building",
            "carrier": "heat",
            "loss_kw_per_k": 0.18,
            "capacity_kwh_per_k": 12,
            "outdoor_c": "outdoor",
            "gains_kw": 0.4,
            "min_c": {"6-22": 20, "other": 18},
            "max_c": 23,
            "initial_c": 20,
            "max_kw": 10,
        },
        "car": {
            "kind": "ev_charger",
            "carrier": "electricity",
            "max_kw": 7.4,
            "efficiency": 0.9,
            "sessions": sessions,
        },
    },
)

# Zeros are a thermostat and an even pace of charging.
(week,) = hub.episodes("test")
entries = len(hubenv.HubEnv(hub).action_names)
idle = rollout(hub, lambda _: np.zeros(entries), [week])["cost"].sum()
plan = solve(hub, week)
print(f"The last week costs {idle:.2f} EUR without control, and {plan.cost:.2f} EUR at best.")
print(plan.schedule[["rooms.temperature_c", "car.power_kw", "grid.buy_kw"]].describe().round(1))
