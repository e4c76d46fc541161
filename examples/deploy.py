"""A control loop for one evening."""

import pandas as pd

import hubenv
from hubenv_agents import decide, load_policy

hub = hubenv.load("village")
policy = load_policy("mpc", hub)

# A stand-in for your forecasting service: one column for each series, in the hub's units.
times = pd.date_range("2031-03-04", periods=24, freq="h")
forecasts = pd.DataFrame(hub.episodes("train")[60].expected, index=times)

state = {"battery.level_kwh": 20.0}
for time in times[17:20]:
    decision = decide(
        hub, policy, time=time, state=state, forecasts=forecasts, measured={"load_kw": 9.5}
    )
    print(time, {name: round(kw, 1) for name, kw in decision.set_points.items()})
    state = decision.next_state  # On a site, read the meters.
