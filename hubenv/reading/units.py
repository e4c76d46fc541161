"""Units as people write them, and their factors to ours."""

import re
import unicodedata
from dataclasses import dataclass, replace

from hubenv.reading import words
from hubenv.reading.options import Kind

_BTU = 1055.05585262 / 3.6e6  # kWh in the International Table Btu
_TON = 12_000 * _BTU  # kW in a ton of refrigeration


def _table(entries: dict[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in entries.items() for name in names.split()}


_POWER = _table(
    {"w watt": 1e-3, "kw kilowatt": 1, "mw megawatt": 1e3, "gw gigawatt": 1e6, "rt tr": _TON}
) | {"ton": _TON, "mbh": 1e3 * _BTU, "btuh": _BTU}
_ENERGY = _table(
    {
        "wh whr watthour": 1e-3,
        "kwh kwhr kilowatthour": 1,
        "mwh mwhr megawatthour": 1e3,
        "gwh gwhr": 1e6,
        "twh": 1e9,
        "kcal": 1.163e-3,
        "mcal": 1.163,
        "j": 1 / 3.6e6,
        "kj": 1 / 3600,
        "mj": 1 / 3.6,
        "gj": 1e3 / 3.6,
        "gcal": 1163,
        "btu": _BTU,
        "kbtu": 1e3 * _BTU,
        "therm thm": 1e5 * _BTU,
        "mmbtu dth dekatherm": 1e6 * _BTU,
        "tonh tonhr tonhour rth": _TON,
    }
)
_MASS = _table({"g gram": 1e-3, "kg": 1, "t tonne": 1e3, "lb": 0.45359237})
_AREA = _table({"m2 sqm qm": 1, "cm2": 1e-4})
_HOURS = _table(
    {"h hr hour": 1, "hh halfhour 30min": 0.5, "15min qh": 0.25, "5min": 1 / 12, "d day": 24}
)
_RATED = _table({"wp": 1e-3, "kwp kw": 1, "mwp mw": 1e3})
_SPEED = _table(
    {"m/s mps ms1 ms": 1, "km/h kmh kph": 1 / 3.6, "mph mp/h": 0.44704, "kn kt knot": 1852 / 3600}
)
_DEGREES = {
    **dict.fromkeys(("c", "celsius"), (1.0, 0.0)),
    **dict.fromkeys(("f", "fahrenheit"), (5 / 9, -160 / 9)),
    **dict.fromkeys(("k", "kelvin"), (1.0, -273.15)),
}
_CODES = "eur usd gbp chf sek nok dkk pln czk huf ron bgn aud nzd cad jpy cny inr brl zar mxn sgd"
_MONEY: dict[str, tuple[str | None, float]] = {
    **{code: (code.upper(), 1) for code in _CODES.split()},
    **dict.fromkeys(("€", "euro"), ("EUR", 1)),
    "£": ("GBP", 1),
    "us$": ("USD", 1),
    "a$": ("AUD", 1),
    "zł": ("PLN", 1),
    **dict.fromkeys(("$", "dollar"), ("$", 1)),
    "kr": ("kr", 1),
    "¥": ("¥", 1),
    **dict.fromkeys(("円", "yen"), ("JPY", 1)),
    "currency": (None, 1),
    **dict.fromkeys(("c", "ct", "cent", "¢", "snt"), (None, 0.01)),
    **dict.fromkeys(("öre", "øre", "ore"), ("kr", 0.01)),
    **dict.fromkeys(("c€", "€c", "ct€", "€ct", "eurct", "eurcent", "eurocent"), ("EUR", 0.01)),
    **dict.fromkeys(("p", "pence", "gbx"), ("GBP", 0.01)),
    "rp": ("CHF", 0.01),
}
_RATIOS = _table({"1 - pu /unit fraction dimensionless unitless": 1, "% percent pct": 0.01})
_FOREIGN = (
    "m3 nm3 sm3 l litre liter gal gallon kgal klb ccf mcf kva kvah kvar kvarh mvar varh mva v "
    "pa hpa kpa mbar bar mm deg degree °"
)
# Money or a mass with nothing to divide by is half a unit. "mW" and "MBtu" are used for two sizes.
_UNCLEAR = {*_MONEY, *_MASS, "milliw", "milliwh", "mbtu", "cents", "lbs"}
_SCALES = r"x10+|thousands?|millions?|tenths?|tsd|mio"
# Outside brackets, these are more often an initial or a word than a unit.
_WEAK = {"c", "f", "k", "j", "p", "t", "v", "l", "1", "-", "ms", "kn", "kt", "rt", "tr", "ton"}
_WEAK |= {"pa", "bar", "mm", "deg", "degree", "°", "g", "ore", "rp", "cad", "ron", "ct", "currency"}


@dataclass(frozen=True)
class Unit:
    """A unit as written, and the way from it to its kind's own unit."""

    text: str
    kind: Kind | None
    """None for what looks like a unit, but is none that can be converted."""
    factor: float = 1.0
    shift: float = 0.0
    amount: bool = False
    """Whether it is an amount per row, which is a rate once it is divided by hours."""
    currency: str | None = None
    foreign: bool = False
    """Whether it measures what a hub has no kind for, such as a pressure."""


def _tokens(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("^", "")
    text = re.sub(r"(?<=[a-z]{3})(?=[kKMG]W|[A-Z]{3}|Per)|(?<=Per)(?=[A-Z])", " ", text)
    text = re.sub(r"\bmW", "milliw", text).casefold()
    text = re.sub(r"[ _.·*]?(m)[-\u2212]2\b", r"/m2", text)
    text = re.sub(r"(?<![a-z])(k?g|t|lbs?)[ _]?co2[ _-]?(eq?|äq)?(?![a-z])", r"\1", text)
    text = re.sub(r"(?<![a-z])(per|pro|par)(?![a-z])", "/", text).replace("p.u.", "pu")
    text = re.sub(r"(?<=[kmg]w)(h?)[ _]?(el|th|e|ac|dc)\b", r"\1", text)
    return re.findall(r"\d+[.,]\d+|[/%]|(?:[^\W_]|[°€$£¢¥])+", text)


def _known(name: str, table: dict[str, float]) -> float | None:
    """A name may be a plural, but "WS" is a wind speed and no watts."""
    return table.get(name) or (table.get(name.removesuffix("s")) if len(name) > 2 else None)


def _parse(name: str) -> Unit | None:
    """The unit of a name without spaces, in lower case."""
    degrees = re.fullmatch(r"(?:°|deg(?:rees?)?|grad)?(c|f|k|celsius|fahrenheit|kelvin)", name)
    if degrees:
        return Unit(name, "temperature", *_DEGREES[degrees[1]])
    simple: tuple[tuple[dict[str, float], Kind], ...] = (
        (_SPEED, "wind"),
        (_POWER, "power"),
        (_RATIOS, "number"),
    )
    for table, kind in simple:
        if factor := _known(name, table):
            return Unit(name, kind, factor)
    if factor := _known(name, _ENERGY):
        return Unit(name, "power", factor, amount=True)
    if name.removesuffix("s") in _FOREIGN.split():
        return Unit(name, "number", foreign=True)
    top, _, bottom = re.sub(r"^(k?wh?)m2$", r"\1/m2", name).partition("/")
    money = _MONEY.get(top) or _MONEY.get(top.removesuffix("s"))
    if per_energy := _known(bottom, _ENERGY):
        if money:
            return Unit(name, "price", money[1] / per_energy, currency=money[0])
        if mass := _known(top, _MASS):
            return Unit(name, "co2", mass / per_energy)
    energy = _known(top, _ENERGY)
    if energy and bottom in _HOURS:
        return Unit(name, "power", energy / _HOURS[bottom])
    if energy and bottom in ("interval", "step"):
        return Unit(name, "power", energy, amount=True)
    if size := energy or _known(top, _POWER):
        if bottom in _AREA:
            return Unit(name, "irradiance", 1e3 * size / _AREA[bottom], amount=bool(energy))
        if bottom in _RATED:
            return Unit(name, "number", size / _RATED[bottom], amount=bool(energy))
    return None


def _joined(tokens: list[str]) -> Unit | None:
    """The unit of words in a row. In snake case, "eur mwh" has lost its stroke."""
    if found := _parse("".join(tokens)):
        return found
    return _parse("/".join(tokens)) if len(tokens) == 2 and "/" not in tokens else None


def parse_unit(text: str) -> Unit | None:
    """The unit that a text is, as a whole."""
    bare = text.strip("()[] ")
    found = _joined(_tokens(bare) or [bare]) if 0 < len(bare) < 60 else None
    return replace(found, text=bare) if found else None


def is_mere_name(header: str) -> bool:
    """Whether a header spells a unit that is more often a name, as "rt" is for real time."""
    return len(header) > 1 and header.casefold() in _WEAK


def is_unit(text: str) -> bool:
    """Whether a cell of a header is just a unit."""
    return not text.isdigit() and (parse_unit(text) is not None or text[:1] in ("[", "("))


def find_unit(title: str) -> Unit | None:
    """The unit that a header states. One in brackets counts before one among its words."""
    title = title[:300]
    found = None
    for inside in reversed(re.findall(r"[(\[]([^()\[\]]+)[)\]]", title)):
        whole = parse_unit(inside)
        # "Phase (C)" and "G(h)" have no unit.
        lone = len(inside) == 1 and inside != "%" and not re.search(r"[\s_][(\[]|^[(\[]", title)
        if (unit := None if lone and inside not in "WC" else whole or _among(inside, title)) and (
            found is None or found.kind is None or found.foreign
        ):
            found = replace(unit, text=inside.strip())
    if found and found.kind and _is_scaled(title):
        return Unit(title, None)
    found = found or _among(re.sub(r"[(\[][^()\[\]]*[)\]]", " ", title), title)
    if found is None:
        return None
    of_another = words.PRICE.within(title) or words.CARBON.within(title)
    if found.kind == "power" and (found.amount or is_mere_name(found.text)) and of_another:
        return Unit(found.text, None)
    spelling = r"(?:[\W_]|per)*".join(map(re.escape, re.split("[ /]+", found.text.strip("/ "))))
    written = re.search(rf"(?:per.)?{spelling}", title, re.IGNORECASE)
    return replace(found, text=written[0]) if written and found.text not in title else found


def _is_scaled(title: str) -> bool:
    """Whether a header has a factor. One that opens with "Thousand" and no unit is a name."""
    name = re.match(r"(?:thousand|million|tenth)[ _-]+([^\W\d_]+)", title, re.IGNORECASE)
    if name and not (
        parse_unit(name[1]) or name[1].casefold() in {*_UNCLEAR, "of"} or words.UNIT.are(name[1])
    ):
        title = title[name.end() :]
    scaled = rf"(?<![^\W_])(?:{_SCALES}|x 10+)(?![^\W_])|(?<!\d)[*\u00d7] ?10+\b"
    return bool(re.search(scaled, title, re.IGNORECASE))


def _among(text: str, title: str) -> Unit | None:
    tokens = _tokens(text)
    bracketed = len(tokens) == 1 and (f"({text})" in title or f"[{text}]" in title)
    found: list[Unit] = []
    at = 0
    while at < len(tokens):
        for end in range(min(at + 4, len(tokens)), at, -1):
            unit = _joined(tokens[at:end])
            if unit and _meant(tokens, at, end, unit, title):
                found.append(_in_context(tokens, at, end, unit))
                at = end
                break
        else:
            last = at == len(tokens) - 1 and at > 0 and tokens[at] != "currency"
            expected = last and (words.PRICE.within(title) or words.CARBON.within(title))
            if tokens[at] in _UNCLEAR and (tokens[at] not in _WEAK or bracketed or expected):
                found.append(Unit(tokens[at], None))
            at += 1
    distinct = {(unit.kind, unit.factor, unit.amount) for unit in found}
    if len(distinct) > 1:
        return Unit(text.strip(), None)
    return found[0] if found else None


def _meant(tokens: list[str], at: int, end: int, unit: Unit, title: str) -> bool:
    """Whether words that could be a unit are meant as one."""
    name = "".join(tokens[at:end])
    if unit.kind == "temperature" and len(name) == 1:
        return end == len(tokens) and at > 0 and words.TEMPERATURE.within(title)
    if unit.kind == "wind" and "/" not in name:
        return words.WIND.within(title)
    if name == "w":
        return end == len(tokens)
    return name.removesuffix("s") not in _WEAK and name not in _WEAK


def _in_context(tokens: list[str], at: int, end: int, unit: Unit) -> Unit:
    """The unit, unless the words around it change its meaning."""
    before, after = ["", "", *tokens[:at]], [*tokens[end:], ""]
    text = " ".join(tokens[at:end]).replace(" / ", "/")
    scaled = rf"0[.,]0*1|10+|x|{_SCALES}"
    if before[-1] == "/" and unit.kind == "power" and unit.amount:
        if words.PRICE.within(before[-2]):
            return Unit(f"per {text}", "price", 1 / unit.factor)
        return Unit(f"{before[-2]}/{text}", None)
    if after[0] == "/" or re.fullmatch(scaled, before[-1]) or re.fullmatch(scaled, after[0]):
        return Unit(" ".join(tokens), None)
    return replace(unit, text=text)
