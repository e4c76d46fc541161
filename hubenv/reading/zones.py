"""Time zones by name, and what a file says about its own."""

import datetime as dt
import re
from dataclasses import dataclass
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from hubenv.base.errors import HubError, suggest

# Hours ahead of UTC. IST is left out: it is India's, Ireland's and Israel's.
ABBREVIATIONS: dict[str, float] = {
    "Z": 0,
    "UTC": 0,
    "GMT": 0,
    "BST": 1,
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "EST": -5,
    "EDT": -4,
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "HST": -10,
    "JST": 9,
    "KST": 9,
    "AWST": 8,
    "ACST": 9.5,
    "ACDT": 10.5,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
}
# For each zone: its standard time first, then the names that imply summer time.
_FAMILIES = {
    "Europe/Brussels": ("CET", "CEST"),
    "Europe/Berlin": ("MEZ", "MESZ"),
    "Europe/Helsinki": ("EET", "EEST"),
    "Europe/Lisbon": ("WET", "WEST"),
    "Europe/London": ("GMT", "BST"),
    "America/New_York": ("EST", "EDT", "EPT"),
    "America/Chicago": ("CST", "CDT", "CPT"),
    "America/Denver": ("MST", "MDT", "MPT"),
    "America/Los_Angeles": ("PST", "PDT", "PPT"),
    "Australia/Sydney": ("AEST", "AEDT"),
    "Pacific/Auckland": ("NZST", "NZDT"),
}
_FIXED = r"(?:UTC|GMT)? ?([-+\u2212]) ?(\d\d?)(?::?([0-5]\d))?"


@dataclass(frozen=True)
class Zone:
    """A clock, and its name in words."""

    clock: dt.tzinfo
    words: str
    or_else: dt.tzinfo | None = None
    """Files say "CET" both for the fixed offset and for this zone, which has summer time."""


def fixed(seconds: float) -> Zone:
    """The zone that is always this far ahead of UTC."""
    clock = dt.timezone(dt.timedelta(seconds=round(seconds)))
    return Zone(clock, str(clock))


@cache
def _names() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones() - {"localtime"}}


def named(name: str) -> Zone:
    """The zone of an IANA name or a fixed offset."""
    text = name.strip()
    if text.upper() in ("UTC", "GMT", "Z"):
        return fixed(0)
    if (match := re.fullmatch(_FIXED, text, re.IGNORECASE)) and int(match[2]) <= 14:
        seconds = int(match[2]) * 3600 + int(match[3] or 0) * 60
        return fixed(seconds if match[1] == "+" else -seconds)
    if known := _names().get(text.casefold()):
        return Zone(ZoneInfo(known), known)
    cities = {each.rpartition("/")[2]: full for each, full in _names().items()}
    hint = suggest(cities.get(text.casefold(), text), _names().values())
    raise HubError(
        f"timezone '{name}' is not known. {hint + ' ' if hint.startswith('Did') else ''}"
        'Give a name such as "Europe/Berlin" or a fixed offset such as "+01:00".'
    )


def mentioned(text: str) -> Zone | None:
    """The zone that a header or a remark names."""
    for name in re.findall(r"[A-Za-z]+(?:/[\w+-]+)+", text):
        if name.casefold() in _names():
            return named(name)
    offset = re.search(rf"(?=UTC|GMT){_FIXED}", text, re.IGNORECASE)
    if offset and int(offset[2]) <= 14:
        # Windows lists zones as "(UTC+01:00) Amsterdam, Berlin", and those have summer time.
        listed = text[: offset.start()].endswith("(") and re.match(r"\) \w", text[offset.end() :])
        return None if listed else named(offset[0])
    words = set(re.findall("[A-Z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).upper()))
    # In lower case, these are also ordinary words.
    words -= {word for word in ("WEST", "WET", "EST") if word not in text}
    for zone, (standard, *summer) in _FAMILIES.items():
        if words & set(summer) and (standard in words or words & set(summer[1:])):
            return Zone(ZoneInfo(zone), f"{standard}/{summer[0]}")
    if words & {"UTC", "GMT"} and "BST" not in words:
        return fixed(0)
    # CST alone may be China's or Cuba's.
    for word in sorted(words & ABBREVIATIONS.keys() - {"Z", "CST"}):
        family = [ZoneInfo(zone) for zone, names in _FAMILIES.items() if word in names]
        offset_only = fixed(ABBREVIATIONS[word] * 3600)
        return Zone(offset_only.clock, offset_only.words, family[0] if family else None)
    return None
