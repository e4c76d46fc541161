"""A Gymnasium environment for energy hubs. Importing it registers the environments."""

import gymnasium

from hubenv.base.errors import HubError
from hubenv.checks.auditing import Audit, audit
from hubenv.envs.single import HubEnv
from hubenv.envs.vector import HubVectorEnv
from hubenv.hub.hub import Hub
from hubenv.hub.loading import list_presets, load
from hubenv.model.episodes import Episode
from hubenv.presets import EVERY_PRESET as _PRESETS
from hubenv.reading import read_series
from hubenv.simulation.state import State

__all__ = [
    "Audit",
    "Episode",
    "Hub",
    "HubEnv",
    "HubError",
    "HubVectorEnv",
    "State",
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
