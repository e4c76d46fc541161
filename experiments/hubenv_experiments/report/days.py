"""One day of one policy beside the optimum's: prices, hindsight, dispatch and levels."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hubenv.base.arrays import Array
from hubenv.envs.curves import levels_kwh, prices_per_kwh, temperatures_c
from hubenv_experiments.formatting import money, percent
from hubenv_experiments.report.charts import (
    INK,
    LOSS,
    Chart,
    Json,
    Key,
    axis,
    fill,
    label,
    numbers,
    stroke,
)
from hubenv_experiments.report.evidence import Day, Entrant, Evidence
from hubenv_oracle.scoring.hindsight import Hindsight
from hubenv_oracle.scoring.score import NOTHING

MOST_POINTS = 96
"""A day of more steps is drawn as means, to keep the page small."""


@dataclass(frozen=True)
class Panel:
    """What the page shows of a day."""

    finding: str
    notes: list[str]
    hindsight: list[Chart]
    price: Chart | None
    carriers: list[tuple[Chart, Chart]]
    """The policy's and the optimum's."""
    levels: list[Chart]


class _Clock:
    """A day's steps on an axis of hours. Those of a fine clock are drawn in groups."""

    def __init__(self, evidence: Evidence, day: Day, marked: tuple[int, int] | None) -> None:
        self.rows, steps = day.rows, day.rows.stop - day.rows.start
        self.group = math.ceil(steps / MOST_POINTS)
        self.edges = np.append(np.arange(0, steps, self.group), steps)
        self.step_hours = evidence.hub.step_minutes / 60
        self.hours = self.edges * self.step_hours
        length = float(self.hours[-1])
        ticks = {"dtick": 3 * math.ceil(length / 25)} if length >= 12 else {}
        title = f"hours from {str(day.start.astype('datetime64[m]'))[-5:]}"
        self.axis = axis(title, range=[0, length], showgrid=False, zeroline=False, **ticks)
        self.more: Json = {"hovermode": "x unified"}
        if marked:
            x0, x1 = (step * self.step_hours for step in marked)
            band = {"type": "rect", "x0": x0, "x1": x1, "yref": "paper", "y0": 0, "y1": 1}
            look = {"fillcolor": "#fbe4d5", "layer": "below", "line": {"width": 0}}
            self.more["shapes"] = [band | look]

    def means(self, values: ArrayLike) -> Array:
        sums = np.add.reduceat(np.asarray(values, dtype=np.float64)[self.rows], self.edges[:-1])
        return np.asarray(sums / np.diff(self.edges))

    def chart(self, title: str, data: list[Json], y: Json, keys: list[Key], height: int) -> Chart:
        return Chart(title, data, self.axis, y, keys, height, self.more)


def panel(evidence: Evidence, entrant: Entrant, day: Day, found: Hindsight | None) -> Panel:
    hub, episode = evidence.hub, evidence.episodes[day.episode]
    model, notes = evidence.model(day.episode), list(found.notes) if found else []
    own, plan = entrant.traces[day.episode], evidence.plans[day.episode]
    finding, marked = _finding(evidence, found, day)
    whole = evidence.long and not evidence.runs
    clock = _Clock(evidence, day, None if whole else marked)
    if clock.group > 1:
        notes.append(f"Prices and powers are drawn as means of {clock.group} steps.")
    if (np.diff(episode.times[day.rows]) != np.timedelta64(hub.step_minutes, "m")).any():
        notes.append("The clock changes here. The axes count hours passed, not the time of day.")
    if whole:
        finding = f"Over the whole of episode {episode.id}: {finding[0].lower()}{finding[1:]}"

    names = (entrant.name, evidence.reference)
    ours, best = evidence.balances(own), evidence.balances(plan)
    styles = _styles(ours)
    carriers = [_dispatch(clock, c, names, (ours[c], best[c]), styles) for c in ours]
    levels = []
    for what, curves, y in (
        ("State of charge", levels_kwh, axis("kWh", rangemode="tozero")),
        ("Temperature", temperatures_c, axis("°C")),
    ):
        held, optimal = (curves(model, each.schedule) for each in (own, plan))
        levels += [_levels(clock, f"{what} of {n}", names, [held[n], optimal[n]], y) for n in held]
    return Panel(
        finding,
        notes,
        _hindsight(evidence, found, clock, whole=whole) if found else [],
        _price(evidence, clock, prices_per_kwh(model)),
        [pair for pair in carriers if pair[0].keys],
        levels,
    )


def _turnover(found: Hindsight) -> float:
    """That of these steps alone, if they are a day of a longer run."""
    rest = found.steps["best_before"] - found.steps["best_after"].iloc[-1]
    return float(found.steps["cost"].abs().sum() + rest.abs().max())


