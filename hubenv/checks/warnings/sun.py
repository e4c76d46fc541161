"""Sunshine at the wrong time of day, which a wrong zone or stamp causes."""

from collections.abc import Iterator

import numpy as np

from hubenv.base.arrays import Array
from hubenv.devices import Renewable
from hubenv.devices.renewable import Generator
from hubenv.devices.wind import Wind
from hubenv.hub.hub import Hub, site_of
from hubenv.model.blocks import Model
from hubenv.model.inputs import Inputs
from hubenv.model.timeline import DAY_MINUTES
from hubenv.series.pv_yield import PVYield
from hubenv.series.site import Site

SUN_WORDS = ("pv", "solar", "sun", "photo", "roof")
LOCAL_NOON = (10.0, 15.0)
"""Wide, since summer time, a zone's breadth and the modules' direction all move the centre."""


def sun_warnings(hub: Hub, model: Model) -> Iterator[str]:
    """A sentence for each."""
    site, placed = site_of(hub), set()
    for name, about in hub.series.named.items():
        if site and about.pv_yield and name in site.series:
            placed |= {name, *about.pv_yield.inputs()}
            yield from _against_the_sun(site, about.pv_yield, hub.step_minutes)
    if model.timeline.episodes.left.max() + 1 < DAY_MINUTES // hub.step_minutes:
        return
    for name, device in hub.devices.items():
        if not isinstance(device, Generator) or isinstance(device, Wind):
            continue
        light = getattr(device, "availability", getattr(device, "irradiance_w_per_m2", ""))
        named = any(word in f"{name} {light}".lower() for word in SUN_WORDS)
        if (named or not isinstance(device, Renewable)) and light not in placed:
            yield from _against_the_clock(device, Inputs(name, device, model.timeline))


def _centre(hours: Array, light: Array) -> float | None:
    """The time of day around which the light lies. None if it has no clear one."""
    weights = np.maximum(np.nan_to_num(light), 0.0)
    pull = weights @ np.exp(2j * np.pi * hours / 24)
    return float(np.angle(pull) * 12 / np.pi % 24) if abs(pull) > 0.3 * weights.sum() else None


def _against_the_sun(site: Site, modules: PVYield, step_minutes: int) -> Iterator[str]:
    import pvlib  # It is slow to import.

    times = site.instants
    minutes = (times.hour * 60 + times.minute).to_numpy() + step_minutes / 2
    minutes += pvlib.solarposition.equation_of_time_spencer71(times.day_of_year.to_numpy())
    account = site.accounts[modules.ghi]
    if account["sampled_hours"] is not None:
        minutes += 60 * account["sampled_hours"] - account["step_minutes"] / 2
    centre = _centre(minutes / 60 + modules.longitude / 15, site.series[modules.ghi])
    # Over a few days, cloudy mornings can move the centre by an hour.
    allowed = 0.6 if len(times) * step_minutes >= 14 * DAY_MINUTES else 1.5
    if centre is not None and abs(centre - 12) > allowed:
        yield (
            f"series '{modules.ghi}' is centred {abs(centre - 12):.1f} h "
            f"{'after' if centre > 12 else 'before'} solar noon at longitude "
            f"{modules.longitude:g}. Are its timezone and stamp, and the longitude, right?"
        )


def _against_the_clock(device: Generator, inputs: Inputs) -> Iterator[str]:
    name, timeline = inputs.name, inputs.timeline
    kw = np.full(timeline.rows, device.available_kw(inputs), dtype=np.float64)
    night = (timeline.minute >= 23 * 60) | (timeline.minute < 2 * 60)
    centre = _centre(timeline.minute / 60 + inputs.hours / 2, kw)
    if night.any() and (mean := kw[night].mean()) > 0.02 * kw.mean():
        yield f"{name} gives {mean:.3g} kW around midnight. Is the time zone right?"
    elif centre is not None and not LOCAL_NOON[0] <= centre <= LOCAL_NOON[1]:
        hour, minute = divmod(round(60 * centre), 60)
        yield f"{name}'s output is centred on {hour:02}:{minute:02}. Is the time zone right?"
