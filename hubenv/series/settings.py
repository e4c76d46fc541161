"""The `[series]` table of a hub file."""

import datetime as dt
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from hubenv.base.errors import HubError, KeyedError
from hubenv.base.params import Amount, Name, Real
from hubenv.devices.days import TimeOfDay
from hubenv.reading.options import ReadOptions
from hubenv.series.datasets import DatasetName
from hubenv.series.pv_yield import PVYield
from hubenv.series.standard_loads import StandardLoad

GapRule = Literal["refuse", "skip", "fill"]

CORRELATION = 0.9


class Frame:
    """A private copy of a user's DataFrame, so that a hub never changes."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table.copy()


def _frame(given: Any) -> Frame:
    if isinstance(given, pd.Series):
        given = given.to_frame("value" if given.name is None else given.name)
    if not isinstance(given, Frame | pd.DataFrame):
        raise HubError("must be a pandas DataFrame or Series. In a hub file, use the key file.")
    return given if isinstance(given, Frame) else Frame(given)


Data = Annotated[
    Frame, PlainValidator(_frame), PlainSerializer(lambda _: "a DataFrame", when_used="json")
]


class Origin(ReadOptions):
    """A table of series, and how to read it."""

    file: Path | None = None
    """A CSV, TSV, xlsx, Parquet or EPW file."""
    data: Data | None = None
    """In Python, a DataFrame or Series in place of a file."""
    reference_weather: Annotated[int, Field(strict=True, ge=1, le=15)] | None = None
    """In place of a file, a region of the German test reference years of 2010. Its columns are
    `temp_air`, `wind_speed`, `ghi` and `dhi`."""
    dataset: DatasetName | None = None
    """In place of a file, the data of a real benchmark, which is downloaded at its first use."""

    @field_validator("file")
    @classmethod
    def _has_no_escapes(cls, file: Path | None) -> Path | None:
        if file is not None and re.search(r"[\0-\x1f]", str(file)):
            raise HubError(
                f"{file.name!r} holds a control character: between double quotes, a backslash "
                "starts an escape such as \\n or \\t. Write paths with / or in single quotes."
            )
        return file

    @property
    def tables(self) -> list[str]:
        """The keys that are set of those that name a table."""
        keys = ("file", "data", "reference_weather", "dataset")
        return [key for key in keys if getattr(self, key) is not None]

    @property
    def is_read(self) -> bool:
        """Whether it names a table that goes through the reader."""
        return bool(self.file or self.data or self.dataset)

    def read_keys(self) -> dict[str, Any]:
        """The read options that are set."""
        return {k: v for k in ReadOptions.model_fields if (v := getattr(self, k)) is not None}

    def _refuse_several(self, keys: list[str]) -> None:
        if len(keys) > 1:
            raise KeyedError(keys[1], f"cannot go with {keys[0]}. Remove one of them.")


class NamedSeries(Origin):
    """`[series.NAME]`: one series, and how an agent comes to know it."""

    values: tuple[Real, ...] | None = None
    """The typical value in each step of a day or of an episode."""
    error: Amount = 0.0
    """The standard deviation of drawn values, as a share of the typical value."""
    maximum: Real | None = None
    """No drawn value is higher."""
    standard_load: StandardLoad | None = None
    """Makes the series from a yearly total."""
    pv_yield: PVYield | None = None
    """Makes the series from the weather, in kW for each kW of modules."""
    gaps: GapRule | None = None
    """The rule for this series' gaps. By default that of `[series]`."""
    forecast: Name | None = None
    """Your own day-ahead forecast of it: another series, or a column of the same table."""
    correlation: Annotated[float, Field(strict=True, ge=0, le=1)] | None = None
    """How much of a deviation from the expected value is left an hour later. By default 0.9, and
    0 with `forecast`."""
    published_hours: Amount | None = None
    """How far ahead the true values are known. By default 24 for a price, and otherwise 0."""
    published_at: TimeOfDay | None = None
    """In place of that, the local time from which the next day is known, such as `"13:00"`."""
    observed_as: Literal["price", "power", "temperature", "number"] | None = None
    """Shows agents a series that no device uses, and says what it measures."""
    uniform: tuple[Real, Real] | None = None
    """`[low, high]`: one value is drawn from this range for each episode, and is observed."""

    @field_validator("uniform", mode="before")
    @classmethod
    def _is_a_range(cls, given: Any) -> Any:
        if given is not None and not (isinstance(given, list | tuple) and len(given) == 2):
            raise HubError("must be the lowest and the highest value, as in [20, 80].")
        return given

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        if self.uniform is not None:
            self._refuse_several(list({"uniform": 0} | self.model_dump(exclude_defaults=True)))
            if self.uniform[0] > self.uniform[1]:
                raise KeyedError("uniform", "must have the lowest value first.")
        if self.values is None and (self.error or self.maximum is not None):
            raise KeyedError("values", "is required with error or maximum. Give the typical day.")
        made = [k for k in ("values", "standard_load", "pv_yield") if getattr(self, k) is not None]
        self._refuse_several(made + self.tables)
        self._refuse_several(made + list(self.read_keys())[:1])
        self._refuse_several([k for k in ("values", "forecast") if getattr(self, k) is not None])
        if self.published_at is not None and self.published_hours is not None:
            self._refuse_several(["published_hours", "published_at"])
        return self

    @property
    def memory(self) -> float:
        """The correlation in force."""
        default = 0.0 if self.forecast else CORRELATION
        return default if self.correlation is None else self.correlation


