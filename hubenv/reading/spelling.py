"""The spellings of dates, times of day and ranges of time.

A cell's shape is its text with every digit as 0. A column has few shapes, so each is matched once,
and the digits of all its cells are then cut out at the same places.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hubenv.reading.words import month_number
from hubenv.reading.zones import ABBREVIATIONS

Ints = NDArray[np.int64]

ABSENT = -(10**9)
_ZEROS = str.maketrans("123456789", "000000000")
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_YEAR = r"(?P<year>0000|00(?!:))(?!0)"
_WEEKDAY = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son)[a-z]*|mo|di|mi|do|fr|sa|so)\.?,? +"
)
_DATES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>0000)[-/.年] ?(?P<month>00?)[-/.月] ?(?P<day>00?)(?!0)[.日]?",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[t:_ -]00)",
        rf"(?P<first>00?)(?P<mark>[-/.]) ?(?P<second>00?)(?P=mark) ?{_YEAR}",
        rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
        rf"(?P<day>00?)(?:\.|st|nd|rd|th)?[-/ ]?(?:de )?{_NAME}(?:[-/, ]*(?:de )?{_YEAR})?",
        rf"{_NAME}[-/ ]+(?P<day>00?)(?!0)(?:st|nd|rd|th)?(?:[-/, ]+{_YEAR})?",
        r"(?P<first>00?)(?P<mark>[-/.])(?P<second>00?)\.?(?= +00?:00)",
    )
]
_JOINT = re.compile(r",? +(?:at |um |- )?|[t:_,-]")
_HALF = r" ?(?P<half>[ap])\.? ?m\b\.?"
_CLOCKS = [
    re.compile(pattern)
    for pattern in (
        (
            rf"(?P<hour>00?)[:h](?P<minute>00)(?::(?P<sec>00)(?:[.,](?P<tenth>0)0*)?)?"
            rf"(?:{_HALF}| uhr)?"
        ),
        rf"(?P<hour>00?){_HALF}",
        # These would be numbers, were there no date before them.
        r"(?P<hour>00?)\.(?P<minute>00)(?:\.(?P<sec>00))?",
        r"(?P<hour>00)(?:(?P<minute>00)(?P<sec>00)?)?(?![0:])",
    )
]
_OFFSET = re.compile(
    r" ?(?:utc|gmt)?(?P<sign>[-+])(?P<oh>00?)(?::?(?P<om>00))?(?![0:./-])(?: utc|\[[\w/]+\])?"
)
_LETTERS = re.compile(r" ?\(?(?P<zone>[a-z]{1,4})\b\)?")
_UNTIL = re.compile(r" ?(?:[-/~\u2013\u2014]|to|bis|until) ?")
_HOURS = re.compile(r"(?P<hour>00?) ?[-\u2013] ?(?P<end>00?)")
_DIGITS = ("year", "month", "day", "first", "second", "hour", "minute", "sec", "tenth", "oh", "om")


@dataclass
class Spelling:
    """Where the fields of one moment stand in a shape, and what its letters say."""

    spans: dict[str, tuple[int, int]] = field(default_factory=dict)
    letters: dict[str, str] = field(default_factory=dict)

    def take(self, match: re.Match[str]) -> int:
        for name, text in match.groupdict().items():
            if text is not None and name in _DIGITS:
                self.spans[name] = match.span(name)
            elif text is not None:
                self.letters[name] = text
        return match.end()

    @property
    def dated(self) -> bool:
        return "day" in self.spans or "first" in self.spans


@dataclass
class Fields:
    """The fields of a column of moments. `ABSENT` where a cell does not have one."""

    year: Ints
    month: Ints
    day: Ints
    seconds: Ints
    """Since midnight: 86,400 for 24:00, and -1 for a time of day that cannot be."""
    offset: Ints
    """Seconds ahead of UTC."""
    open_order: NDArray[np.bool_]
    """Where `day` and `month` are just the first and the second number."""
    dotted: bool = False
    short_year: bool = False
    abbreviations: set[str] = field(default_factory=set)

    @classmethod
    def empty(cls, count: int) -> "Fields":
        year, month, day, seconds, offset = np.full((5, count), ABSENT, np.int64)
        return cls(year, month, day, seconds, offset, np.zeros(count, bool))


def shape_of(text: str) -> str:
    """The text with every digit as 0."""
    return text.translate(_ZEROS)


def _date(shape: str, at: int, found: Spelling) -> int:
    if weekday := _WEEKDAY.match(shape, at):
        at = weekday.end()
    for pattern in _DATES:
        match = pattern.match(shape, at)
        if match and ("name" not in match.groupdict() or month_number(match["name"])):
            return found.take(match)
    return -1


def _clock(shape: str, at: int, found: Spelling, patterns: list[re.Pattern[str]]) -> int:
    for pattern in patterns:
        if match := pattern.match(shape, at):
            at = found.take(match)
            if offset := _OFFSET.match(shape, at):
                return found.take(offset)
            zone = _LETTERS.match(shape, at)
            if zone and zone["zone"] == "dst":  # It marks a repeated hour, as the order does.
                return zone.end()
            return found.take(zone) if zone and zone["zone"].upper() in ABBREVIATIONS else at
    return -1


def _moment(shape: str, at: int) -> tuple[Spelling, int]:
    """The moment that starts at `at`, and where it ends: -1 if there is none."""
    found = Spelling()
    if (end := _date(shape, at, found)) >= 0:
        joint = _JOINT.match(shape, end)
        return found, max(end, _clock(shape, joint.end(), found, _CLOCKS) if joint else -1)
    end = _clock(shape, at, found, _CLOCKS[:2])
    if end >= 0 and (joint := re.compile(",? +").match(shape, end)):
        end = max(end, _date(shape, joint.end(), found))
    return found, end


@lru_cache(maxsize=4096)
def spelled(shape: str) -> tuple[Spelling, ...]:
    """The one moment, or the two ends of the range, that a shape spells. Else nothing."""
    lower = shape.lower()
    if len(shape) > 90 or len(lower) != len(shape):
        return ()
    if hours := _HOURS.fullmatch(lower):
        return Spelling({"hour": hours.span("hour")}), Spelling({"hour": hours.span("end")})
    start, at = _moment(lower, 0)
    if at == len(lower):
        return (start,)
    if at > 0 and (until := _UNTIL.match(lower, at)):
        end, at = _moment(lower, until.end())
        if at == len(lower):
            return start, end
    return ()


def read_fields(cells: Sequence[str]) -> tuple[Fields, Fields]:
    """The fields of each cell's moment, and of its end if it is a range."""
    groups: dict[str, list[int]] = {}
    for row, cell in enumerate(cells):
        groups.setdefault(cell.translate(_ZEROS), []).append(row)
    start, end = Fields.empty(len(cells)), Fields.empty(len(cells))
    for shape, rows in groups.items():
        if spellings := spelled(shape):
            texts = np.array([cells[row] for row in rows], f"U{len(shape)}")
            digits = texts.view(np.int32).reshape(len(rows), -1) - ord("0")
            for spelling, fields in zip(spellings, (start, end), strict=False):
                _fill(fields, np.array(rows), spelling, digits)
    # "00:00-01:00" is spelt like an offset, but an offset does not move with the time of day.
    lengths = (-start.offset - start.seconds) % 86400
    if (start.offset != ABSENT).all() and (start.offset <= 0).all():
        moves = len(np.unique(start.offset)) > (1 if len(cells) <= 2 else 2)
        if moves and np.mean(lengths == np.median(lengths)) > 0.5:
            end.seconds, start.offset = -start.offset, np.full(len(cells), ABSENT)
    return start, end


