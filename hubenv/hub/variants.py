"""A hub with some devices dropped or some keys changed."""

import copy
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from pydantic import Field

from hubenv.base.errors import HubError, suggest
from hubenv.base.params import Params


class Variant(Params):
    """`[variants.NAME]`: a named case of the hub."""

    description: str = ""
    """One line about the case."""
    drop: tuple[str, ...] = ()
    """The devices that it lacks."""
    change: dict[str, Any] = Field(default_factory=dict)
    """New values by dotted key, such as `"battery.capacity_kwh" = 50`."""
    keep_scaling: bool | None = None
    """If true, observations and value mode's actions are scaled as in the unchanged hub."""


def edit(
    keys: dict[str, Any], drop: Iterable[str], change: Mapping[str, Any], top_level: Collection[str]
) -> None:
    """Apply drops and changes to the keys of a hub, in place.

    A dotted key starts with a top-level key or with a device's name. A value of None restores the
    key's default, and a table with a `kind` adds or replaces a whole device.
    """
    devices = keys["devices"]
    for name in [drop] if isinstance(drop, str) else drop:
        if devices.pop(name, None) is None:
            raise HubError(f"there is no device '{name}' to drop. {suggest(name, devices)}")
    for dotted, value in change.items():
        path = dotted.split(".")
        if path[0] in devices or (path[0] not in top_level and _is_device(value)):
            path.insert(0, "devices")
        elif path[0] not in top_level:
            hint = suggest(path[0], [*devices, *top_level])
            raise HubError(f"cannot change '{dotted}': there is no device or key so named. {hint}")
        _put(keys, path, value)


def refuse_loss(key: str, old: Any, new: Any) -> None:
    """Refuse a table that may be an unquoted dotted key, if it would drop keys of the old one."""
    if isinstance(old, dict) and isinstance(new, dict):
        if lost := [name for name in old if name not in new]:
            whole = f' To replace it all: "{key}" = {{ ... }}' if "." in key else ""
            raise HubError(
                f"the change would replace all of '{key}', and so drop its '{lost[0]}'. To change "
                f'one key, put its whole name in quotes: "{key}.{next(iter(new), lost[0])}" = ...'
                + whole
            )
        for name, each in old.items():
            refuse_loss(f"{key}.{name}", each, new[name])


def _is_device(value: Any) -> bool:
    return "kind" in value if isinstance(value, dict) else hasattr(value, "kind")


def _put(keys: dict[str, Any], path: list[str], value: Any) -> None:
    table = keys
    for depth, name in enumerate(path[:-1]):
        if depth == 1 and path[0] == "devices" and name not in table:
            raise HubError(f"there is no device '{name}' to change. {suggest(name, table)}")
        table = table.setdefault(name, {})
        if not isinstance(table, dict):
            raise HubError(f"cannot change '{'.'.join(path)}': '{name}' is not a table.")
    if value is None:
        table.pop(path[-1], None)
    elif (
        len(path) == 2 and path[0] == "devices" and isinstance(value, dict) and "kind" not in value
    ):
        # TOML reads an unquoted `battery.capacity_kwh = 50` as a table of one key.
        for key, each in value.items():
            refuse_loss(f"{path[1]}.{key}", table.get(path[1], {}).get(key), each)
            _put(keys, [*path, key], each)
    else:
        table[path[-1]] = copy.deepcopy(value)