class Series(Origin):
    """`[series]`: the site's clock and splits, and a table whose columns are series."""

    timezone: Name | None = None
    """The site's clock, such as "Europe/Berlin" or "UTC-8". Days and tariffs follow it, and so do
    times in a file that names no zone. By default the clock that all the files share."""
    year: Annotated[int, Field(strict=True, ge=1900, le=2200)] | None = None
    """The calendar year, if all series are typical years or standard loads. By default the `year`
    that they name, or 2025."""
    gaps: GapRule = "refuse"
    """`"refuse"` a series with gaps, `"skip"` the episodes that they touch, or `"fill"` them."""
    max_fill_hours: Amount = 72.0
    """A longer gap is not filled, and its episodes are skipped."""
    test_from: dt.date | None = None
    """The first day of the test split. By default the last fifth of the episodes is the test."""
    validation_from: dt.date | None = None
    """The first day of the validation split. By default the last 15% before the test."""
    last_day: dt.date | None = None
    """The last day that is used, and so the end of the test split. By default the data's last."""
    whole_months: Annotated[bool, Field(strict=True)] = False
    """Whether each episode is a calendar month. `episode_steps` must then be 31 days."""
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**32)] = 0
    """The seed of the drawn days and values."""
    draws: Annotated[int, Field(strict=True, ge=1, le=10_000)] | None = None
    """How often each dated training episode or run appears, with other `uniform` values each
    time. By default 16."""
    named: dict[Name, NamedSeries] = Field(default_factory=dict)
    """The tables `[series.NAME]`."""

    def __init__(self, /, **keys: Any) -> None:
        # Any table is a series, whatever its name, so a new key never takes a name from users.
        named: dict[str, Any] = {}
        settings = {}
        for key, value in keys.items():
            if isinstance(value, pd.Series | pd.DataFrame) and key != "data":
                named[key] = {"data": value}
            elif key == "named" and isinstance(value, dict):
                named |= value
            elif isinstance(value, dict | NamedSeries):
                named[key] = value
            elif key == "named" or (isinstance(value, list) and key not in Series.model_fields):
                fix = f"Write the list as values = [...] under a heading [series.{key}]."
                raise KeyedError(key, f"must be a table. {fix}")
            else:
                settings[key] = value
        try:
            super().__init__(**{**settings, "named": named})
        except KeyedError as error:
            raise KeyedError(error.key.removeprefix("named."), error.problem) from None

    @model_serializer(mode="wrap")
    def _as_in_a_file(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        keys: dict[str, Any] = dump(self)
        named = keys.pop("named", {})
        return {**keys, **named}

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        self._refuse_several(self.tables)
        for key in self.read_keys().keys() - {"timezone", "year"}:
            if key in ("column", "unit") or not self.tables:
                raise KeyedError(key, "belongs to one series. Move it to a table [series.NAME].")
        if self.test_from and self.validation_from and self.validation_from >= self.test_from:
            raise KeyedError("validation_from", "must be before test_from.")
        for key in ("test_from", "validation_from"):
            if self.last_day and (getattr(self, key) or self.last_day) > self.last_day:
                raise KeyedError("last_day", f"must not be before {key}.")
        return self

    @property
    def dated(self) -> bool:
        """Whether any series has times."""
        each = self.named.values()
        return bool(self.tables) or any(s.tables or s.standard_load or s.pv_yield for s in each)

    def about(self, name: str) -> NamedSeries:
        """The settings of one series, which a plain column need not have."""
        return self.named.get(name) or NamedSeries()
