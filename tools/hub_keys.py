"""Prints docs/hub-keys.md from the parameter classes: `python tools/hub_keys.py`."""

import inspect
import json
from textwrap import indent

from pydantic.fields import FieldInfo

from hubenv.base.params import Params
from hubenv.devices.base import KINDS
from hubenv.devices.conversion import PartLoad
from hubenv.devices.demand_charge import DemandCharge
from hubenv.devices.sessions import SessionFile
from hubenv.hub.hub import Hub, Penalties
from hubenv.hub.variants import Variant
from hubenv.model.quantities import roles_of
from hubenv.series.pv_yield import PVYield
from hubenv.series.settings import NamedSeries, Series
from hubenv.series.standard_loads import StandardLoad

INTRO = """# Hub file keys

Generated from the parameter classes by `python tools/hub_keys.py > docs/hub-keys.md`.
A key marked ~ may vary in time, as [Hub files](hub-files.md) describes. `h` is the length of a
step in hours.
"""


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    return (
        "" if field.default_factory or field.default is None else f"`{json.dumps(field.default)}`"
    )


def _section(title: str, table: type[Params], *, explain: bool = True) -> str:
    varies = {key for key, role in roles_of(table) if role}
    rows = [
        f"| `{key}`{' ~' * (key in varies)} | {_default(field)} | "
        f"{' '.join((field.description or '').split())} |"
        for key, field in sorted(
            table.model_fields.items(), key=lambda each: not each[1].is_required()
        )
        if key not in ("kind", "named", *(("column", "unit") if table is Series else ()))
    ]
    paragraphs = (inspect.getdoc(table) or "").split("\n\n") if explain else []
    text = "".join(
        (indent(p, "    ") if " = " in p and "`" not in p else p) + "\n\n" for p in paragraphs
    )
    return f"## {title}\n\n{text}| key | default | meaning |\n| --- | --- | --- |\n" + "\n".join(
        rows
    )


def reference() -> str:
    """The whole page."""
    sections = [
        _section("Top level", Hub, explain=False),
        _section("`[penalties]`", Penalties, explain=False),
        _section("`[series]`", Series, explain=False),
        _section("`[series.NAME]`", NamedSeries, explain=False),
        _section("`[series.NAME.standard_load]`", StandardLoad),
        _section("`[series.NAME.pv_yield]`", PVYield),
        _section("`[variants.NAME]`", Variant, explain=False),
        _section("`[devices.NAME.part_load]`", PartLoad),
        _section("`[devices.NAME.demand_charges.NAME]`", DemandCharge),
        _section("`[devices.NAME.sessions]`", SessionFile),
    ]
    kinds = {k: device for k, device in KINDS.items() if device.__module__.startswith("hubenv.")}
    sections += [_section(f'`kind = "{kind}"`', device) for kind, device in sorted(kinds.items())]
    return INTRO + "\n" + "\n\n".join(sections)


if __name__ == "__main__":
    print(reference())
