"""Prints docs/hub-keys.md from the parameter classes: `python tools/hub_keys.py`."""

import inspect
import json
import re
from textwrap import dedent, indent

from pydantic.fields import FieldInfo

from hubenv.base.params import Params
from hubenv.devices.base import KINDS, Device
from hubenv.devices.commitment import Unit
from hubenv.devices.conversion import PartLoad
from hubenv.devices.demand_charge import DemandCharge
from hubenv.devices.sessions import SessionFile
from hubenv.hub.hub import Hub, Penalties
from hubenv.hub.variants import Variant
from hubenv.model.quantities import roles_of
from hubenv.series.pv_yield import PVYield
from hubenv.series.settings import NamedSeries, Origin, Series
from hubenv.series.standard_loads import StandardLoad

INTRO = """# Hub file keys

Generated from the parameter classes by `python tools/hub_keys.py > docs/hub-keys.md`.
A key marked ~ may vary in time, as [Hub files](hub-files.md) describes. `h` is the length of a
step in hours.
"""
SHARED: dict[type[Params], str] = {
    Origin: "Reading options",
    Device: "Every device",
    Unit: "Unit commitment",
}


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    return (
        "" if field.default_factory or field.default is None else f"`{json.dumps(field.default)}`"
    )


def _shared_by(table: type[Params], key: str) -> type[Params] | None:
    """The base class in whose section a key is listed, if it is not the table's own."""
    meaning = table.model_fields[key].description
    for base in SHARED:
        field = base.model_fields.get(key)
        if base in table.__mro__[1:] and field and field.description == meaning:
            return base
    return None


def _paragraph(text: str) -> str:
    is_equation = re.search(" [<>]?= ", text) and "`" not in text
    return indent(dedent(text), "    ") if is_equation else text


def _section(title: str, table: type[Params], about: str | None = None) -> str:
    varies = {key for key, role in roles_of(table) if role}
    rows = [
        f"| `{key}`{' ~' * (key in varies)} | {_default(field)} | "
        f"{' '.join((field.description or '').split())} |"
        for key, field in sorted(
            table.model_fields.items(), key=lambda each: not each[1].is_required()
        )
        if key not in ("kind", "named") and _shared_by(table, key) is None
    ]
    about = (inspect.getdoc(table) or "") if about is None else about
    paragraphs = about.split("\n\n") if about else []
    paragraphs += [
        f"It also takes the keys of [{name}](#{name.lower().replace(' ', '-')})."
        for base, name in SHARED.items()
        if base in table.__mro__[1:] and base is not Device
    ]
    text = "".join(f"{_paragraph(p)}\n\n" for p in paragraphs)
    return f"## {title}\n\n{text}| key | default | meaning |\n| --- | --- | --- |\n" + "\n".join(
        rows
    )


def reference() -> str:
    """The whole page."""
    sections = [
        _section("Top level", Hub, ""),
        _section("`[penalties]`", Penalties, ""),
        _section("`[series]`", Series, ""),
        _section("`[series.NAME]`", NamedSeries, ""),
        _section("`[series.NAME.standard_load]`", StandardLoad),
        _section("`[series.NAME.pv_yield]`", PVYield),
        _section("`[variants.NAME]`", Variant, ""),
        _section("`[devices.NAME.part_load]`", PartLoad),
        _section("`[devices.NAME.demand_charges.NAME]`", DemandCharge),
        _section("`[devices.NAME.sessions]`", SessionFile),
    ]
    sections += [_section(title, base, "") for base, title in SHARED.items()]
    kinds = {k: device for k, device in KINDS.items() if device.__module__.startswith("hubenv.")}
    sections += [_section(f'`kind = "{kind}"`', device) for kind, device in sorted(kinds.items())]
    return INTRO + "\n" + "\n\n".join(sections)


if __name__ == "__main__":
    print(reference())
