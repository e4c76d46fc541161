"""Reading hub files and presets."""

import codecs
import os
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from hubenv.base import limits
from hubenv.base.errors import HubError, suggest
from hubenv.hub.hub import Hub
from hubenv.presets import EVERY_PRESET, PRESETS, REAL

HubSource = Hub | str | os.PathLike[str]

# The parser's time and memory grow with the square of a dotted key's parts.
_KEY_PART = r"""\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(f"(?:{_KEY_PART}){{{limits.NESTING}}}")
_KEY_MARK = re.compile(r"""=|[.\[][ \t]*+[A-Za-z_"']""")
_FILE_KEY = re.compile(
    r"(variants\..*\.change\.)?(series\.(.*\.)?file|.*\.sessions(\.file)?)", re.DOTALL
)


def list_presets(*, real: bool = False) -> dict[str, str]:
    """The name of each built-in hub that needs no download, with a line about it.

    With `real`, the real benchmarks instead, whose data is downloaded when they are first loaded.
    """
    presets = REAL if real else PRESETS
    return {name: str(_read(path).get("description", "")) for name, path in presets.items()}


def load(source: HubSource) -> Hub:
    """The hub with this preset name, or in this TOML file. A `Hub` is returned as it is.

    `"district:bare"` is the variant `bare` of the hub `district`.
    """
    if isinstance(source, Hub):
        return source
    if not isinstance(source, str | os.PathLike):
        raise HubError(f"a hub is a Hub, a preset's name or a path, not {type(source).__name__}.")
    path = _path_of(source)
    # Unlike Path's, these checks take a name that is too long for the system as missing.
    if os.path.isdir(path):  # noqa: PTH112
        raise HubError(f"{path} is a folder. Name the hub file in it, such as {path / 'hub.toml'}.")
    if not os.path.exists(path):  # noqa: PTH110
        whole, colon, variant = str(source).rpartition(":")
        if colon and (whole in EVERY_PRESET or os.path.isfile(whole)):  # noqa: PTH113
            return load(whole).variant(variant)
        hint = "" if path.suffix else f" Nor is it a preset. {suggest(str(source), EVERY_PRESET)}"
        raise HubError(f"{source}: there is no such hub file.{hint}")
    keys = {"name": path.stem, **_read(path)}
    try:
        limits.check_tree(keys)
        _anchor_paths(keys, path.absolute().parent)
        return Hub(**keys)
    except HubError as error:
        raise HubError(f"{source}: {error}") from None


def _path_of(source: str | os.PathLike[str]) -> Path:
    """A user's own file that has a real benchmark's name is theirs, as it was in release 0.1.0."""
    if not isinstance(source, str) or (source in REAL and os.path.isfile(source)):  # noqa: PTH113
        return Path(source)
    return EVERY_PRESET.get(source, Path(source))


def _read(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(limits.HUB_FILE_BYTES + 1)
        if len(data) > limits.HUB_FILE_BYTES:
            raise HubError(
                f"{path}: is larger than the limit of {limits.HUB_FILE_BYTES:,} bytes for a hub "
                "file. Put long lists in a series file."
            )
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except OSError as error:
        raise HubError(f"{path}: cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise HubError(f"{path}: line {line} is not UTF-8 text. Save the file as UTF-8.") from None
    # A rough count, with room for parts that keys share, spares the parser minutes.
    if len(_KEY_MARK.findall(re.sub("#.*", "", text))) > 5 * limits.KEYS:
        raise HubError(f"{path}: has more keys than the limit of {limits.KEYS:,}.")
    too_deep = f"{path}: tables and lists nest deeper than the limit of {limits.NESTING}."
    if _DEEP_KEY.search(text):
        raise HubError(too_deep)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise HubError(f"{path}: is not valid TOML: {error}.{_cause(text, str(error))}") from None
    except RecursionError:
        raise HubError(too_deep) from None
    except ValueError:  # Python's own limit on the digits of an integer.
        raise HubError(f"{path}: a number is larger than {limits.LARGEST:g}.") from None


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


def _anchor_paths(table: dict[str, Any], folder: Path, within: str = "") -> None:
    """Paths in a hub file are relative to the file, in its variants too."""
    for key, value in table.items():
        if isinstance(value, dict):
            _anchor_paths(value, folder, f"{within}{key}.")
        elif isinstance(value, str) and _FILE_KEY.fullmatch(within + key):
            if "\0" in value:  # No system call takes it, and validation says why.
                continue
            path = folder / os.path.expanduser(value)  # noqa: PTH111  (Path's fails on "~typo")
            if not os.path.exists(path):  # noqa: PTH110
                # It may have been written on Windows.
                path = folder / os.path.expanduser(value.replace("\\", "/"))  # noqa: PTH111
            table[key] = str(path)
