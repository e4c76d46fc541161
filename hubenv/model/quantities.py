"""Parameters that may change from step to step: a number, list, timetable, series or formula."""

import dataclasses
import math
import reprlib
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from numbers import Real
from typing import Annotated, Any, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import GetCoreSchemaHandler
from pydantic_core import core_schema

from hubenv.base import limits
from hubenv.base.arrays import Number
from hubenv.base.errors import HubError, KeyedError, suggest
from hubenv.base.limits import LARGEST, SMALLEST
from hubenv.base.params import Params
from hubenv.model.formulas import Formula
from hubenv.model.timetables import Period, Timetable

Source = float | tuple[float, ...] | str | Timetable | Formula
"""A quantity as a hub file gives it."""


@dataclass(frozen=True)
class Role:
    """What a quantity means: its unit, its range, and how an agent comes to know it."""

    name: str
    unit: str
    rule: str
    """The range in words, for messages."""
    low: float = 0.0
    high: float = LARGEST
    observed: bool = False
    """Observed even when it is a list. A named series always is."""

    def refuses(self, values: Number) -> NDArray[np.bool_]:
        """Which of `values` are out of range or not numbers."""
        values = np.asarray(values)
        allowed = (values >= self.low) & (values <= self.high)
        return np.asarray(~(allowed | ((values == math.inf) & (self.name == "limit"))))

    def parse(self, given: Any, depth: int = 0) -> Source:
        """Check a quantity from a hub file or from Python, which is inside `depth` formulas."""
        if isinstance(given, str):
            return given
        if isinstance(table := _as_written(given), dict):
            if "uniform" in table:
                raise HubError("uniform belongs in a table [series.NAME]. Give that name here.")
            is_formula = table.keys() & {"series", "times", "plus", "temperature", "points"}
            return self._formula(table, depth + 1) if is_formula else self._timetable(table)
        if isinstance(given, list | tuple) or np.ndim(given) == 1:
            limits.at_most(limits.EPISODE_STEPS, len(given), "values")
            return tuple(self._number(each, f"value {i + 1} ") for i, each in enumerate(given))
        return self._number(given, "")

    def part(self, key: str) -> "Role":
        """The role of one part of a formula for this quantity."""
        if key == "series" or (key == "plus" and self is PRICE):
            return self
        if key == "plus":
            return dataclasses.replace(self, rule="a number", low=-LARGEST, high=LARGEST)
        return TEMPERATURE if key == "temperature" else FACTOR

    def _formula(self, given: dict[Any, Any], depth: int) -> Formula:
        limits.at_most(limits.FORMULA_DEPTH, depth, "formulas inside each other")
        curve = bool(given.keys() & {"temperature", "points"})
        known = ["temperature", "points"] if curve else ["series", "times", "plus"]
        for key in given.keys() - set(known):
            raise KeyedError(str(key), f"unknown key. {suggest(key, known)}")
        for key in {*known[: 1 + curve]} - given.keys():
            raise KeyedError(key, "this key is required. Add it.")
        parts, points = [], ()
        for key, each in given.items():
            try:
                if key == "points":
                    points = self._points(each)
                else:
                    parts.append((key, self.part(key).parse(each, depth)))
            except HubError as error:
                raise KeyedError(key, str(error)) from None
        return Formula(tuple(parts), points)

    def _points(self, given: Any) -> Any:
        pairs = given if isinstance(given, list | tuple) else []
        if len(pairs) < 2 or any(not isinstance(p, list | tuple) or len(p) != 2 for p in pairs):
            raise HubError("must be two or more pairs of degrees C and value: [[-7, 2], [7, 3]].")
        limits.at_most(limits.CURVE_POINTS, len(pairs), "points")
        points = tuple(
            (TEMPERATURE._number(x, "a temperature "), self._number(y, "a value "))
            for x, y in pairs
        )
        if any(a[0] >= b[0] for a, b in pairwise(points)):
            raise HubError("the temperatures must rise from each pair to the next.")
        return points

    def _timetable(self, given: dict[Any, Any]) -> Timetable:
        rules = len(given.keys() - {"other"})
        limits.at_most(limits.TIMETABLE_RULES, rules, "periods", "Use a dated series.")
        values = {str(text): self._number(value, f"'{text}' ") for text, value in given.items()}
        other = values.pop("other", None)
        return Timetable(tuple((Period.parse(text), v) for text, v in values.items()), other)

    def _number(self, given: Any, which: str) -> float:
        if isinstance(given, bool) or not isinstance(given, Real):
            forms = "a number" if which else "a number, a list, a timetable or a series' name"
            raise HubError(f"{which}must be {forms}, but is {reprlib.repr(given)}.")
        if isinstance(given, int) and abs(given) > 2**1000:  # No float holds it.
            raise HubError(f"{which}must be a number of size at most {LARGEST:g}.")
        # The plain comparison first, since NumPy takes seconds over a long list.
        if not self.low <= float(given) <= self.high and self.refuses(float(given)):
            raise HubError(f"{which}{self.complaint(float(given))}.")
        return 0.0 if abs(float(given)) < SMALLEST else float(given)

    def complaint(self, value: float) -> str:
        """Why `value` is refused."""
        rule = self.rule if abs(value) <= LARGEST else f"a number of size at most {LARGEST:g}"
        return f"must be {rule}, but is {value:g}"

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        dump = core_schema.plain_serializer_function_ser_schema(_as_written)
        return core_schema.no_info_plain_validator_function(self.parse, serialization=dump)


