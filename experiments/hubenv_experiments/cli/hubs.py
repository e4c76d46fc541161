"""The hub that `HUB`, `--drop` and `--set` describe."""

from __future__ import annotations

import tomllib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hubenv import Hub


def load_hub(source: str, drop: list[str] | None, changes: list[str] | None) -> Hub:
    """Load a hub, less the dropped devices and with each `KEY=VALUE` applied."""
    from hubenv import HubError, load

    hub = load(source)
    if not drop and not changes:
        return hub
    try:
        return hub.variant(drop=drop or (), change=dict(map(_change, changes or ())))
    except HubError as error:
        raise HubError(f"{source}, after --drop and --set: {error}") from None


def hub_arguments(source: str, drop: list[str] | None, changes: list[str] | None) -> list[str]:
    """The same hub, as words of another command."""
    options = [("--drop", each) for each in drop or ()] + [("--set", e) for e in changes or ()]
    return [source, *(word for option in options for word in option)]


def _change(text: str) -> tuple[str, Any]:
    """A value is written as in a hub file. Quotes around a name may be left out."""
    from hubenv import HubError

    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise HubError(f"'{text}' is not KEY=VALUE, as in battery.capacity_kwh=50.")
    if not value:
        return key, None
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError as error:
        if value[0] in "[{\"'":
            raise HubError(f"the value of {key} is not valid TOML: {error}.") from None
        return key, value
