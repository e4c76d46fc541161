"""The hub that `HUB`, `--drop` and `--set` describe."""

from __future__ import annotations

import os
import tomllib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hubenv import Hub


def load_hub(
    source: str, drop: list[str] | None, changes: list[str] | None, *, keep_scaling: bool = False
) -> Hub:
    """Load a hub, less the dropped devices and with each `KEY=VALUE` applied."""
    from hubenv import HubError, load

    hub = load(source)
    if keep_scaling and not os.path.exists(source) and ":" in source:  # noqa: PTH110
        whole, _, variant = source.rpartition(":")
        hub = load(whole).variant(variant, keep_scaling=True)
    if not drop and not changes:
        return hub
    try:
        change = dict(map(_change, changes or ()))
        return hub.variant(drop=drop or (), change=change, keep_scaling=keep_scaling)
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
