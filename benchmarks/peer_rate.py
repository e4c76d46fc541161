"""Print another simulator's steps a second. It runs in that library's venv, without hubenv.

Arguments: the simulator's name, and the least seconds to time.
"""

import inspect
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

BLOCK = 200
HOURS = 8760
AHEAD = ("", "_predicted_1", "_predicted_2", "_predicted_3")

Started = tuple[Any, Callable[[], Any]]
"""An environment, and a function that draws an action for it."""


def microgrid(_: Path) -> Started:
    """The first of the scenarios that come with python-microgrid."""
    from pymgrid.envs import ContinuousMicrogridEnv

    env = ContinuousMicrogridEnv.from_scenario(microgrid_number=0)
    env.action_space.seed(0)
    return env, env.action_space.sample


def citylearn(folder: Path) -> Started:
    """One building with PV and a battery. CityLearn's data sets are downloads, so it is made up."""
    from citylearn.citylearn import CityLearnEnv

    observed = ["month", "day_type", "hour", "non_shiftable_load", "solar_generation"]
    observed += ["electrical_storage_soc", "net_electricity_consumption"]
    observed += [f"electricity_pricing{ahead}" for ahead in AHEAD]
    battery = {"capacity": 6.4, "nominal_power": 5.0, "efficiency": 0.9}
    building = {
        **_write_year(folder),
        "electrical_storage": {"type": "citylearn.energy_model.Battery", "attributes": battery},
        "pv": {"type": "citylearn.energy_model.PV", "attributes": {"nominal_power": 4.0}},
    }
    schema = {
        "root_directory": str(folder),
        "random_seed": 0,
        "central_agent": True,
        "simulation_start_time_step": 0,
        "simulation_end_time_step": HOURS - 1,
        "seconds_per_time_step": 3600,
        "observations": {name: {"active": True} for name in observed},
        "actions": {"electrical_storage": {"active": True}},
        "reward_function": {"type": "citylearn.reward_function.RewardFunction"},
        "buildings": {"home": building},
    }
    env = CityLearnEnv(schema, offline=True)
    (space,) = env.action_space
    space.seed(0)
    return env, lambda: [space.sample()]


def _write_year(folder: Path) -> dict[str, str]:
    """CityLearn's tables, with 0 in each column that it requires and this building does not use."""
    from citylearn.data import EnergySimulation, Pricing, Weather

    times = pd.date_range("2021-01-01", periods=HOURS, freq="h")
    sun = np.maximum(-np.cos(2 * np.pi * np.arange(HOURS) / 24), 0)
    values: dict[str, Any] = {
        "month": times.month,
        "hour": times.hour + 1,
        "day_type": times.dayofweek + 1,
        "non_shiftable_load": 0.5 + np.random.default_rng(0).random(HOURS),
        "solar_generation": 800 * sun,
    } | {f"electricity_pricing{ahead}": 0.3 - 0.1 * sun for ahead in AHEAD}
    tables = {"energy_simulation": EnergySimulation, "weather": Weather, "pricing": Pricing}
    for name, kind in tables.items():
        required = [p for p in inspect.signature(kind).parameters.values() if p.default is p.empty]
        columns = {each.name: values.get(each.name, np.zeros(HOURS)) for each in required}
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    return {name: f"{name}.csv" for name in tables}


def rate(env: Any, draw: Callable[[], Any], seconds: float) -> float:
    """The rate with random actions drawn ahead, after a first block that is not counted."""
    env.reset()
    blocks: list[float] = []
    while len(blocks) < 2 or sum(blocks[1:]) < seconds:
        actions = [draw() for _ in range(BLOCK)]
        start = time.perf_counter()
        for action in actions:
            if env.step(action)[2]:
                env.reset()
        blocks.append(time.perf_counter() - start)
    return BLOCK * len(blocks[1:]) / sum(blocks[1:])


if __name__ == "__main__":
    make = {"CityLearn": citylearn, "python-microgrid": microgrid}[sys.argv[1]]
    with tempfile.TemporaryDirectory() as scratch:
        print(rate(*make(Path(scratch)), float(sys.argv[2])))
