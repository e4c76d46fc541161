"""What was read from a hub file, and what in it looks like a slip."""

from typing import Any

import numpy as np

from hubenv.hub import Hub
from hubenv.interface import interface_of
from hubenv.model.blocks import Model
from hubenv.model.build import supplied_carriers
from hubenv.observations import Observed, observed_series


def summarise(hub: Hub) -> dict[str, Any]:
    """A hub's devices, series, splits and actions, with warnings, as plain JSON values."""
    episodes = {id(each): each for split in hub.splits for each in hub.episodes(split)}
    model = hub.model(list(episodes.values()))
    return {
        "name": hub.name,
        "currency": hub.currency,
        "step_minutes": hub.step_minutes,
        "episode_steps": hub.episode_steps,
        "carriers": list(hub.carriers),
        "devices": [
            {"name": name, "kind": device.kind, "carriers": _carriers_of(model, name)}
            for name, device in hub.devices.items()
        ],
        "series": [_describe(each) for each in observed_series(hub, model.timeline)],
        "splits": {split: len(hub.episodes(split)) for split in hub.splits},
        "actions": [entry.name for entry in interface_of(hub).actions],
        "warnings": _warnings(hub, model),
    }


def _carriers_of(model: Model, device: str) -> list[str]:
    used = {name for flow in model.flows if flow.device == device for name in flow.terms}
    return [name for name in model.carriers if name in used]


def _describe(series: Observed) -> dict[str, Any]:
    hours = series.published_hours
    known = "always" if hours == np.inf else f"published {hours:g} h ahead" if hours else "forecast"
    values = series.actual[np.isfinite(series.actual)]
    low, mean, high = (float(f(values)) if len(values) else None for f in (np.min, np.mean, np.max))
    return {"name": series.name, "min": low, "mean": mean, "max": high, "known": known}


def _warnings(hub: Hub, model: Model) -> list[str]:
    found = []
    supplied = supplied_carriers(hub.devices)
    for carrier in model.carriers:
        users = {f.device for f in model.flows if carrier in f.terms and f.device in hub.devices}
        if carrier not in supplied:
            found.append(
                f"nothing supplies '{carrier}', so {', '.join(sorted(users))} cannot use it."
            )
        elif len(users) == 1:
            found.append(f"only {users.pop()} is on '{carrier}'. Is the carrier misspelt?")
    unused = hub.series.named.keys() - hub.series_uses().keys()
    found += [f"no device uses [series.{name}]." for name in sorted(unused)]
    empty = [split for split in ("train", "validation", "test") if split not in hub.splits]
    return found + [f"the {split} split is empty." for split in empty]
