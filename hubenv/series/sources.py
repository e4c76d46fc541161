"""Finding and reading the series that a hub names."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from hubenv.errors import HubError, KeyedError, suggest
from hubenv.quantities import Role
from hubenv.reading import Kind, MissingColumnError, Reader, Reading, ReadOptions
from hubenv.series.drawn import UnknownSeriesError
from hubenv.series.reference_weather import reference_weather
from hubenv.series.settings import NamedSeries, Origin, Series

KINDS: dict[str, Kind] = {
    "price": "price",
    "kW": "power",
    "kWh": "energy",
    "kg/kWh": "co2",
    "degC": "temperature",
    "W/m2": "irradiance",
    "m/s": "wind",
}
"""By a role's name or unit. Any other role takes a plain number."""


@dataclass(frozen=True)
class Source:
    """A series as it was read, and from where."""

    reading: Reading
    place: str


def read_sources(settings: Series, roles: Mapping[str, Role]) -> dict[str, Source]:
    """The wanted series that come from tables, with their forecasts and what others are made of."""
    reader, found = Reader(), {}
    wanted: list[tuple[str, NamedSeries, Kind]] = [
        (name, settings.about(name), KINDS.get(role.name, KINDS.get(role.unit, "number")))
        for name, role in roles.items()
    ]
    done = set()
    for name, about, kind in wanted:  # It grows as series name others.
        if name in done:
            continue
        done.add(name)
        if about.forecast:
            wanted.append((forecast_name(settings, name), _forecast_keys(settings, about), kind))
        if maker := about.standard_load or about.pv_yield:
            wanted += [(each, settings.about(each), its) for each, its in maker.inputs().items()]
        elif about.values is None:
            found[name] = _read(reader, settings, name, about, kind)
    return found


def forecast_name(settings: Series, name: str) -> str:
    """The name under which a series' forecast is kept. Two files may call theirs the same."""
    column = settings.about(name).forecast or name
    return column if column in settings.named else f"{name}.forecast"


def _forecast_keys(settings: Series, about: NamedSeries) -> NamedSeries:
    if about.forecast in settings.named:
        return settings.named[about.forecast]
    table = {key: getattr(about, key) for key in about.tables}
    return NamedSeries(**{**about.read_keys(), **table, "column": about.forecast})


def _read(reader: Reader, settings: Series, name: str, about: NamedSeries, kind: Kind) -> Source:
    origin: Origin = about if about.tables else settings
    if not origin.tables:
        known = suggest(name, settings.named.keys() - {name})
        problem = f"there is no series '{name}'. Add [series.{name}] with a file. {known}"
        raise UnknownSeriesError(name, problem.removesuffix(" There are none."))
    keys = {**origin.read_keys(), **about.read_keys()}
    if origin is settings:  # The site's clock gives way to a zone that the file itself states.
        keys |= {"timezone": about.timezone, "year": about.year, "column": about.column or name}
    try:
        if origin.reference_weather:
            column = keys.get("column", name)
            reading = reference_weather(origin.reference_weather, column, kind)
            return Source(reading, f"test reference year {origin.reference_weather}")
        table = origin.data.table if origin.data else Path(origin.file or "")
        if "column" not in keys and len(reader.columns(table, ReadOptions(**keys))) != 1:
            keys["column"] = name
        options = ReadOptions(**keys)
        reading = reader.read(table, options, wanted=kind, default_zone=settings.timezone)
    except HubError as error:
        if name not in settings.named and isinstance(error, MissingColumnError):
            raise UnknownSeriesError(name, str(error)) from None
        raise KeyedError(f"series.{name}", str(error)) from None
    if reading.values.count() == 0 or len(reading.values) < 2:
        raise KeyedError(f"series.{name}", "has fewer than two values. Check the column.")
    return Source(reading, table.name if isinstance(table, Path) else "a DataFrame")
