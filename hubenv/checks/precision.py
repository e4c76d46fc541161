"""Telling a hub whose numbers are too far apart for floating point from a fault of ours."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hubenv.base.arrays import Number
from hubenv.base.errors import HubError
from hubenv.base.limits import SPREAD
from hubenv.hub.hub import Hub
from hubenv.model.episodes import Episode
from hubenv.model.inputs import Inputs
from hubenv.model.quantities import quantities_of


def explained(failure: RuntimeError, hub: Hub, episodes: Sequence[Episode]) -> Exception:
    """A solver's failure as the user's mistake, if the hub's numbers account for it."""
    sizes = []
    for key, values in _numbers(hub, episodes):
        present = np.abs(np.extract(np.isfinite(values) & (np.asarray(values) != 0), values))
        sizes += [(float(end(present)), key) for end in (np.min, np.max) if present.size]
    (least, small), (most, large) = min(sizes), max(sizes)
    if most < SPREAD * least:
        return failure
    return HubError(
        f"the hub's numbers are too far apart to solve: {large} is {most:g}, and {small} is "
        f"{least:g}. Check their units, omit a limit that stands for none, and write 0 for "
        "what is negligible."
    )


def _numbers(hub: Hub, episodes: Sequence[Episode]) -> Iterator[tuple[str, Number]]:
    timeline = hub.timeline(episodes)
    yield "a step in hours", timeline.step_hours
    keys = hub.model_dump(include={"carbon_price", "penalties", "devices"})
    for key, value in keys.items():
        yield from _written(key, value)
    for name, device in hub.devices.items():
        inputs = Inputs(name, device, timeline)
        yield from ((f"devices.{name}.{key}", inputs[key]) for key, _, _ in quantities_of(device))


def _written(key: str, value: Any) -> Iterator[tuple[str, float]]:
    if isinstance(value, dict):
        for name, each in value.items():
            yield from _written(f"{key}.{name}", each)
    elif isinstance(value, list | tuple):
        for each in value:
            yield from _written(key, each)
    elif isinstance(value, float):
        yield key, value
