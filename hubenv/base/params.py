"""The base of every table in a hub file: frozen, strict about keys, and clear when it refuses."""

import reprlib
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from hubenv.base.errors import HubError, KeyedError, suggest
from hubenv.base.limits import LARGEST, SMALLEST


def _sized(value: float) -> float:
    if abs(value) > LARGEST:
        raise HubError(f"must be a number of size at most {LARGEST:g}, but is {value:g}.")
    return 0.0 if abs(value) < SMALLEST else value


def _above_zero(value: float) -> float:
    if not _sized(value):
        raise HubError(f"must be at least {SMALLEST:g}, but is {value:g}.")
    return value


Real = Annotated[float, Field(strict=True), AfterValidator(_sized)]
Amount = Annotated[float, Field(strict=True, ge=0), AfterValidator(_sized)]
Positive = Annotated[float, Field(strict=True, gt=0), AfterValidator(_above_zero)]
Fraction = Annotated[float, Field(strict=True, gt=0, le=1), AfterValidator(_above_zero)]
Name = Annotated[str, Field(min_length=1)]


class Params(BaseModel):
    """Validated parameters. A wrong one raises a `HubError` that names its key."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise _first_mistake(type(self), error) from None

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy with some keys changed. Unlike pydantic's, it is validated afresh."""
        given = {key: getattr(self, key) for key in self.model_fields_set}
        return type(self)(**{**given, **(update or {})})


def _first_mistake(table: type[Params], error: ValidationError) -> KeyedError:
    # A misspelt key also shows up as a missing one, and the misspelling is the cause.
    found = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    key = ".".join(str(part) for part in found["loc"])
    cause = found.get("ctx", {}).get("error")
    if isinstance(cause, KeyedError):
        return cause.within(key)
    if cause is not None:
        return KeyedError(key, str(cause))
    if found["type"] == "extra_forbidden":
        return KeyedError(key, f"unknown key. {suggest(key, table.model_fields)}")
    if found["type"] == "missing":
        return KeyedError(key, "this key is required. Add it.")
    rule = found["msg"].removeprefix("Input ").replace("should", "must", 1)
    return KeyedError(key, f"{rule[0].lower()}{rule[1:]}, but is {reprlib.repr(found['input'])}.")
