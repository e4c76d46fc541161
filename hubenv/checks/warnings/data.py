"""Likely mistakes in series, forecasts, dates and episodes."""

from collections.abc import Iterator

import numpy as np

from hubenv.hub.hub import Hub, site_of
from hubenv.model.blocks import Model
from hubenv.model.quantities import TEMPERATURE, quantities_of
from hubenv.model.timeline import DAY_MINUTES, Days, Timeline
from hubenv.model.timetables import Period, Timetable
from hubenv.reading.meters import LEAP_NOTE
from hubenv.reading.providers.citylearn import NO_DATES
from hubenv.reading.untimed import FROM_NEW_YEAR


def data_warnings(hub: Hub, model: Model) -> Iterator[str]:
    """A sentence for each."""
    yield from _series(hub)
    yield from _forecasts(hub, model.timeline)
    yield from _dates(hub, model.timeline)
    if not hub.continuous:
        yield from _episodes(hub, model)
    for split in ("train", "validation", "test"):
        if split not in hub.splits:
            yield f"the {split} split is empty."


def _series(hub: Hub) -> Iterator[str]:
    site, uses = site_of(hub), hub.series_uses()
    accounts = site.accounts if site else {}
    forecasts = {hub.series.about(name).forecast for name in uses}
    for name in sorted(hub.series.named.keys() - uses.keys() - accounts.keys() - forecasts):
        yield f"no device uses [series.{name}]."
    undated = {n: a["from"] for n, a in accounts.items() if NO_DATES in " ".join(a["notes"])}
    late = [name for name, first in undated.items() if "-01-01 " not in first]
    for name, account in accounts.items():
        for note in account["notes"]:
            if note.startswith(LEAP_NOTE):
                yield f"series '{name}': {note}"
            elif late and FROM_NEW_YEAR in note:
                yield (
                    f"series '{name}' has no times, and was taken to start on 1 January, but "
                    f"'{late[0]}' starts at {undated[late[0]]}. If their rows go together, set "
                    "start in both."
                )
        minutes = account["step_minutes"]
        if name in uses and uses[name][1].unit == "kW" and not account["unit"] and minutes != 60:
            yield (
                f"series '{name}' states no unit, and was taken as kW. Is it kWh in each "
                f"{minutes:g} minutes? Set unit in [series.{name}]."
            )


def _forecasts(hub: Hub, timeline: Timeline) -> Iterator[str]:
    for name, (_, role) in hub.series_uses().items():
        if not hub.series.about(name).forecast:
            continue
        actual, expected = timeline.series(name), timeline.expected(name)
        true, told = np.abs(actual).mean(), np.abs(expected).mean()
        # Temperatures have no natural zero, so their ratio says nothing.
        far = (
            abs(true - told) > 10 if role is TEMPERATURE else max(true, told) > 2 * min(true, told)
        )
        if np.ptp(actual) and np.allclose(expected, actual, rtol=1e-6, atol=0):
            yield f"the forecast of '{name}' equals its true values, so agents see the future."
        elif far:
            yield (
                f"the forecast of '{name}' has a mean of {expected.mean():.4g}, and the series "
                f"one of {actual.mean():.4g}. Are their units right?"
            )


def _dates(hub: Hub, timeline: Timeline) -> Iterator[str]:
    first, last = (day.astype("datetime64[D]") for day in np.sort(timeline.times)[[0, -1]])
    for name, device in hub.devices.items():
        periods = [
            (key, period)
            for key, source, _ in quantities_of(device)
            if isinstance(source, Timetable)
            for period, _ in source.rules
        ]
        if window := getattr(device, "window", None):
            periods.append(("window", Period.parse(window)))
        for label, charge in (getattr(device, "demand_charges", None) or {}).items():
            periods.append((f"demand_charges.{label}.window", Period.parse(charge.window)))
        for key, period in periods:
            if period.misses(timeline.times):
                yield (
                    f"{name}.{key} has a date in '{period.text}' that covers no step. The "
                    f"episodes lie between {first} and {last}."
                )


def _episodes(hub: Hub, model: Model) -> Iterator[str]:
    minutes = hub.episode_steps * hub.step_minutes
    if hub.episode_steps == 24 and minutes < DAY_MINUTES:
        yield (
            f"an episode of 24 steps lasts only {minutes / 60:g} hours. For a day, set "
            f"episode_steps = {DAY_MINUTES // hub.step_minutes}."
        )
    daily = [s.inflow.device for s in model.stocks if s.periods is model.timeline.days]
    if daily and minutes % DAY_MINUTES:
        yield f"the episode ends within a day, which {', '.join(daily)} counts as a whole one."
    for stock in model.stocks:
        days, episodes = stock.periods, model.timeline.episodes
        if isinstance(days, Days) and days is not model.timeline.days:
            cut = days.partial & (days.reduce(np.maximum, stock.inflow.high) > 0)
            if (cut & episodes.opens).any() and (cut & episodes.closes).any():
                yield (
                    f"episodes cut the days of {stock.inflow.device} in two, and each part counts "
                    "as a day. With dated series, set continuous = true."
                )
