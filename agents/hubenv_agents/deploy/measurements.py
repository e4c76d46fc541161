"""A site's measured state and its forecasts, checked and laid out as an episode."""

import dataclasses
import math
import reprlib
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from hubenv import Episode, Hub, HubError, State
from hubenv.base.arrays import Array
from hubenv.base.errors import suggest
from hubenv.model.episodes import id_of
from hubenv.model.quantities import Role, quantities_of
from hubenv.model.timeline import DAY_MINUTES
from hubenv.model.variables import contradiction, state_variables
from hubenv.observation.entries import foreseen_series
from hubenv.observation.interface import Interface
from hubenv.observation.scaling import lookahead_steps, scaling_of, training_episodes
from hubenv.simulation.state import checked_value, state_at
from hubenv_agents.deploy.parked_cars import Car, sessions_of, stations_of
from hubenv_agents.deploy.site_time import Moment, local_times

TEMPERATURES_C = (-100.0, 150.0)


def episode_from(
    hub: Hub, interface: Interface, moment: Moment, forecasts: Any, measured: Any
) -> Episode:
    """The forecasts are the expected values, and also the true ones but for those `measured`."""
    roles = {name: role for name, (_, role) in hub.series_uses().items()}
    forecasts = _named("forecasts", forecasts, roles, roles)
    measured = _named("measured", measured, roles, ())
    day, left = DAY_MINUTES // hub.step_minutes, len(moment.times) - moment.step
    # The terminal constraints look a day ahead, however little the policy sees.
    needed = min(left, max(lookahead_steps(hub, interface), day) + 1)
    series, expected = {}, {}
    for name, role in roles.items():
        if name in hub.drawn_values:
            what, value = f"forecasts['{name}']", measured.get(name, forecasts[name])
            if role.refuses(value := _number(what, value)):
                raise HubError(f"{what} {role.complaint(value)}.")
            series[name] = expected[name] = np.full(len(moment.times), value)
            continue
        ahead = _forecast(hub, name, role, forecasts[name], moment, needed)
        later = np.resize(ahead[-day:], left - len(ahead))
        past = np.full(moment.step, hub.remember(_harmless_past).get(name, ahead[0]))
        expected[name] = np.concatenate([past, ahead, later])
        series[name] = expected[name].copy()
        if name in measured:
            what = f"measured['{name}']"
            series[name][moment.step] = value = _number(what, measured[name])
            if role.refuses(value):
                raise HubError(f"{what} {role.complaint(value)}.")
    times, goes_on = moment.times, hub.continuous
    return Episode(id_of(times[0]), times, series, expected, open_ended=goes_on, excerpt=goes_on)


def state_from(hub: Hub, episode: Episode, step: int, state: Any) -> tuple[State, list[Car]]:
    """The measured state at a step of the episode, to which the parked cars are added."""
    usual, stations = hub.remember(_usual_sizes), stations_of(hub)
    names = [*usual, *(entry.name for entry in scaling_of(hub).shown)]
    served = {f"{station.prefix}served_kwh": 0.0 for station in stations}
    given = served | _named("state", state, names, [each for each in names if each not in served])
    cars = [station.car(given) for station in stations]
    episode = dataclasses.replace(episode, sessions=sessions_of(hub, cars, episode, step))
    values = {f"{car.station.prefix}served_kwh": car.served_kwh for car in cars}
    model = hub.model([episode])
    buildings = {stock.name for stock in model.stocks if stock.band}
    for v in state_variables(model):
        # What was served before today's limits were known, or bought above them, is still a fact.
        most = max(v.size, usual[v.name], float(v.high[0]))
        limits = TEMPERATURES_C if v.name in buildings else (0.0, most)
        if v.name not in served:
            values[v.name] = checked_value(v.name, given[v.name], *limits, v.whole)
    if problem := contradiction(model, values):
        raise HubError(problem)
    return state_at(hub, episode, step, np.array([values[name] for name in usual])), cars


def _named(
    what: str, given: Any, known: Collection[str], required: Collection[str]
) -> dict[str, Any]:
    if not isinstance(given, Mapping | pd.DataFrame | pd.Series):
        raise HubError(f"{what} must be a dictionary by name, not {reprlib.repr(given)}.")
    found = {str(name): value for name, value in given.items()}
    for name in found:
        if name not in known:
            raise HubError(f"{what} has '{name}', which the hub does not. {suggest(name, known)}")
    if missing := [f"'{name}'" for name in required if name not in found]:
        raise HubError(f"{what} lacks {', '.join(missing)}.")
    return found


def _number(what: str, given: Any) -> float:
    if not isinstance(given, Real | np.bool_) or math.isnan(given):
        raise HubError(f"{what} must be a number, but is {reprlib.repr(given)}.")
    return float(given)


def _forecast(hub: Hub, name: str, role: Role, given: Any, moment: Moment, needed: int) -> Array:
    what, times = f"forecasts['{name}']", moment.times[moment.step :]
    span = f"one for each {hub.step_minutes}-minute step from {times[0]} to {times[needed - 1]}"
    try:
        values = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise HubError(f"{what} must be numbers, but is {reprlib.repr(given)}.") from None
    if isinstance(given, pd.Series) and not pd.api.types.is_integer_dtype(given.index):
        if not isinstance(given.index, pd.DatetimeIndex):
            raise HubError(f"{what} is not indexed by times. Use pandas.to_datetime on its index.")
        stamps = local_times(hub, f"the index of {what}", given.index)
        rows = _rows(stamps, times, needed)
        if rows is None:
            raise HubError(f"{what} needs {needed} values, {span}, and its index has other times.")
        values = values[rows]
    if values.ndim != 1 or len(values) < needed:
        has = len(values) if values.ndim == 1 else f"shape {values.shape}"
        raise HubError(f"{what} needs {needed} values, {span}, but has {has}.")
    values = values[: len(times)]
    if (refused := role.refuses(values)).any():
        k = int(np.argmax(refused))
        problem = "is NaN" if np.isnan(values[k]) else role.complaint(float(values[k]))
        raise HubError(f"{what} at {times[k]} {problem}.")
    return values


def _rows(stamps: Any, times: Any, needed: int) -> slice | None:
    """The longest run of `stamps` that follows `times`. An hour can occur twice on the clock."""
    best = slice(0, 0)
    for first in np.flatnonzero(stamps == times[0]).tolist():
        run = stamps[first : first + len(times)]
        count = int(np.cumprod(run == times[: len(run)]).sum())
        if count >= best.stop - best.start:
            best = slice(first, first + count)
    return best if best.stop - best.start >= needed else None


def _usual_sizes(hub: Hub) -> dict[str, float]:
    return {v.name: v.size for v in state_variables(hub.model(training_episodes(hub)))}


def _harmless_past(hub: Hub) -> dict[str, float]:
    """Values for the steps gone by, where a device checks its limits over the whole day."""
    timeline = hub.timeline(training_episodes(hub))
    past = {name: float(timeline.series(name).max()) for name in foreseen_series(hub)}
    for device in hub.devices.values():
        for key, source, _ in quantities_of(device):
            if source in past and key.startswith("min_"):
                past[str(source)] = float(timeline.series(str(source)).min())
    return past
