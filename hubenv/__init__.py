"""A Gymnasium environment for energy hubs. Importing it registers the environments."""

import gymnasium

from hubenv.auditing import Audit, audit
from hubenv.env import HubEnv
from hubenv.episodes import Episode
from hubenv.errors import HubError
from hubenv.hub import Hub
from hubenv.hubfile import list_presets, load
from hubenv.presets import PRESETS as _PRESETS
from hubenv.reading import read_series
from hubenv.vector import HubVectorEnv

__all__ = [
    "Audit",
    "Episode",
    "Hub",
    "HubEnv",
    "HubError",
    "HubVectorEnv",
    "audit",
    "list_presets",
    "load",
    "read_series",
]

for _name in ("hub", *_PRESETS):
    gymnasium.register(
        f"hubenv/{_name.title().replace('-', '')}-v0",
        entry_point="hubenv:HubEnv",
        vector_entry_point="hubenv:HubVectorEnv",
        kwargs={"hub": _name} if _name in _PRESETS else {},
    )
