"""What was read from a hub file, and what in it looks like a mistake."""

from typing import Any

import numpy as np

from hubenv.checks.warnings import likely_mistakes
from hubenv.hub.hub import Hub, site_of
from hubenv.model.blocks import Model
from hubenv.observation.entries import Observed, observed_series
from hubenv.observation.scaling import scaling_of


def summarise(hub: Hub) -> dict[str, Any]:
    """A hub's devices, series, splits and actions, with warnings, as plain JSON values."""
    episodes = {id(each): each for split in hub.splits for each in hub.episodes(split)}
    model = hub.model(list(episodes.values()))
    site, series, uses = site_of(hub), observed_series(hub, model.timeline), hub.series_uses()
    for name in hub.drawn_values:
        values = model.timeline.series(name)
        series.append(Observed(name, uses[name][1], values, values, np.inf, 0.0))
    return {
        "name": hub.name,
        "currency": hub.currency,
        "step_minutes": hub.step_minutes,
        "episode_steps": hub.episode_steps,
        "continuous": hub.continuous,
        "carriers": list(hub.carriers),
        "devices": [
            {"name": name, "kind": device.kind, "carriers": _carriers_of(model, name)}
            for name, device in hub.devices.items()
        ],
        "series": [_describe(hub, each) for each in series],
        "clock": site.clock if site else None,
        "files": [{"name": name, **each} for name, each in site.accounts.items()] if site else [],
        "splits": {split: len(hub.episodes(split)) for split in hub.splits},
        "runs": {split: _runs(hub, split) for split in hub.splits if hub.continuous},
        "actions": [entry.name for entry in scaling_of(hub).actions] or ["none"],
        "warnings": likely_mistakes(hub, model),
    }


def _runs(hub: Hub, split: str) -> list[dict[str, Any]]:
    return [
        {"from": str(run.times[0]), "to": str(run.times[-1]), "steps": run.steps}
        for run in hub.episodes(split)
    ]


def _carriers_of(model: Model, device: str) -> list[str]:
    used = {name for flow in model.flows if flow.device == device for name in flow.terms}
    return [name for name in model.carriers if name in used]


def _describe(hub: Hub, series: Observed) -> dict[str, Any]:
    hours = series.published_hours
    known = "always" if hours == np.inf else f"published {hours:g} h ahead" if hours else "forecast"
    known = f"next day from {series.published_at}" if series.published_at else known
    known = "drawn for each episode" if series.name in hub.drawn_values else known
    values = series.actual[np.isfinite(series.actual)]
    low, mean, high = (float(f(values)) if len(values) else None for f in (np.min, np.mean, np.max))
    numbers = {"min": low, "mean": mean, "max": high}
    numbers["forecast_error"] = None
    if hub.series.about(series.name).forecast:
        numbers["forecast_error"] = float(np.abs(series.expected - series.actual).mean())
    return {"name": series.name, "unit": series.role.unit, **numbers, "known": known}
