"""Frames for `render_mode="rgb_array"`: the prices, and the dispatch and levels so far."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubenv.base.arrays import Array
from hubenv.checks.auditing import audit
from hubenv.envs.curves import levels_kwh, prices_per_kwh, temperatures_c
from hubenv.hub.hub import Hub
from hubenv.model.episodes import excerpt_of
from hubenv.model.totals import COST
from hubenv.simulation.state import State

MOST_STEPS = 96
"""A longer episode is shown a page at a time."""
WIDTH, ROW, DPI = 800, 128, 80
"""In pixels. Video codecs want sizes that 16 divides."""


def frame(
    hub: Hub, start: State, results: Sequence[Array], flows: tuple[list[str], slice]
) -> NDArray[np.uint8]:
    """The picture after the steps from `start` that gave `results`. A hub's have one size."""
    # Slow to import. A figure of its own leaves pyplot's state alone, and needs no display.
    from matplotlib import style
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    episode, done = start.episode, start.step + len(results)
    first = max(done - 1, 0) // MOST_STEPS * MOST_STEPS
    last = min(first + MOST_STEPS, episode.steps)
    # A run may last years, so only the page is modelled. `shift` is the page's first row there.
    part, shift = (excerpt_of(episode, first, last), 0) if hub.continuous else (episode, first)
    model, (names, place) = hub.model([part]), flows
    skipped = max(first - start.step, 0)
    played = slice(shift + start.step + skipped - first, shift + done - first)
    schedule = pd.DataFrame(0.0, range(part.steps), names)
    if results:
        schedule.iloc[played] = np.array(results[skipped:])[:, place]
    before = dict(zip(names, results[skipped - 1][place], strict=True)) if skipped else start
    hours = np.arange(first, last + 1) * hub.step_minutes / 60
    past = hours[: done - first + 1]
    colours = style.library["tableau-colorblind10"]["axes.prop_cycle"].by_key()["color"]

    curves = {"stored\nkWh": levels_kwh, "indoors\n°C": temperatures_c}
    held = {
        unit: paths for unit, of in curves.items() if (paths := of(model, schedule[played], before))
    }
    rows = 1 + len(hub.carriers) + len(held)
    height = ROW * rows + 80
    figure = Figure((WIDTH / DPI, height / DPI), DPI)
    figure.subplots_adjust(0.11, 48 / height, 0.7, 1 - 32 / height, hspace=0.2)
    axes = list(figure.subplots(rows, sharex=True, squeeze=False)[:, 0])
    for ax in axes:
        ax.set_prop_cycle(color=colours[:9], linestyle=["-", "--", ":"] * 3)
    for name, price in prices_per_kwh(model).items():
        page = price[shift : shift + last - first]
        axes[0].step(hours, np.append(page, page[-1]), where="post", label=f" {name}")
    balances = audit(hub, part, schedule).balances_kw
    for kw in balances.values():
        kw.iloc[: played.start] = 0.0
    for ax, carrier in zip(axes[1:], hub.carriers, strict=False):
        _stack(ax, balances.get(carrier, pd.DataFrame()).iloc[shift : played.stop], past, colours)
    for ax, paths in zip(axes[rows - len(held) :], held.values(), strict=True):
        for name, path in paths.items():
            ax.plot(past[-len(path) :], path, label=f" {name}")

    units = [f"price\n{hub.currency} per kWh", *(f"{c}\nkW" for c in hub.carriers), *held]
    for ax, unit in zip(axes, units, strict=True):
        _finish(ax, unit, past[-1])
    axes[-1].set(xlim=(hours[0], hours[-1]), xlabel="hours since the episode's start")
    cost = f"{sum(result[COST] for result in results):,.2f} {hub.currency}".rstrip()
    title = f"{hub.name}, {episode.id}: step {done} of {episode.steps}, cost so far {cost}"
    axes[0].set_title(title, loc="left", fontsize=11, parse_math=False, usetex=False)
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[:, :, :3].copy()


def _stack(ax: Any, kw: pd.DataFrame, edges: Array, colours: list[str]) -> None:
    """What is given stands above zero, and what is taken hangs below."""
    for sign in (1.0, -1.0):
        base = np.zeros(len(kw))
        for i, (name, values) in enumerate(kw.items()):
            if values.any():
                top = base + sign * np.maximum(sign * values.to_numpy(), 0.0)
                # The blank keeps a name that starts with an underscore in the legend.
                look = {"label": f" {name}" if sign > 0 else None, "hatch": "//" * (i // 10)}
                ax.stairs(top, edges, baseline=base, fill=True, facecolor=colours[i % 10], **look)
                base = top


def _finish(ax: Any, unit: str, now: float) -> None:
    ax.set_ylabel(unit, fontsize=9, parse_math=False, usetex=False)
    ax.axvline(now, color="black", linewidth=0.8)
    ax.tick_params(labelsize=8)
    if labels := ax.get_legend_handles_labels()[1]:
        place = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "ncols": 1 + len(labels) // 8}
        legend = ax.legend(fontsize=8, frameon=False, handlelength=1, columnspacing=0.8, **place)
        for text in legend.get_texts():
            text.set(parse_math=False, usetex=False)
