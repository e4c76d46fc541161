"""A hub as a picture: a vertical bus for each carrier, and a row for each device.

Nothing has to be routed, so the picture stays readable for any hub.
"""

from xml.sax.saxutils import escape

import numpy as np

from hubenv import Hub
from hubenv_experiments.palette import colour

ROW, LETTER, MARGIN = 30, 7.6, 12
"""In pixels: a row's height, a letter's width, and the border."""
MARKS = {
    (True, False): ("gives", '<circle r="7" fill="{colour}" stroke="#222"/>'),
    (False, True): ("takes", '<circle r="7" fill="white" stroke="#222"/>'),
    (True, True): (
        "both",
        '<circle r="7" fill="white" stroke="#222"/><path d="M0-7A7 7 0 0 1 0 7Z" fill="{colour}"/>',
    ),
}


def diagram(hub: Hub) -> str:
    """The picture as SVG."""
    links = _links(hub)
    labels = {name: f"{name} ({device.kind})" for name, device in hub.devices.items()}
    box = LETTER * max(map(len, labels.values())) + 16
    widths = np.array([max(LETTER * len(carrier) + 14, 48) for carrier in hub.carriers])
    buses = dict(zip(hub.carriers, MARGIN + box + np.cumsum(widths) - widths / 2, strict=True))
    colours = {carrier: colour(i) for i, carrier in enumerate(buses)}
    bottom = MARGIN + ROW * (len(labels) + 1)
    width, height = max(2 * MARGIN + box + widths.sum(), 260), bottom + ROW + MARGIN

    parts = [f'<rect width="{width:g}" height="{height}" fill="white"/>']
    for carrier, x in buses.items():
        parts.append(_text(x, MARGIN + 10, carrier, 'text-anchor="middle" font-weight="bold"'))
        stroke = f'stroke="{colours[carrier]}" stroke-width="4"'
        parts.append(f'<path d="M{x:g} {MARGIN + 22}V{bottom}" {stroke}/>')
    for row, (name, label) in enumerate(labels.items(), start=1):
        y = MARGIN + ROW * (row + 0.5)
        end = max((buses[carrier] for carrier in links[name]), default=MARGIN)
        parts.append(f'<path d="M{MARGIN} {y:g}H{end:g}" stroke="#555"/>')
        parts.append(
            f'<rect x="{MARGIN}" y="{y - 12:g}" width="{box:g}" height="24" rx="4" '
            'fill="#f2f2f2" stroke="#555"/>' + _text(MARGIN + 8, y, label)
        )
        parts += [_mark(buses[c], y, way, colours[c]) for c, way in links[name].items()]
    for i, (way, (word, _)) in enumerate(MARKS.items()):
        x, y = MARGIN + 8 + 80 * i, bottom + 0.7 * ROW
        parts.append(_mark(x, y, way, "#777") + _text(x + 13, y, word))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:g} {height}" '
        f'width="{width:g}" role="img" font-family="sans-serif" font-size="13">\n'
        f"<title>{escape(hub.name)}: devices and carriers</title>\n"
        + "\n".join(parts)
        + "\n</svg>\n"
    )


def _links(hub: Hub) -> dict[str, dict[str, tuple[bool, bool]]]:
    """For each device and carrier that meet, whether the device gives and whether it takes."""
    links: dict[str, dict[str, tuple[bool, bool]]] = {name: {} for name in hub.devices}
    for flow in hub.model(hub.episodes(hub.splits[0])[:1]).flows:
        for carrier, weight in flow.terms.items():
            if flow.device in links and carrier in hub.carriers and np.any(weight):
                gives, takes = links[flow.device].get(carrier, (False, False))
                way = (gives or bool(np.any(weight > 0)), takes or bool(np.any(weight < 0)))
                links[flow.device][carrier] = way
    return links


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:g}" y="{y + 4.5:g}" fill="#222" {style}>{escape(text)}</text>'


def _mark(x: float, y: float, way: tuple[bool, bool], fill: str) -> str:
    return f'<g transform="translate({x:g} {y:g})">{MARKS[way][1].format(colour=fill)}</g>'
