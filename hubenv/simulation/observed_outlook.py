"""An outlook from an observation alone, for a planner that is called like any other policy."""

import dataclasses
import warnings
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from hubenv.base.arrays import Array
from hubenv.base.errors import HubError
from hubenv.devices import EVCharger
from hubenv.hub.hub import Hub
from hubenv.observation import entries
from hubenv.observation.entries import BOUND
from hubenv.observation.interface import Interface
from hubenv.observation.scaling import leads_of, scaling_of
from hubenv.simulation.outlook import Forecasts, Outlook
from hubenv.simulation.state import State, state_at


class OutlookReader:
    """Finds the date and time that an observation's clock shows among the hub's episodes.

    If the series are those that the hub has there, so is their past. Nothing else is given away.
    """

    def __init__(self, hub: Hub, interface: Interface) -> None:
        from scipy.spatial import KDTree  # Slow to import.

        self._hub, self._interface, self._scaling = hub, interface, scaling_of(hub)
        every = {id(e.times): e for split in hub.splits for e in hub.episodes(split)}
        self._timeline = timeline = hub.timeline(list(every.values()))
        self._forecasts, self._leads = Forecasts(hub, timeline, interface), leads_of(hub, interface)
        self._offsets = np.array([entry.offset for entry in interface.observations])
        self._scales = np.array([entry.scale for entry in interface.observations])
        shown = np.column_stack(list(entries.clock(hub, timeline).values()))
        self._width = shown.shape[1]
        shown /= [entry.scale for entry in self._scaling.clock[: self._width]]
        # Days of different years can show the same clock. The present values tell them apart.
        present = [
            np.clip((timeline.series(name) - entry.offset) / entry.scale, -BOUND, BOUND)
            for name, entry in zip(
                self._forecasts.names * hub.dated, self._scaling.series, strict=False
            )
        ]
        self._tree = KDTree(np.column_stack([1e6 * shown, *present]))

    def read(self, observation: ArrayLike, hours: float) -> Outlook:
        """As `Simulator.outlooks` would give it, but for float32's rounding."""
        seen, scaling, forecasts = self._checked(observation), self._scaling, self._forecasts
        clock, first, width = len(scaling.clock), len(scaling.present), len(self._leads)
        named = slice(first, first + width * len(forecasts.names))
        present = seen[named][::width] if self._hub.dated else seen[:0]
        row = int(self._tree.query([*(1e6 * seen[: self._width]), *present])[1])
        values, noise = (
            seen * self._scales + self._offsets,
            1e-6 * (np.abs(self._offsets) + self._scales),
        )
        values[np.abs(values) < noise] = 0.0

        episodes = self._timeline.episodes
        episode, step = (
            self._timeline.members[episodes.index[row]],
            row - episodes.starts[episodes.index[row]],
        )
        state = state_at(self._hub, episode, int(step), values[clock : clock + len(scaling.state)])
        own = forecasts.outlook(state, row, hours)
        leads = self._leads[self._leads < own.ahead.shape[1]]
        observed = values[named].reshape(-1, width)[:, : len(leads)]
        margin = 10 * noise[named][::width, np.newaxis] + 1e-5 * np.abs(observed)
        same = np.abs(own.ahead[:, leads] - observed) <= margin
        by_name = dict(
            zip((entry.name for entry in scaling.present), values.tolist(), strict=False)
        )
        part, cars = with_parked_cars(self._hub, own, by_name)
        if same.all() and not cars and not self._hub.drawn_values:
            return own
        if same.all():
            return forecasts.made(
                state, part, own.ahead, own.expected, own.known, cars, by_name, own.past, None
            )
        steps = np.arange(leads[-1] + 1)
        ahead = np.array([np.interp(steps, leads, each) for each in observed])
        leads = forecasts.repeated(len(steps), own)
        ahead = ahead[:, leads]
        # What is expected of drawn days is the same in all. Otherwise only the forecasts are seen.
        expected = ahead if self._hub.dated else own.expected
        forecast = (leads >= own.known[:, np.newaxis]) & (np.arange(len(leads)) >= len(steps))
        ahead = np.where(forecast, expected, ahead)
        return forecasts.made(
            state, part, ahead, expected, own.known, cars, by_name, lambda _: None, None
        )

    def _checked(self, observation: ArrayLike) -> Array:
        seen = np.array(observation, dtype=np.float64)
        if seen.shape != self._scales.shape or not np.isfinite(seen).all():
            raise HubError(
                f"this policy takes {len(self._scales)} finite numbers for each observation. "
                "Make the environment with HubEnv(hub, **policy.env_options)."
            )
        for note in (
            entries.cut_off_notes(self._interface, seen) if np.abs(seen).max() >= BOUND else ()
        ):
            warnings.warn(
                f"{note} evaluate and decide give a planner the real value.", stacklevel=2
            )
        return seen


def with_parked_cars(
    hub: Hub, state: State, shown: Mapping[str, float]
) -> tuple[State, dict[str, Array]]:
    """Sessions for the cars that `needed_kwh` and `hours_left` show, as if they had just come."""
    sessions, served = {}, {}
    for name, device in hub.devices.items():
        if isinstance(device, EVCharger):
            cars = []
            for i in range(len(device.sessions.stations)):
                prefix = f"{name}.{device.prefix(i)}"
                served[f"{prefix}served_kwh"] = 0.0
                if steps := round(shown[f"{prefix}hours_left"] * 60 / hub.step_minutes, 4):
                    cars.append([state.step, state.step + steps, shown[f"{prefix}needed_kwh"], i])
            sessions[name] = np.array(cars, dtype=np.float64).reshape(-1, 4)
    return dataclasses.replace(state, _named={**state, **served}) if served else state, sessions