def _finding(
    evidence: Evidence, found: Hindsight | None, day: Day
) -> tuple[str, tuple[int, int] | None]:
    """A sentence about the costliest step, and where that step starts and ends in the day."""
    if found is None:
        return "The time for hindsight was too short to explain this day.", None
    if found.regret <= NOTHING * _turnover(found):
        return "No decision added to the cost: the policy matched the optimum.", None
    place = int(np.argmax(found.steps["regret"]))
    row, step, currency = found.steps.iloc[place], found.steps.index[place], evidence.hub.currency
    when = f"{row['time']:%H:%M}"
    if not evidence.runs and evidence.hub.episode_steps * evidence.hub.step_minutes > 1440:
        number = (row["time"].normalize() - found.steps["time"].iloc[0].normalize()).days + 1
        when += f" on {row['time']:%Y-%m-%d}" if evidence.hub.dated else f" on day {number}"
    what = (
        f"The decision at {when}" if row["span"] == 1 else f"The {row['span']:,} steps from {when}"
    )
    lost, whole = (money(each, currency) for each in (row["regret"], found.regret))
    share = percent(row["regret"] / found.regret, 0)
    finding = f"{what} lost most: {lost}, or {share} of a regret of {whole}."
    return finding, (int(step) - day.rows.start, int(step + row["span"]) - day.rows.start)


def _hindsight(evidence: Evidence, found: Hindsight, clock: _Clock, *, whole: bool) -> list[Chart]:
    """Of the day, or of the `whole` of a long episode."""
    unit = clock.step_hours / 24 if whole else clock.step_hours
    widths, regrets = found.steps["span"].to_numpy() * unit, found.steps["regret"].to_numpy()
    edges, scale = np.append(0.0, np.cumsum(widths)), max(found.regret, 0.01 * _turnover(found))
    bars = {"type": "bar", "x": numbers(edges[:-1]), "y": numbers(regrets, scale), "offset": 0}
    marker = {"color": LOSS, "line": {"color": "white", "width": 0.5 * (len(widths) <= 100)}}
    bars |= {"width": numbers(widths), "marker": marker, "name": "regret added"}
    line = {"type": "scatter", "mode": "lines", "x": numbers(edges), "line": {"color": LOSS}}
    line |= {"y": numbers(np.append(0.0, np.cumsum(regrets)), scale), "name": "regret so far"}
    y = axis(f"regret ({evidence.money})", rangemode="nonnegative")
    what = "span of steps" if found.steps["span"].max() > 1 else "decision"
    charts = [
        clock.chart(f"Regret added by each {what}", [bars], y, [], 170),
        clock.chart("Regret so far", [line], y, [], 170),
    ]
    if whole:
        x = axis("days from the episode's start", range=[0, float(edges[-1])])
        return [replace(chart, x=x) for chart in charts]
    return charts


def _price(evidence: Evidence, clock: _Clock, prices: dict[str, Array]) -> Chart | None:
    data, keys = [], []
    for i, (name, price) in enumerate(prices.items()):
        line, key = stroke(i, name)
        means = numbers(clock.means(price))
        trace = {"type": "scatter", "mode": "lines", "x": numbers(clock.hours), "name": label(name)}
        data.append(trace | {"y": [*means, means[-1]], "line": line | {"shape": "hv"}})
        keys.append(key)
    y = axis(f"{evidence.money} per kWh", rangemode="tozero")
    return clock.chart("Price", data, y, keys, 170) if data else None


def _styles(balances: dict[str, pd.DataFrame]) -> dict[str, int]:
    """A device looks the same on all its carriers, and unlike any other on them."""
    groups, styles = [list(kw.columns) for kw in balances.values()], dict[str, int]()
    devices = dict.fromkeys(device for group in groups for device in group)
    for device in sorted(devices, key=lambda name: name in ("unserved", "surplus")):
        taken = {styles.get(other) for group in groups if device in group for other in group}
        styles[device] = next(i for i in itertools.count() if i not in taken)
    return styles


def _dispatch(
    clock: _Clock,
    carrier: str,
    names: tuple[str, str],
    balances: tuple[pd.DataFrame, pd.DataFrame],
    styles: dict[str, int],
) -> tuple[Chart, Chart]:
    """Two stacks on one scale."""
    means = np.array([[clock.means(kw[device]) for device in kw.columns] for kw in balances])
    top = float(np.maximum(means, 0).sum(axis=1).max())  # As much is taken as is given.
    used = np.flatnonzero(np.abs(means).max(axis=(0, 2)) > 1e-6 * top + 1e-12)
    looks = [fill(styles[device], device) for device in balances[0].columns[used]]
    width = clock.group * clock.step_hours
    y = axis("taken / given (kW)", range=[-1.05 * top, 1.05 * top])
    charts = []
    for name, powers in zip(names, means, strict=True):
        data = [
            {"type": "bar", "x0": 0, "dx": width, "offset": 0, "width": width, "marker": marker}
            | {"y": numbers(powers[d], top), "name": label(key.name)}
            for d, (marker, key) in zip(used, looks, strict=True)
        ]
        charts.append(clock.chart(f"{carrier}: {name}", data, y, [key for _, key in looks], 230))
    return charts[0], charts[1]


def _levels(
    clock: _Clock, title: str, names: tuple[str, str], paths: list[Array], y: Json
) -> Chart:
    (line, key), dashed = stroke(0, names[0]), {"color": INK, "dash": "dash", "width": 2}
    data = [
        {"type": "scatter", "mode": "lines", "x": numbers(clock.hours), "line": look}
        | {"y": numbers(path[clock.rows.start + clock.edges]), "name": label(name)}
        for name, path, look in zip(names, paths, (line, dashed), strict=True)
    ]
    keys = [key, Key(names[1], INK, "line dash")]
    return clock.chart(title, data, y, keys, 190)