def _fill(fields: Fields, rows: Ints, spelling: Spelling, digits: NDArray[np.int32]) -> None:
    spans, letters = spelling.spans, spelling.letters

    def number(name: str) -> Ints:
        start, end = spans.get(name, (0, 0))
        return digits[:, start:end] @ 10 ** np.arange(end - start - 1, -1, -1, dtype=np.int64)

    if "year" in spans:
        year = number("year")
        if spans["year"][1] - spans["year"][0] == 2:
            year += np.where(year < 70, 2000, 1900)
            fields.short_year = True
        fields.year[rows] = year
    if "first" in spans:
        fields.day[rows], fields.month[rows] = number("first"), number("second")
        fields.open_order[rows] = True
        fields.dotted = letters["mark"] == "."
    elif "day" in spans:
        fields.day[rows] = number("day")
        fields.month[rows] = month_number(letters.get("name", "")) or number("month")
    if "hour" in spans:
        hour, minute, second = number("hour"), number("minute"), number("sec")
        possible = (minute < 60) & (second <= 60) & (hour * 60 + minute <= 1440)
        if "half" in letters:
            possible &= (hour <= 12) | (letters["half"] == "p")
            hour = hour % 12 + 12 * (letters["half"] == "p")
        # A whole column of 59.999 seconds marks ends, which rounding would hide.
        ends = len(rows) == len(fields.seconds) and (second == 59).all()
        seconds = hour * 3600 + minute * 60 + second + ((number("tenth") >= 5) & (not ends))
        fields.seconds[rows] = np.where(possible, seconds, -1)
    if "sign" in letters:
        sign = -1 if letters["sign"] == "-" else 1
        fields.offset[rows] = sign * (number("oh") * 3600 + number("om") * 60)
    elif "zone" in letters:
        fields.abbreviations.add(letters["zone"].upper())
        fields.offset[rows] = round(ABBREVIATIONS[letters["zone"].upper()] * 3600)
