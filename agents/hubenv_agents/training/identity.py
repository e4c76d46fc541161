"""What makes two training runs the same run, and how two differ."""

import json
import reprlib
from typing import Any

from hubenv import Hub
from hubenv.hub.fingerprint import data_digest
from hubenv_agents.policies.record import Record

_UNSET = "unset"


def identity_of(hub: Hub, record: Record) -> dict[str, Any]:
    """Plain data, with the likeliest causes of a difference first."""
    identity = {
        "agent": record.agent,
        "seed": record.seed,
        "hub": {"name": hub.name, **record.hub},
        "settings": record.settings,
        "checksum of the data": _checksum(hub),
        "versions": record.versions,
        "actions": [entry.name for entry in record.interface.actions],
        "observations": dict(enumerate(entry.name for entry in record.interface.observations)),
    }
    return dict(json.loads(json.dumps(identity)))


def difference(then: Any, now: Any, key: str = "") -> str | None:
    """The first key in which two identities differ, with both values."""
    if isinstance(then, dict) and isinstance(now, dict):
        found = (
            difference(then.get(name, _UNSET), now.get(name, _UNSET), f"{key}.{name}".lstrip("."))
            for name in {**now, **then}
        )
        return next(filter(None, found), None)
    if then == now:
        return None
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return difference(dict(enumerate(then)), dict(enumerate(now)), key)
    return f"its {key} is {reprlib.repr(then)}, not {reprlib.repr(now)}"


def _checksum(hub: Hub) -> str:
    """Of what training sees. A hub's description names its files, but they can be edited."""
    seen = [split for split in ("train", "validation") if split in hub.splits]
    return data_digest(episode for split in seen for episode in hub.episodes(split))[:16]
