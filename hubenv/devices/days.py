"""The keys that say when a device may run, and when its day starts.

Without `day_starts`, the window `22-6` is the first six and the last two hours of each day. With
dated series, a device that counts days needs episodes of whole days. With `day_starts`:

- A part day at either end of a run owes only what is feasible in it, and has a whole day's cap.
- A window with a date, such as `2024-03-05 22-6`, is owed once.
- A night goes by its evening, so `mon-fri 22-6` is five nights, and the last ends on Saturday.
- `hubenv check` warns if the start of a day cuts a window, since both days then owe their energy.

A window that the spring clock change makes too short is not refused. That day's flexible load or
task falls short at the price of `missed`, and `check` warns. A task that cannot pause is skipped.
"""

import datetime as dt
import re
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from hubenv.base.arrays import Flags
from hubenv.base.errors import HubError, KeyedError
from hubenv.model.inputs import Inputs
from hubenv.model.timeline import Days
from hubenv.model.timetables import Period


def _time_of_day(given: Any) -> str:
    text = given.strftime("%H:%M") if isinstance(given, dt.time) else str(given)
    if not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d", text):
        raise HubError(f'must be a time of day such as "13:00", but is {given!r}.')
    return text


TimeOfDay = Annotated[str, BeforeValidator(_time_of_day)]
Hours = Annotated[str, AfterValidator(lambda text: Period.parse(text).text)]


def period_of(hours: str, starts: str | None) -> Period:
    """Some hours, for a device whose day starts at this time."""
    hour, minute = map(int, (starts or "0:00").split(":"))
    return Period.parse(hours, 60 * hour + minute)


def covered(hours: str, inputs: Inputs, key: str, starts: str | None = None) -> Flags:
    """The steps inside some hours."""
    timeline = inputs.timeline
    try:
        return period_of(hours, starts).covers(timeline.times, timeline.step_minutes)
    except HubError as error:
        raise KeyedError(f"devices.{inputs.name}.{key}", str(error)) from None


def days_of(inputs: Inputs, starts: str | None, window: str = "0-24") -> Days:
    """A device's days. A window with a date opens once on it, whenever days start."""
    timeline, period = inputs.timeline, period_of(window, starts)
    shift = np.timedelta64(period.day_starts, "m")
    fix = "Round it, or shorten step_minutes."
    inputs.refuse(
        period.day_starts % timeline.step_minutes > 0, "day_starts", "is inside a step", fix
    )
    if period.dated and (starts or timeline.continuous):
        return Days(timeline, period.named_date)
    if not shift:
        return timeline.days
    return Days(timeline, lambda times: (times - shift).astype("datetime64[D]"))
