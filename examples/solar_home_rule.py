"""How to enter an agent: the published rule for `solar-home`, which follows the net load.

hubenv benchmark --hub solar-home --agent solar_home_rule:follow,mpc
"""

import hubenv

ENTRIES = hubenv.HubEnv("solar-home").interface.observations
PV_SCALE = 4 / 1.04
FULL_KW = 16  # An action of 1 fills the 8 kWh in one half-hour step.


def follow(observation):
    seen = {e.name: e.offset + e.scale * x for e, x in zip(ENTRIES, observation, strict=True)}
    return [(PV_SCALE * seen["pv"] - seen["load"]) / FULL_KW]
