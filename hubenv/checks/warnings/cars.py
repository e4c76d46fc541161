"""Charging sessions that cannot be served as their table has them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from hubenv.devices import EVCharger
from hubenv.hub.hub import Hub
from hubenv.model.blocks import Model
from hubenv.model.episodes import ARRIVAL, DEPARTURE, KWH, STATION, Episode


def car_warnings(hub: Hub, model: Model) -> Iterator[str]:
    """A sentence for each."""
    episodes = model.timeline.members
    yield from oversized_sessions(hub, episodes)
    for name, charger in hub.devices.items():
        if not isinstance(charger, EVCharger):
            continue
        for split in hub.splits:
            if not any(len(each.sessions[name]) for each in hub.episodes(split)):
                yield f"no car comes to {name} in the {split} split. Are the sessions' dates right?"
        cut = sum(_staying_over(name, *pair) for pair in pairwise(episodes))
        if cut and not hub.continuous:
            yield (
                f"{name}: the ends of episodes cut stays in two ({cut:,} in all), and split their "
                "energy. Set continuous = true."
            )


def _staying_over(name: str, before: Episode, after: Episode) -> int:
    """The stations that are taken both at one episode's end and at the next one's start."""
    late, early = before.sessions[name], after.sessions[name]
    taken = late[late[:, DEPARTURE] == before.steps, STATION]
    return len(np.intersect1d(taken, early[early[:, ARRIVAL] == 0, STATION]))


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
