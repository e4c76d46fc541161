"""The keys that settle what a file leaves open."""

import datetime as dt
import re
from typing import Annotated, Literal

from pydantic import Field, field_validator

from hubenv.base.errors import HubError
from hubenv.base.params import Name, Params

Kind = Literal["power", "energy", "price", "co2", "temperature", "irradiance", "wind", "number"]
Stamp = Literal["start", "middle", "end"]
Hour25 = Literal["last", "repeated"]


class ReadOptions(Params):
    """How to read one column of a file. A key that is given wins over what the file says."""

    column: Name | None = None
    """The column's header, in any letter case. Needed if several columns hold numbers."""
    timezone: Name | None = None
    """The clock of the file's times: a name such as "Europe/Berlin", or a fixed offset such as
    "+01:00" or "UTC-8". A time that carries its own offset keeps its instant."""
    unit: Name | None = None
    """The column's unit, such as "MW", "kWh", "EUR/MWh" or "g/kWh". "1" is a plain number."""
    time_column: Name | None = None
    """The column that holds the times, if the file has several."""
    stamp: Stamp | None = None
    """Whether a row's time is the start, the middle or the end of its interval."""
    day_first: Annotated[bool, Field(strict=True)] | None = None
    """Whether 01/02/2024 is 1 February (true) or 2 January (false)."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other mark then separates thousands."""
    cumulative: Annotated[bool, Field(strict=True)] | None = None
    """Whether the column is a meter's running total."""
    block: Annotated[int, Field(strict=True, ge=1)] | Name | None = None
    """Which of several series over the same times: its number, from 1, or its label."""
    sheet: Annotated[int, Field(strict=True, ge=1)] | Name | None = None
    """The sheet of a workbook: its name, or its number, from 1."""
    year: Annotated[int, Field(strict=True, ge=1900, le=2200)] | None = None
    """The calendar year to move a file of at most one year onto. In a hub, such a series is
    repeated over whatever days the other files cover."""
    hour_25: Hour25 | None = None
    """Whether hour 25 of the day on which summer time ends is its last or its repeated hour."""
    encoding: Name | None = None
    """The text encoding, such as "cp1252"."""
    start: dt.datetime | None = None
    """For a file without times, the start of its first row, such as "2024-01-31 00:00"."""
    step_minutes: Annotated[int, Field(strict=True, ge=1, le=1440)] | None = None
    """For a file without times, how long each row lasts. A whole year of hours or quarter hours
    needs neither key."""

    @field_validator("start", mode="before")
    @classmethod
    def _starts_with_a_date(cls, given: object) -> object:
        # Pydantic would take the year 2024 for a Unix time.
        if given is not None and not re.match(r"(19|20|21)\d\d-", str(given)):
            raise HubError(f'must be a time such as "2024-01-31 00:00", but is {given!r}.')
        return given
