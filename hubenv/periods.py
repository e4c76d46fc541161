"""Times as people write them: "7-19", "mon-fri 06:30-22:00", "nov-mar sat,sun"."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hubenv.errors import HubError

DAYS = "monday tuesday wednesday thursday friday saturday sunday".split()  # noqa: SIM905
MONTHS = (  # noqa: SIM905
    "january february march april may june july august september october november december"
).split()
_GROUPS = {"weekday": "mon-fri", "weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}
_HOURS = re.compile(r"(\d\d?)(?::([0-5]\d))?-(\d\d?)(?::([0-5]\d))?")


@dataclass(frozen=True)
class Period:
    """Some hours of some weekdays of some months. An omitted part means all of them."""

    text: str
    minutes: tuple[tuple[int, int], ...]
    days: frozenset[int]
    months: frozenset[int]

    @classmethod
    def parse(cls, text: str) -> "Period":
        """Hours run from the first time up to the second. Days and months include both ends."""
        minutes, days, months = [], set[int](), set[int]()
        words = re.sub(r"\s*[-\u2013]\s*", "-", text.lower()).replace(",", " ").split()
        for word in words or [""]:
            if hours := _HOURS.fullmatch(word):
                start, end = (60 * int(hours[i]) + int(hours[i + 1] or 0) for i in (1, 3))
                if start == end or start >= 1440 or end > 1440:
                    raise HubError(f"'{word}' is no span of a day. Write one like 7-19 or 22-6.")
                minutes.append((start, end))
            elif found := _named(_GROUPS.get(word, word), DAYS):
                days |= found
            elif found := _named(word, MONTHS):
                months |= found
            else:
                raise HubError(
                    f"cannot read '{word}' in '{text}' as hours (7-19, 06:30-22:00), "
                    "days (mon-fri) or months (nov-mar)."
                )
        return cls(text, tuple(minutes), frozenset(days), frozenset(months))

    def covers(self, times: NDArray[np.datetime64], step_minutes: int) -> NDArray[np.bool_]:
        """Which of the steps that start at these local times lie inside the period."""
        minute = times.astype("datetime64[m]").astype(np.int64) % 1440
        inside = np.full(len(times), not self.minutes)
        for start, end in self.minutes:
            if start % step_minutes or end % step_minutes:
                raise HubError(
                    f"'{self.text}' begins or ends inside a {step_minutes}-minute step. "
                    "Round it, or shorten step_minutes."
                )
            after, before = minute >= start, minute < end
            inside |= after & before if start < end else after | before
        if self.days:
            inside &= np.isin(weekday_of(times), list(self.days))
        if self.months:
            month = times.astype("datetime64[M]").astype(np.int64) % 12
            inside &= np.isin(month, list(self.months))
        return inside


def weekday_of(times: NDArray[np.datetime64]) -> NDArray[np.int64]:
    """0 for Monday to 6 for Sunday."""
    return (times.astype("datetime64[D]").astype(np.int64) + 3) % 7


def _named(word: str, names: list[str]) -> set[int]:
    """The positions that a name, or a range of two, stands for. A range may wrap around."""
    ends = [
        next((i for i, name in enumerate(names) if len(end) >= 3 and name.startswith(end)), None)
        for end in word.split("-")
    ]
    first, last = ends[0], ends[-1]
    if first is None or last is None or len(ends) > 2:
        return set()
    return {(first + i) % len(names) for i in range((last - first) % len(names) + 1)}


@dataclass(frozen=True)
class Timetable:
    """A value for each of some periods, such as a time-of-use tariff."""

    rules: tuple[tuple[Period, float], ...]
    other: float | None
    """The value wherever no period applies."""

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
