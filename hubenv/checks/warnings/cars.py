"""Charging sessions that cannot be served as their table has them."""

from collections.abc import Sequence

import numpy as np

from hubenv.devices import EVCharger
from hubenv.hub.hub import Hub
from hubenv.model.episodes import ARRIVAL, DEPARTURE, KWH, STATION, Episode


def oversized_sessions(hub: Hub, episodes: Sequence[Episode]) -> list[str]:
    """A sentence for each charger with cars that need more than their stay allows."""
    found = []
    for name, charger in hub.devices.items():
        if not isinstance(charger, EVCharger):
            continue
        step_kwh = charger.max_kw * charger.efficiency * hub.step_minutes / 60
        count, total, first = 0, 0.0, ""
        for episode in episodes:
            cars = episode.sessions.get(name, np.empty((0, 4)))
            beyond = cars[:, KWH] - step_kwh * (cars[:, DEPARTURE] - cars[:, ARRIVAL])
            over = beyond > 1e-9 * cars[:, KWH]
            count, total = count + int(over.sum()), total + float(beyond[over].sum())
            if over.any() and not first:
                car = cars[over][cars[over, ARRIVAL].argmin()]
                row = max(int(car[ARRIVAL]), 0)
                minutes = round((car[ARRIVAL] - row) * hub.step_minutes)
                first = str(episode.times[row] + np.timedelta64(minutes, "m")).replace("T", " ")
                if station := charger.sessions.stations[int(car[STATION])]:
                    first += f" at station {station}"
        if count:
            subject = "1 session needs" if count == 1 else f"{count:,} sessions need"
            found.append(
                f"{name}: {subject} more than the stay allows at max_kw, by {total:,.6g} kWh in "
                f"all. The first begins {first}. Only what can be delivered is owed."
            )
    return found
