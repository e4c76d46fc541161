"""Times as people write them: "7-19", "mon-fri 06:30-22:00", "nov-mar sat,sun", "2024-03-05".

Days and months include both ends. With a date, hours across midnight run into the next day:
`2024-03-05 22-2` ends on 6 March. Without one or `day_starts`, `fri 22-2` is both ends of Friday.

Periods that contradict each other, or leave a gap without `other`, are errors. Episodes without
dates start on a Monday in January.
"""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hubenv.base.errors import HubError

DAYS = "monday tuesday wednesday thursday friday saturday sunday".split()  # noqa: SIM905
MONTHS = (  # noqa: SIM905
    "january february march april may june july august september october november december"
).split()
_GROUPS = {"weekday": "mon-fri", "weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}
_HOURS = re.compile(r"(\d\d?)(?::([0-5]\d))?-(\d\d?)(?::([0-5]\d))?")
_DATES = re.compile(r"(\d{4}-\d\d-\d\d)(?:\.\.(\d{4}-\d\d-\d\d))?")

Clause = dict[str, list[tuple[int, int]]]
"""Spans of hours, days, months or dates. Each runs up to its end, and may wrap around."""


@dataclass(frozen=True)
class Period:
    """The times that any of its clauses covers."""

    text: str
    clauses: tuple[Clause, ...] = field(compare=False)
    day_starts: int = 0
    """In minutes. If not at midnight, a night goes by its evening's weekday and month."""

    @classmethod
    def parse(cls, text: str, day_starts: int = 0) -> "Period":
        """Hours run from the first time up to the second. Other ranges include both ends."""
        parts = re.sub(r"\s*[-\u2013]\s*", "-", text.lower()).replace(",", " ").split(";")
        return cls(text, tuple(each for part in parts for each in _clauses(part, text)), day_starts)

    def covers(self, times: NDArray[np.datetime64], step_minutes: int) -> NDArray[np.bool_]:
        """Which of the steps that start at these local times lie inside the period."""
        covered = np.zeros(len(times), dtype=bool)
        for clause in self.clauses:
            if any(end % step_minutes for span in clause.get("hours", ()) for end in span):
                raise HubError(
                    f"'{self.text}' begins or ends inside a {step_minutes}-minute step. "
                    "Round it, or shorten step_minutes."
                )
            covered |= _covers(clause, times, nights=self.day_starts > 0)
        return covered

    @property
    def dated(self) -> bool:
        """Whether it names dates."""
        return any("dates" in clause for clause in self.clauses)

    def named_date(self, times: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
        """Each time's date, which is that of the evening in a night that the period names."""
        dates = times.astype("datetime64[D]")
        minute = (times - dates).astype("timedelta64[m]").astype(np.int64)
        night, nights = np.zeros(len(times), dtype=bool), self.day_starts > 0
        for clause in self.clauses:
            for start, end in clause.get("hours", ()):
                morning = (minute < end) & _covers(
                    {**clause, "hours": [(start, end)]}, times, nights
                )
                if end < start:
                    night |= morning
                elif start == 0 and end <= self.day_starts:  # A night may be written as two halves.
                    night |= morning & self.covers(dates - np.timedelta64(1, "m"), 1)
        return np.where(night, dates - np.timedelta64(1, "D"), dates)

    def misses(self, times: NDArray[np.datetime64]) -> bool:
        """Whether one of the dates or ranges of dates that it names covers none of these times."""
        return any(
            not _covers({**clause, "dates": [span]}, times).any()
            for clause in self.clauses
            for span in clause.get("dates", ())
        )


def _covers(
    clause: Clause, times: NDArray[np.datetime64], nights: bool = False
) -> NDArray[np.bool_]:
    minute = times.astype("datetime64[m]").astype(np.int64) % 1440
    covered = np.zeros(len(times), dtype=bool)
    for start, end in clause.get("hours", [(0, 1440)]):
        # A date names the evening on which a night begins.
        overnight = (minute < end) & (end < start and (nights or "dates" in clause))
        day = times.astype("datetime64[D]") - overnight.astype("timedelta64[D]")
        calendar = {
            "days": weekday_of(day),
            "months": day.astype("datetime64[M]").astype(np.int64) % 12,
            "dates": day.astype(np.int64),
        }
        inside = _within(minute, start, end)
        for what in calendar.keys() & clause.keys():
            inside &= np.any([_within(calendar[what], *span) for span in clause[what]], axis=0)
        covered |= inside
    return covered


def _within(values: NDArray[np.int64], start: int, end: int) -> NDArray[np.bool_]:
    after, before = values >= start, values < end
    return after & before if start < end else after | before


def _clauses(part: str, text: str) -> list[Clause]:
    """A new clause starts where a kind of word comes back: "mon-fri 7-9, sat 10-12"."""
    clauses: list[Clause] = [{}]
    for what, span in (_word(word, text) for word in part.split() or [""]):
        if what in list(clauses[-1])[:-1]:
            clauses.append({})
        clauses[-1].setdefault(what, []).append(span)
    if any(list(clause) != list(clauses[0]) for clause in clauses):
        raise HubError(
            f"'{text}' can be read in more than one way. Put a semicolon between its parts, "
            'and write each in full, as in "nov-mar mon-fri 7-9; nov-mar sat 10-12".'
        )
    return clauses


def _word(word: str, text: str) -> tuple[str, tuple[int, int]]:
    """What a word restricts, and to which span."""
    if hours := _HOURS.fullmatch(word):
        start, end = (60 * int(hours[i]) + int(hours[i + 1] or 0) for i in (1, 3))
        if start == end or start >= 1440 or end > 1440:
            raise HubError(f"'{word}' is no span of a day. Write one like 7-19 or 22-6.")
        return "hours", (start, end)
    if dates := _DATES.fullmatch(word):
        return "dates", _dates(dates[1], dates[2] or dates[1])
    for what, names in (("days", DAYS), ("months", MONTHS)):
        if span := _named(_GROUPS.get(word, word), names):
            return what, span
    raise HubError(
        f"cannot read '{word}' in '{text}' as hours (7-19, 06:30-22:00), "
        "days (mon-fri), months (nov-mar) or dates (2024-03-05..2024-03-07)."
    )


def _dates(first: str, last: str) -> tuple[int, int]:
    try:
        start, end = (int(np.datetime64(day, "D").astype(np.int64)) for day in (first, last))
    except ValueError:
        raise HubError(f"'{first}..{last}' holds a day that does not exist.") from None
    if start > end:
        raise HubError(f"'{first}..{last}' ends before it begins.")
    return start, end + 1


def weekday_of(times: NDArray[np.datetime64]) -> NDArray[np.int64]:
    """0 for Monday to 6 for Sunday."""
    return (times.astype("datetime64[D]").astype(np.int64) + 3) % 7


def _named(word: str, names: list[str]) -> tuple[int, int] | None:
    """The span of positions that a name, or a range of two, stands for."""
    ends = [
        next((i for i, name in enumerate(names) if len(end) >= 3 and name.startswith(end)), None)
        for end in word.split("-")
    ]
    first, last = ends[0], ends[-1]
    if first is None or last is None or len(ends) > 2:
        return None
    return first, last + 1


@dataclass(frozen=True)
class Timetable:
    """A value for each of some periods, such as a time-of-use tariff."""

    rules: tuple[tuple[Period, float], ...]
    other: float | None
    """The value wherever no period applies."""

    @property
    def dated(self) -> bool:
        """Whether it names dates, which an agent cannot tell from its clock."""
        return any(period.dated for period, _ in self.rules)

    def as_written(self) -> dict[str, float]:
        """The table of a hub file."""
        rest = {} if self.other is None else {"other": self.other}
        return {period.text: value for period, value in self.rules} | rest

    def at(self, times: NDArray[np.datetime64], step_minutes: int) -> NDArray[np.float64]:
        """The value of each step. Periods may neither contradict each other nor leave a gap."""
        values, source = np.full(len(times), np.nan), np.full(len(times), -1)
        for i, (period, value) in enumerate(self.rules):
            inside = period.covers(times, step_minutes)
            if (clash := inside & (source >= 0) & (values != value)).any():
                row = int(clash.argmax())
                raise HubError(
                    f"'{self.rules[source[row]][0].text}' and '{period.text}' both cover "
                    f"{_spoken(times, row)}. Hours run up to the second time, so 0-7 meets 7-19."
                )
            values[inside], source[inside] = value, i
        if self.other is None and (source < 0).any():
            raise HubError(
                f"no period covers {_spoken(times, int(source.argmin()))}. "
                "Add one, or give the key 'other' for all remaining times."
            )
        return np.where(source < 0, self.other or 0.0, values)


def _spoken(times: NDArray[np.datetime64], row: int) -> str:
    day, month = weekday_of(times)[row], times[row].astype("datetime64[M]").astype(int) % 12
    return f"{str(times[row])[-5:]} on a {DAYS[day].title()} in {MONTHS[month].title()}"
