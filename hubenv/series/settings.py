"""The `[series]` table of a hub file."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from hubenv.errors import KeyedError
from hubenv.params import Amount, Name, Params, Real


class NamedSeries(Params):
    """`[series.NAME]`: one series, and how an agent comes to know it."""

    values: tuple[Real, ...] | None = None
    """The typical value in each step of a day or of an episode."""
    error: Amount = 0.0
    """The standard deviation of drawn values, as a share of the typical value."""
    correlation: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.9
    """How much of a deviation from the expected value is left an hour later."""
    maximum: Real | None = None
    """No drawn value is higher."""
    published_hours: Amount | None = None
    """How far ahead the true values are known. By default 24 for a price, and otherwise 0."""

    @model_validator(mode="after")
    def _draws_need_values(self) -> Self:
        if self.values is None and (self.error or self.maximum is not None):
            raise KeyedError("values", "is required with error or maximum. Give the typical day.")
        return self


class Series(Params):
    """`[series]`: a dated table to read, or typical values to draw days around."""

    file: Path | None = None
    """A CSV file whose columns are series."""
    test_from: dt.date | None = None
    """The first day of the test split. By default the last fifth of the table is the test."""
    validation_from: dt.date | None = None
    """The first day of the validation split. By default the last 15% before the test."""
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**32)] = 0
    """The seed of the drawn days."""
    named: dict[Name, NamedSeries] = Field(default_factory=dict)
    """The tables `[series.NAME]`."""

    def __init__(self, /, **keys: Any) -> None:
        tables = {k: v for k, v in keys.items() if isinstance(v, dict | NamedSeries)}
        named = tables.pop("named", {})
        if clash := tables.keys() & type(self).model_fields.keys():
            raise KeyedError(clash.pop(), "is a key of [series], so no series can have this name.")
        settings = {key: value for key, value in keys.items() if key not in tables}
        try:
            super().__init__(**{**settings, "named": {**dict(named), **tables}})
        except KeyedError as error:
            raise KeyedError(error.key.removeprefix("named."), error.problem) from None

    @model_serializer(mode="wrap")
    def _as_in_a_file(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        keys: dict[str, Any] = dump(self)
        named = keys.pop("named", {})
        return {**keys, **named}

    @model_validator(mode="after")
    def _dates_are_in_order(self) -> Self:
        for key in ("test_from", "validation_from"):
            if getattr(self, key) and not self.dated:
                raise KeyedError(key, "needs a dated table. Add file, or remove this key.")
        if self.test_from and self.validation_from and self.validation_from >= self.test_from:
            raise KeyedError("validation_from", "must be before test_from.")
        return self

    @property
    def dated(self) -> bool:
        """Whether the episodes are cut from a table with times."""
        return self.file is not None

    def about(self, name: str) -> NamedSeries:
        """The settings of one series, which a plain column need not have."""
        return self.named.get(name) or NamedSeries()
