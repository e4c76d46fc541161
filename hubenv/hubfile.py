"""Reading hub files and presets."""

import codecs
import os
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from hubenv.errors import HubError, suggest
from hubenv.hub import Hub
from hubenv.presets import PRESETS

HubSource = Hub | str | os.PathLike[str]


def list_presets() -> dict[str, str]:
    """The name of each built-in hub, with a line about it."""
    return {name: str(_read(path).get("description", "")) for name, path in PRESETS.items()}


def load(source: HubSource) -> Hub:
    """The hub with this preset name, or in this TOML file. A `Hub` is returned as it is.

    `"district:bare"` is the variant `bare` of the hub `district`.
    """
    if isinstance(source, Hub):
        return source
    if not isinstance(source, str | os.PathLike):
        raise HubError(f"a hub is a Hub, a preset's name or a path, not {type(source).__name__}.")
    path = PRESETS[source] if isinstance(source, str) and source in PRESETS else Path(source)
    if path.is_dir():
        raise HubError(f"{path} is a folder. Name the hub file in it, such as {path / 'hub.toml'}.")
    if not path.exists():
        whole, colon, variant = str(source).rpartition(":")
        if colon and (whole in PRESETS or Path(whole).is_file()):
            return load(whole).variant(variant)
        hint = "" if path.suffix else f" Nor is it a preset. {suggest(str(source), PRESETS)}"
        raise HubError(f"{source}: there is no such hub file.{hint}")
    keys = {"name": path.stem, **_read(path)}
    _anchor_paths(keys.get("series"), path.absolute().parent)
    try:
        return Hub(**keys)
    except HubError as error:
        raise HubError(f"{source}: {error}") from None


def _read(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if wide else "utf-8-sig")
        return tomllib.loads(text)
    except OSError as error:
        raise HubError(f"{path}: cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise HubError(f"{path}: line {line} is not UTF-8 text. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise HubError(f"{path}: is not valid TOML: {error}.{_cause(text, str(error))}") from None


def _cause(text: str, error: str) -> str:
    """What an editor or a habit from elsewhere has done at the place of a TOML error."""
    if "escape" in error.lower() or "hex value" in error:
        return " Write paths with / or in single quotes."
    place = re.search(r"line (\d+), column (\d+)", error)
    lines = text.split("\n")
    line = lines[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    at = line[int(place[2]) - 1 :][:1] if place else ""
    if at and at not in " \t" and unicodedata.category(at) in ("Zs", "Cf"):
        return f" There is a {unicodedata.name(at).lower()} here. Type a plain space, or delete it."
    if at in ("\u2212", "\u2013"):
        return " This is a typographic dash. Type a plain minus sign."
    if re.search("[\u2018-\u201f\u00ab\u00bb]", line.partition("#")[0]):
        return ' The line has curly quotes. Type straight ones: ".'
    if comma := re.search(r"= *(-?\d+),(\d+)", line):
        return f" Numbers take a decimal point and no comma: {comma[1]}.{comma[2]}."
    return ""


def _anchor_paths(table: Any, folder: Path) -> None:
    """Paths in a hub file are relative to the file."""
    if isinstance(table, dict):
        for key, value in table.items():
            if key == "file" and isinstance(value, str):
                path = Path(value).expanduser()
                if not (folder / path).exists():  # It may have been written on Windows.
                    path = Path(value.replace("\\", "/")).expanduser()
                table[key] = folder / path
            _anchor_paths(value, folder)
