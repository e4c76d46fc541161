"""The cars that a site reports as parked, as the sessions of an episode."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hubenv import Episode, Hub, HubError
from hubenv.base.arrays import Array
from hubenv.devices import EVCharger
from hubenv.simulation.state import checked_value

KEYS = ("needed_kwh", "hours_left", "served_kwh")
MOST_HOURS = 8784.0
"""A longer stay, or more energy than it could deliver, is in a wrong unit."""


@dataclass(frozen=True)
class Station:
    name: str
    """That of its charger."""
    charger: EVCharger
    index: int

    @property
    def prefix(self) -> str:
        """What the names of its entries start with."""
        return f"{self.name}.{self.charger.prefix(self.index)}"

    def car(self, state: Mapping[str, Any]) -> "Car":
        """What a measured state says of it."""
        kwh = MOST_HOURS * self.charger.max_kw
        needed, hours, served = (
            checked_value(self.prefix + key, state[self.prefix + key], 0.0, most, False)
            for key, most in zip(KEYS, (kwh, MOST_HOURS, kwh), strict=True)
        )
        if needed and not hours:
            raise HubError(
                f"state['{self.prefix}needed_kwh'] is {needed:g}, but its hours_left is 0. Give "
                "the hours until the car leaves, or 0 for both if the station is empty."
            )
        return Car(self, needed, hours, served if hours else 0.0)


@dataclass(frozen=True)
class Car:
    """At an empty station its numbers are 0."""

    station: Station
    needed_kwh: float
    hours_left: float
    served_kwh: float

    def after(self, hours: float, flows: Mapping[str, float]) -> dict[str, float]:
        """Its entries of the state, after a step with these flows."""
        prefix, efficiency = self.station.prefix, self.station.charger.efficiency
        back = flows.get(f"{prefix}discharge_kw", 0.0)
        added = hours * (efficiency * flows[f"{prefix}power_kw"] - back / efficiency)
        values = self.needed_kwh - added, self.hours_left - hours, self.served_kwh + added
        stays = self.hours_left > hours * (1 + 1e-6)
        return {prefix + key: max(x, 0.0) * stays for key, x in zip(KEYS, values, strict=True)}


def stations_of(hub: Hub) -> list[Station]:
    """Those of all chargers."""
    return [
        Station(name, device, index)
        for name, device in hub.devices.items()
        if isinstance(device, EVCharger)
        for index in range(len(device.sessions.stations))
    ]


def sessions_of(hub: Hub, cars: list[Car], episode: Episode, step: int) -> dict[str, Array]:
    """A car is owed what it needs, or what the rest of its stay allows if that is less."""
    hours, rows = hub.step_minutes / 60, dict[str, list[list[float]]]()
    for car in cars:
        charger, found = car.station.charger, rows.setdefault(car.station.name, [])
        if car.hours_left:
            stay = max(round(car.hours_left / hours, 5), 1e-5)  # A float32 must not add a step.
            stay = stay if episode.open_ended else min(stay, episode.steps - step)
            full = hours * charger.efficiency * charger.max_kw
            kwh = car.served_kwh + min(car.needed_kwh, full * stay)
            arrival = step - math.ceil(car.served_kwh / full)  # Early enough for what it has.
            found.append([arrival, step + stay, kwh, car.station.index])
    return {name: np.array(found, dtype=np.float64).reshape(-1, 4) for name, found in rows.items()}
