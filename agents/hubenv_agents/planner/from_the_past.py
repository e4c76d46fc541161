"""What the last weeks say about the cars that will come, and about the month's peak."""

import dataclasses
import hashlib

import numpy as np

from hubenv import Episode, Hub
from hubenv.base.arrays import Array
from hubenv.model.blocks import Model
from hubenv.model.episodes import ARRIVAL, DEPARTURE, STATION, excerpt_of
from hubenv.model.timeline import DAY_MINUTES
from hubenv.model.variables import state_variables
from hubenv.simulation.outlook import Outlook
from hubenv_oracle.rolling.charges import this_month
from hubenv_oracle.rolling.controller import Controller
from hubenv_oracle.rolling.links import EndValue

PEAK_DAYS = 14
WEEKS = 4
MOST_KNOWN = 4096


def with_cars_to_come(hub: Hub, outlook: Outlook, futures: list[Episode]) -> list[Episode]:
    """Each future also gets the cars that came in the same hours of one of the last weeks."""
    week = 7 * DAY_MINUTES // hub.step_minutes
    if not outlook.episode.sessions or (past := outlook.past(WEEKS * week)) is None:
        return futures
    weeks, found = max(past.steps // week, 1), []
    for k, future in enumerate(futures):
        # With less than a week behind it, yesterday serves.
        back = (k % weeks + 1) * week if past.steps >= week else week // 7
        shift = outlook.step - past.steps + back
        sessions = {
            name: _merged(parked, past.sessions[name] + [shift, shift, 0, 0], outlook)
            for name, parked in future.sessions.items()
        }
        found.append(dataclasses.replace(future, sessions=sessions))
    return found


def _merged(parked: Array, cars: Array, outlook: Outlook) -> Array:
    """A car whose station is still taken comes when that is free, if it has not left by then."""
    cars = cars[(cars[:, ARRIVAL] >= outlook.step + 1) & (cars[:, ARRIVAL] < outlook.episode.steps)]
    free = np.zeros(
        int(max(parked[:, STATION].max(initial=0), cars[:, STATION].max(initial=0))) + 1
    )
    np.maximum.at(free, parked[:, STATION].astype(np.int64), parked[:, DEPARTURE])
    cars[:, ARRIVAL] = np.maximum(cars[:, ARRIVAL], free[cars[:, STATION].astype(np.int64)])
    cars[:, DEPARTURE] = np.minimum(cars[:, DEPARTURE], outlook.episode.steps)
    every = np.concatenate([parked, cars[cars[:, ARRIVAL] < cars[:, DEPARTURE]]])
    return np.asarray(every[np.argsort(every[:, ARRIVAL], kind="stable")])


def expected_peaks(
    hub: Hub,
    controller: Controller,
    outlook: Outlook,
    model: Model,
    horizon: int,
    known: dict[object, dict[str, float]],
) -> dict[str, float]:
    """The peaks that would be best, if the rest of the month were like the days just past.

    They rest on nothing after midnight, and not on the state. So they are solved for once a day,
    and `known` keeps them by all that they rest on, for any episode and thread.
    """
    if not model.peaks:
        return {}
    day, timeline = DAY_MINUTES // hub.step_minutes, model.timeline
    today = int(timeline.minute[outlook.step]) // hub.step_minutes
    billed, left = this_month(model.peaks[0], timeline, outlook)
    left += today
    days = PEAK_DAYS if left > PEAK_DAYS * day / 2 else PEAK_DAYS // 2
    past = outlook.past(day * days + today)
    if left <= horizon or past is None or past.steps < 2 * day + today:
        return {}
    past = excerpt_of(past, 0, past.steps - today)
    drawn = {name: float(outlook.episode.series[name][0]) for name in hub.drawn_values}
    rates = []
    for peak in model.peaks:
        within = peak.periods.index == peak.periods.index[outlook.step]
        rate = np.max(within * (peak.rate / peak.share if hub.continuous else peak.rate))
        rates.append(float(f"{billed * rate:.9g}"))
    data = (*past.series.values(), *past.expected.values(), *past.sessions.values())
    digest = hashlib.sha256(b"".join(each.tobytes() for each in data)).digest()
    key = digest, past.times[-1], left, *rates, *drawn.values()
    if (found := known.get(key)) is None:
        if len(known) >= MOST_KNOWN:
            known.clear()
        found = known[key] = _best_peaks(hub, controller, past, drawn, rates, left)
    return found


def _best_peaks(
    hub: Hub,
    controller: Controller,
    past: Episode,
    drawn: dict[str, float],
    rates: list[float],
    left: float,
) -> dict[str, float]:
    series = {
        name: np.nan_to_num(np.where(np.isnan(v), past.expected[name], v), posinf=np.inf)
        for name, v in past.series.items()
    }
    series |= {name: np.full(past.steps, value) for name, value in drawn.items()}
    earlier = controller.declare([dataclasses.replace(past, series=series)])
    shared = {
        peak.name: float(rate or np.max(peak.rate / peak.share)) * past.steps / left
        for peak, rate in zip(earlier.peaks, rates, strict=True)
    }
    state = {v.name: float(v.initial[0]) for v in state_variables(earlier, np.array([0]))}
    ends = {s.name: EndValue(state[s.name], hub.prices.highest, 0.0) for s in earlier.stores}
    return controller.best_peaks(earlier, state, shared, ends)