def _as_written(source: Any) -> Any:
    if isinstance(source, Formula):
        return source.as_written(_as_written)
    return source.as_written() if isinstance(source, Timetable) else source


PRICE = Role("price", "per kWh", "a number", low=-LARGEST, observed=True)
TEMPERATURE = Role("temperature", "degC", "from -100 to 150 degrees C", -100, 150, observed=True)
FACTOR = Role("factor", "per unit", "a number", low=-LARGEST)
POWER = Role("power", "kW", "0 or more", observed=True)
OBSERVED_AS = {"price": PRICE, "power": POWER, "temperature": TEMPERATURE, "number": FACTOR}
"""The role of a series that no device uses."""

Price = Annotated[Source, PRICE]
Cost = Annotated[Source, Role("cost", "money", "0 or more")]
Power = Annotated[Source, POWER]
Limit = Annotated[Source, Role("limit", "kW", "0 or more")]
Capacity = Annotated[Source, Role("capacity", "kW", "0 or more")]
Energy = Annotated[Source, Role("energy", "kWh", "0 or more")]
Emission = Annotated[Source, Role("co2", "kg/kWh", "a number", low=-LARGEST)]
Availability = Annotated[Source, Role("availability", "per unit", "0 or more", observed=True)]
Ratio = Annotated[Source, Role("ratio", "kW per kW", "0 or more")]
Efficiency = Annotated[
    Source, Role("efficiency", "fraction", "a fraction above 0 and at most 1", low=1e-6, high=1)
]
Share = Annotated[Source, Role("share", "fraction", "a fraction from 0 to 1", high=1)]
WindSpeed = Annotated[Source, Role("wind", "m/s", "from 0 to 120", high=120, observed=True)]
Irradiance = Annotated[Source, Role("irradiance", "W/m2", "from 0 to 2000", 0, 2000, observed=True)]
Temperature = Annotated[Source, TEMPERATURE]
Loss = Annotated[Source, Role("loss", "fraction", "a fraction from 0 to below 1", high=1 - 1e-9)]


def quantities_of(table: Params) -> Iterator[tuple[str, Source, Role]]:
    """Every quantity in a table and the tables inside it, with its dotted key."""
    for key, role in roles_of(type(table)):
        if (value := getattr(table, key)) is not None:
            yield from _walk(key, value, role)


def quantities_by_key(table: Params) -> dict[str, tuple[Source, Role]]:
    """The same, worked out once for each table."""
    if (found := _BY_KEY.get(id(table))) is None:
        found = _BY_KEY[id(table)] = {
            key: (source, role) for key, source, role in quantities_of(table)
        }
        weakref.finalize(table, _BY_KEY.pop, id(table), None)
    return found


_BY_KEY: dict[int, dict[str, tuple[Source, Role]]] = {}


@cache
def roles_of(table: type[Params]) -> list[tuple[str, Role | None]]:
    """Each key of a table, with its role if it is a quantity."""
    return [(key, _role_in([f.annotation, *f.metadata])) for key, f in table.model_fields.items()]


def _walk(key: str, value: Any, role: Role | None) -> Iterator[tuple[str, Source, Role]]:
    if isinstance(value, dict):
        for name, each in value.items():
            yield from _walk(f"{key}.{name}", each, role)
    elif role is not None and value is not None:
        yield key, value, role
        for part, source in value.parts if isinstance(value, Formula) else ():
            yield from _walk(f"{key}.{part}", source, role.part(part))
    elif isinstance(value, Params):
        for inner, source, its_role in quantities_of(value):
            yield f"{key}.{inner}", source, its_role


def _role_in(annotations: list[Any]) -> Role | None:
    for each in annotations:
        if role := each if isinstance(each, Role) else _role_in(list(get_args(each))):
            return role
    return None
