"""Finds the unit of a column, wherever the file states it."""

import re
from collections.abc import Iterator
from dataclasses import replace

from hubenv.base.errors import HubError
from hubenv.reading import words
from hubenv.reading.options import Kind
from hubenv.reading.table import Table
from hubenv.reading.units import Unit, find_unit, is_mere_name, parse_unit

_EXAMPLES = '"kW", "MWh", "EUR/MWh", "g/kWh", "degC", "W/m2", "m/s", or "1" for a plain number'
_KINDS: dict[Kind, str] = {
    "power": "a power or an energy per step",
    "energy": "an energy",
    "price": "a price per energy",
    "co2": "a mass of CO2 per energy",
    "temperature": "a temperature",
    "irradiance": "an irradiance",
    "wind": "a speed",
    "number": "a plain number",
}


def unit_of(
    table: Table,
    column: int,
    given: str | None,
    carried: str | None,
    wanted: Kind | None,
    *,
    alone: bool,
    default: Unit | None,
) -> Unit | None:
    """The column's unit, or `default` if nothing states one. `alone`: no other has values."""
    name = table.labels[column]
    if given:
        unit = parse_unit(given)
        if unit is None:
            raise HubError(f"unit '{given}' is not known. Give one such as {_EXAMPLES}.")
    else:
        unit = next(filter(None, _statements(table, column, carried, alone)), None)
        if unit is None and (alone or default is None):
            unit = _in_titles(table, name, wanted, alone)
    if unit is None:
        return default
    if unit.kind is None:
        raise HubError(
            f"the unit '{unit.text}' of column '{name}' is incomplete, ambiguous or not known. "
            f"Set unit to one such as {_EXAMPLES}."
        )
    if wanted == "energy" and unit.kind == "power" and unit.amount:
        return replace(unit, kind="energy", amount=False)
    if wanted not in (None, unit.kind):
        assert wanted is not None
        what = "which cannot be converted" if unit.foreign else _KINDS[unit.kind]
        raise HubError(
            f"column '{name}' is in '{unit.text}', {what}, but {_KINDS[wanted]} is needed. "
            "Choose another column, or set unit."
        )
    return unit


def no_unit(name: str) -> HubError:
    """The error for a column whose unit nothing states."""
    return HubError(f"column '{name}' states no unit. Set unit to one such as {_EXAMPLES}.")


def _statements(
    table: Table, column: int, carried: str | None, alone: bool
) -> Iterator[Unit | None]:
    """What each place says that can state a unit, the nearest first."""
    if known := table.known.units.get(column):
        yield parse_unit(known) or Unit(known, None)
    name, subtitle = table.names[column], table.subtitles.get(column, "")
    below, above = parse_unit(subtitle) or find_unit(subtitle), find_unit(name)
    in_header = below or above
    if below and above and above.kind:
        agree = (below.kind, below.factor, below.amount) == (above.kind, above.factor, above.amount)
        halved = below.text == "-" or (below.text in tuple("$€£¥") and above.kind == "price")
        in_header = above if agree or halved else Unit(f"{above.text} or {below.text}", None)
    if carried:
        own = parse_unit(carried) or Unit(carried, None)
        # The "k" of "1.2k" under "Load (kW)" is no kelvin.
        if own.kind and in_header and in_header.kind not in (None, own.kind):
            own = Unit(f"{own.text} or {in_header.text}", None)
        yield in_header if in_header and _is_half_of(carried, in_header) else own
    yield in_header
    if len(name) > 1 and not name.isdigit() and not is_mere_name(name):
        yield parse_unit(name)
    generic = alone or words.VALUE.within(name)
    for at, other in enumerate(table.names):
        if table.sorts[at] != "text":
            continue
        if (words.UNIT.are(other) and (generic or at == column + 1)) or words.plain(other) in (
            f"{words.plain(name)} {end}" for end in ("unit", "units")
        ):
            yield _in_column(table, at, name)
    if words.VALUE.within(name):
        for at in (at for at, sort in enumerate(table.sorts) if sort == "text"):
            labels = set(table.texts(at))
            if len(labels) < 10 and all(re.search(r"[(\[]", label) for label in labels):
                found = {find_unit(label) for label in labels}
                yield found.pop() if len(found) == 1 else Unit(" or ".join(sorted(labels)), None)
    key = words.plain(name)
    for each in (f"{key} units", f"{key} unit", key):
        yield parse_unit(value) if (value := table.pairs.get(each, "1")) != "1" else None
    for line in table.prose:
        if legend := re.match(rf"[# ]*{re.escape(name)}(?::|,| [-=]? ) *(.*)", line):
            yield find_unit(legend[1])
        if said := re.search(rf"(?<!\w){re.escape(name)} in ([^,]+)", line):
            yield parse_unit(said[1])
    for each, value in table.pairs.items():
        if generic and value and words.UNIT.are(each):
            yield parse_unit(value) or find_unit(value)


def _is_half_of(carried: str, unit: Unit) -> bool:
    """Whether cells repeat a part of the header's unit, as "$0.12", "12 ct" and "21°" do."""
    if unit.kind == "price":
        return carried in tuple("$€£¥") or unit.text.startswith(f"{carried}/")
    return unit.kind == "temperature" and carried == "°"


def _in_column(table: Table, column: int, name: str) -> Unit | None:
    texts = sorted(set(table.texts(column)) - {""})
    if len({text.casefold() for text in texts}) > 1:
        raise HubError(f"the rows of '{name}' are in {' and '.join(texts[:5])}. Set block or unit.")
    unit = parse_unit(texts[0]) or Unit(texts[0], None)
    return Unit(texts[0], None) if unit.amount and words.PRICE.within(name) else unit


def _in_titles(table: Table, name: str, wanted: Kind | None, alone: bool) -> Unit | None:
    """A unit in a title such as "Prices in EUR/MWh", or in a key that holds for all columns."""
    texts = [value for key, value in table.pairs.items() if words.UNIT.are(key)]
    for row in table.remarks:
        if len(row) == 1:
            texts += re.findall(r"\bin (\S+)", row[0])
            # After a colon or before one, a bracket is about that one fact.
            texts += [] if ":" in row[0] else re.findall(r"[(\[](.*?)[)\]]", row[0])
    found = [unit for text in texts if (unit := parse_unit(text.rstrip(".,:;")))]
    found = [unit for unit in found if unit.kind != "number" and wanted in (None, unit.kind)]
    if found and not (alone and len(set(found)) == 1):
        raise HubError(
            f"column '{name}' states no unit, and '{found[0].text}' in the file's title may or "
            "may not apply to it. Set unit."
        )
    return found[0] if found else None
