"""The figures that every study draws. They need no display, and leave pyplot's state alone."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hubenv import audit
from hubenv.devices import Storage
from hubenv_experiments.palette import COLOURS, colour
from hubenv_oracle import Plan


def panels(title: str, count: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure with `count` charts above each other, on one horizontal axis."""
    figure = Figure(figsize=(9, 1.6 + 2.4 * count), layout="constrained")
    figure.suptitle(title)
    axes = list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])
    for each in axes:
        each.grid(alpha=0.25)
        each.set_axisbelow(True)
    return figure, axes


def dispatch(plan: Plan, title: str, carriers: Sequence[str] | None = None) -> Figure:
    """For each carrier, what each device gives (above zero) and takes (below) in each step."""
    balances = audit(plan.hub, plan.episode, plan.schedule).balances_kw
    carriers = carriers or list(balances)
    figure, axes = panels(title, len(carriers))
    width = plan.hub.step_minutes / 60
    hours = (np.arange(plan.episode.steps) + 0.5) * width
    drawn: dict[str, int] = {}  # A device keeps its colour from chart to chart.
    for carrier, chart in zip(carriers, axes, strict=True):
        chart.use_sticky_edges = False
        above, below = np.zeros(len(hours)), np.zeros(len(hours))
        for device, column in balances[carrier].items():
            kw = column.to_numpy()
            if np.abs(kw).max() > 1e-6:
                base = np.where(kw > 0, above, below)
                i = drawn.setdefault(str(device), len(drawn))
                hatch = "///" if i >= len(COLOURS) else None
                chart.bar(hours, kw, 0.9 * width, base, color=colour(i), hatch=hatch, label=device)
                above, below = above + np.maximum(kw, 0), below + np.minimum(kw, 0)
        chart.axhline(0, color="black", linewidth=0.8)
        chart.set_ylabel(f"{carrier} (kW)")
        if chart.containers:
            legend_beside(chart)
    _label_hours(axes[-1], len(hours) * width)
    return figure


def levels(plans: Mapping[str, Plan], title: str) -> Figure:
    """Each store's level from the episode's start, with a line for each of the named plans."""
    lines: dict[str, dict[str, pd.Series[float]]] = {}
    for label, plan in plans.items():
        hours = np.arange(plan.episode.steps + 1) * plan.hub.step_minutes / 60
        for name, device in plan.hub.devices.items():
            if isinstance(device, Storage):
                kwh = [device.initial_kwh, *plan.schedule[f"{name}.level_kwh"]]
                lines.setdefault(name, {})[label] = pd.Series(kwh, hours)
    figure, axes = panels(title, len(lines))
    for (name, by_plan), chart in zip(lines.items(), axes, strict=True):
        for label, line in by_plan.items():
            i = list(plans).index(label)  # Earlier lines are wider, to show where lines coincide.
            chart.plot(line, color=colour(i), linewidth=1.5 * (len(plans) - i), label=label)
        chart.set_ylabel(f"{name} (kWh)")
        legend_beside(chart)
    _label_hours(axes[-1], hours[-1])
    return figure


def legend_beside(chart: Axes) -> None:
    chart.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def _label_hours(chart: Axes, hours: float) -> None:
    chart.set(xlabel="time of day (h)", xlim=(0, hours), xticks=np.linspace(0, hours, 9))
