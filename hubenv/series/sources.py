"""Finding and reading the series that a hub names."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from hubenv.base.errors import HubError, KeyedError, suggest
from hubenv.model.quantities import Role
from hubenv.reading import Kind, MissingColumnError, Reader, Reading, ReadOptions
from hubenv.reading.years import follows_people, require_one_year
from hubenv.series.datasets import DatasetName, dataset_table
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
Datasets = Mapping[DatasetName, pd.DataFrame]


@dataclass(frozen=True)
class Source:
    """A series as it was read, and from where."""

    reading: Reading
    place: str
    identity: tuple[object, ...] = ()
    """Equal for two series that are one column of one table."""
    year: int | None = None
    """Its key `year`. The reading is still in its own."""
    weekly: bool = False
    """Whether it would be moved to another year by whole weeks, and not by date."""

    @property
    def repeats(self) -> bool:
        """Whether it stands for any year."""
        return self.reading.typical or self.year is not None


def kind_of(role: Role) -> Kind:
    """What a column must measure to be used in this role."""
    return KINDS.get(role.name, KINDS.get(role.unit, "number"))


def read_sources(settings: Series, roles: Mapping[str, Role]) -> dict[str, Source]:
    """The wanted series that come from tables, with their forecasts and what others are made of."""
    files = [each for each in (*settings.named.values(), settings) if each.is_read]
    datasets = {name: _dataset(name) for name in dict.fromkeys(f.dataset for f in files) if name}
    reader = Reader(
        [(_table_of(each, datasets), ReadOptions(**each.read_keys())) for each in files]
    )
    found: dict[str, Source] = {}
    wanted: list[tuple[str, NamedSeries, Kind, str | None]] = [
        (name, settings.about(name), kind_of(role), None) for name, role in roles.items()
    ]
    done: dict[str, Kind] = {}
    for name, about, kind, forecast_of in wanted:  # It grows as series name others.
        if name in done:
            if done[name] not in (kind, "number"):
                problem = f"is used both as {done[name]} and as {kind}. Give each its own series."
                raise KeyedError(f"series.{name}", problem)
            continue
        done[name] = kind
        if about.forecast:
            keys = _forecast_keys(settings, name, about)
            wanted.append((forecast_name(settings, name), keys, kind, name))
        if maker := about.standard_load or about.pv_yield:
            inputs = maker.inputs().items()
            wanted += [(each, settings.about(each), its, None) for each, its in inputs]
        elif about.values is None:
            truth = found.get(forecast_of or "")
            source = _read(reader, datasets, settings, name, about, kind, truth)
            # A generator's power follows the weather, and a demand people, whatever its header.
            role = roles[name].name if name in roles else None
            weekly = role == "power" or (role != "capacity" and follows_people(source.reading))
            by_date = source.reading.typical and not source.reading.weekdays
            weekly = (truth.weekly if truth else weekly) and not by_date
            found[name] = replace(source, weekly=weekly)
    for name in done:
        _refuse_own_forecast(settings, name, found)
    if settings.year or not all(source.repeats for source in found.values()):
        return found
    # Nothing asks for other days, so a series that knows its weekdays keeps its rows as they are.
    return {
        name: replace(source, reading=replace(source.reading, typical=False))
        if source.reading.weekdays
        else source
        for name, source in found.items()
    }


def _dataset(name: str) -> pd.DataFrame:
    try:
        return dataset_table(name)
    except HubError as error:
        raise KeyedError("series", str(error)) from None


def _table_of(origin: Origin, datasets: Datasets) -> Path | pd.DataFrame:
    if origin.dataset:
        return datasets[origin.dataset]
    return origin.data.table if origin.data else Path(origin.file or "")


def forecast_name(settings: Series, name: str) -> str:
    """The name under which a series' forecast is kept. Two files may call theirs the same."""
    column = settings.about(name).forecast or name
    return column if column in settings.named else f"{name}.forecast"


def _refuse_own_forecast(settings: Series, name: str, found: Mapping[str, Source]) -> None:
    other = forecast_name(settings, name)
    same = name in found and other in found and found[name].identity == found[other].identity
    if settings.about(name).forecast and (same or other == name):
        raise KeyedError(
            f"series.{name}.forecast",
            "is the series' own column, so agents would see the future. Name another column, or "
            "set published_hours if the values are known ahead.",
        )


def _forecast_keys(settings: Series, name: str, about: NamedSeries) -> NamedSeries:
    """A forecast in the same table is read like its series, but for what differs by column."""
    own = settings.about(about.forecast or "")
    if own.values is not None:
        raise KeyedError(f"series.{name}.forecast", "must be a dated series, not a list of values.")
    elsewhere = about.forecast in settings.named and about.tables and settings.tables
    if own.tables or own.standard_load or own.pv_yield or elsewhere:
        return own
    shared = {k: v for k, v in about.read_keys().items() if k not in ("unit", "cumulative")}
    table = {key: getattr(about, key) for key in about.tables}
    return own.model_copy(update={**shared, **table, "column": about.forecast, **own.read_keys()})


def _read(
    reader: Reader,
    datasets: Datasets,
    settings: Series,
    name: str,
    about: NamedSeries,
    kind: Kind,
    truth: Source | None,
) -> Source:
    """`truth` is the series that this one forecasts."""
    origin: Origin = about if about.tables else settings
    if not origin.tables:
        known = suggest(name, settings.named.keys() - {name})
        problem = f"there is no series '{name}'. Add [series.{name}] with a file. {known}"
        raise UnknownSeriesError(name, problem.removesuffix(" There are none."))
    # The site moves a year itself, as it knows the clock and the days to move it to.
    keys = {**origin.read_keys(), **about.read_keys(), "year": None}
    if origin is settings:  # The site's clock gives way to a zone that the file itself states.
        keys |= {"timezone": about.timezone, "column": about.column or name}
    try:
        if region := origin.reference_weather:
            reading = reference_weather(region, keys.get("column", name), kind)
            place = f"test reference year {region}"
            return Source(reading, place, (region, reading.column), about.year)
        table = _table_of(origin, datasets)
        if "column" not in keys and len(reader.columns(table, ReadOptions(**keys))) != 1:
            keys["column"] = name
        options = ReadOptions(**keys)
        unit = truth.reading.conversion if truth else None
        reading = reader.read(
            table, options, wanted=kind, default_zone=settings.timezone, default_unit=unit
        )
        if about.year:
            require_one_year(reading)
    except HubError as error:
        if name not in settings.named and isinstance(error, MissingColumnError):
            raise UnknownSeriesError(name, str(error)) from None
        raise KeyedError(f"series.{name}", str(error)) from None
    if reading.spread is not None:
        reading = replace(reading, values=reading.values.mask(reading.spread))
    if reading.values.count() == 0 or len(reading.values) < 2:
        raise KeyedError(f"series.{name}", "has fewer than two values. Check the column.")
    place, held = (table.name, table) if isinstance(table, Path) else ("a DataFrame", id(table))
    place = f"data set {origin.dataset}" if origin.dataset else place
    identity = (held, options.sheet, options.block, options.time_column, reading.column)
    return Source(reading, place, identity, about.year)
