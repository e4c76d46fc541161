"""Hashes of a hub and of its data that are the same on machines whose last bits differ."""

import hashlib
from collections.abc import Iterable

import numpy as np
from pydantic_core import to_json

from hubenv.hub.hub import Hub
from hubenv.model.episodes import Episode

_SHIFT = (3 - 5**0.5) / 2
"""Moves values away from zero, where rounding decides the sign, and off float32's ties."""


def data_digest(episodes: Iterable[Episode]) -> str:
    """Of the dates, and of the series and their forecasts to about seven digits.

    Sines and exponentials, as in PV output and the presets' noise, round differently by processor.
    """
    digest = hashlib.sha256()
    for episode in episodes:
        digest.update(episode.times.astype("datetime64[s]").tobytes())
        for name in sorted(episode.series):
            for values in (episode.series[name], episode.expected[name]):
                size = min(np.abs(values).max(), 1.0)
                digest.update(name.encode() + (values + _SHIFT * size).astype("<f4").tobytes())
        for cars in episode.sessions.values():
            digest.update(cars.tobytes())
    return digest.hexdigest()


def fingerprint_of(hub: Hub) -> str:
    """Of all that decides a step's result. Names and the places of files do not."""
    ignored = {"name", "description", "currency", "variants", "series", "scaling_from"}
    keys = hub.model_dump(exclude=ignored)
    for device in keys["devices"].values():
        device.pop("sessions", None)  # They are in the episodes.
    data = data_digest(episode for split in hub.splits for episode in hub.episodes(split))
    return hashlib.sha256(to_json([keys, data], fallback=repr)).hexdigest()[:16]
