"""The parts that every chart is made of: Plotly's JSON, with a legend that the page draws."""

import html
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hubenv_experiments.formatting import printable
from hubenv_experiments.palette import colour

Json = dict[str, Any]

INK, MUTED, LOSS = "#1b2430", "#8a94a0", "#D55E00"
HUES = 7
"""Okabe and Ito's. Beyond them, series differ by pattern."""
PATTERNS = ("", "/", ".", "|", "-")
DASHES = ("solid", "dash", "dot", "dashdot")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "triangle-down", "x")


@dataclass(frozen=True)
class Key:
    """An entry of a legend. `look` is a class of page.css."""

    name: str
    colour: str
    look: str


@dataclass
class Chart:
    """A figure, with the title and legend that go around it."""

    title: str
    data: list[Json]
    x: Json
    y: Json
    keys: list[Key] = field(default_factory=list)
    height: int = 220
    more: Json = field(default_factory=dict)
    """Further keys of the layout."""

    @property
    def figure(self) -> Json:
        layout = {
            "height": self.height,
            "margin": {"l": 58, "r": 10, "t": 8, "b": 42},
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
            "showlegend": False,
            "barmode": "relative",
            "hoverlabel": {"namelength": -1},
            "xaxis": self.x,
            "yaxis": self.y,
        }
        return {"data": self.data, "layout": layout | self.more}


def label(text: str) -> str:
    """Text for Plotly, which would read tags, and `%{...}` as a template."""
    return html.escape(printable(text), quote=False).replace("%", "&#37;")


def short(name: str, most: int = 18) -> str:
    """A label for a tick. Folders of runs differ most at their ends."""
    return label(name if len(name) <= most else f"{name[:5]}…{name[6 - most :]}")


def axis(title: str, **keys: Any) -> Json:
    return {
        "title": {"text": label(title), "standoff": 6, "font": {"size": 12}},
        "automargin": True,
        "gridcolor": "#e9ecef",
        "zerolinecolor": MUTED,
        "exponentformat": "SI",
        **keys,
    }


def rows_axis(names: Iterable[str], most: int = 18) -> Json:
    """Names from the top down, at 0, 1, 2 and so on."""
    ticks = [short(name, most) for name in names]
    return {
        "tickvals": list(range(len(ticks))),
        "ticktext": ticks,
        "range": [len(ticks) - 0.5, -0.5],
        "automargin": True,
        "ticklabelstandoff": 6,
        "showgrid": False,
        "zeroline": False,
        "fixedrange": True,
    }


def numbers(values: ArrayLike, scale: float | None = None) -> list[float]:
    """Six digits of `scale`, by default of the largest value. That hides a solver's rounding."""
    array = np.asarray(values, dtype=np.float64)
    scale = float(np.abs(array).max(initial=0.0)) if scale is None else scale
    decimals = 5 - math.floor(math.log10(scale)) if scale > 0 else 0
    return [round(value, decimals) or 0 for value in array.tolist()]


def fill(index: int, name: str) -> tuple[Json, Key]:
    """The marker of the `index`-th series of bars."""
    hue, kind = colour(index % HUES), index // HUES % len(PATTERNS)
    marker: Json = {"color": hue, "line": {"width": 0}}
    if kind:
        pattern = {"shape": PATTERNS[kind], "size": 6, "solidity": 0.3}
        marker["pattern"] = pattern | {"bgcolor": hue, "fgcolor": "white", "fgopacity": 1}
    return marker, Key(name, hue, f"fill-{kind}")


def stroke(index: int, name: str) -> tuple[Json, Key]:
    """The `index`-th line of a chart."""
    hue, dash = colour(index % HUES), DASHES[index % len(DASHES)]
    return {"color": hue, "dash": dash, "width": 2}, Key(name, hue, f"line {dash}")


def dot(index: int) -> Json:
    """The marker of the `index`-th policy."""
    symbol = SYMBOLS[(index + index // HUES) % len(SYMBOLS)]
    edge = {"color": INK, "width": 0.5}
    return {"color": colour(index % HUES), "symbol": symbol, "size": 11, "line": edge}
