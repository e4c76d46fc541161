"""The charts that sum up all episodes."""

import math
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field, FiniteFloat, ValidationError

from hubenv_experiments.formatting import counted, percent
from hubenv_experiments.report.charts import (
    INK,
    LOSS,
    MUTED,
    Chart,
    Json,
    Key,
    axis,
    dot,
    label,
    numbers,
    rows_axis,
    short,
)
from hubenv_experiments.report.evidence import Entrant, Evidence

LOWEST_SHARE = -100.0
"""In per cent. A policy far worse than idle would squeeze the others into a corner."""
MARKS = {"worst": "triangle-up", "median": "diamond", "best": "triangle-down"}
CLOSEST = {"hovermode": "closest"}


def ranking(evidence: Evidence) -> Chart | None:
    """The share captured with its interval, unless there is nothing to save."""
    data, lowest = [], 0.0
    for i, entrant in enumerate(evidence.entrants):
        if (captured := entrant.score.captured) is None:
            return None
        low, high = entrant.score.captured_interval or (captured, captured)
        trace = _point(max(100 * captured, LOWEST_SHARE), i, dot(i), entrant.name)
        trace |= {"hovertext": percent(captured), "hoverinfo": "text+name", "cliponaxis": False}
        if 100 * captured < LOWEST_SHARE:
            trace["marker"]["symbol"] = "triangle-left"
            text = f" {percent(captured, 0)}, off the scale"
            trace |= {"mode": "markers+text", "text": text, "textposition": "middle right"}
        else:
            above, below = [100 * (high - captured)], [100 * (captured - low)]
            trace["error_x"] = {"array": above, "arrayminus": below, "color": INK, "thickness": 1.2}
        lowest = min(lowest, max(100 * low, LOWEST_SHARE))
        data.append(trace)
    title = "Share of the possible saving: idle is 0%, the optimum 100%"
    x = axis("captured (% of the saving)", range=[lowest - 5, 105])
    return Chart(title, data, x, _policies(evidence), [], _height(len(data)), CLOSEST)


def spread(evidence: Evidence) -> Chart:
    data = [
        {
            "type": "box",
            "x": numbers(entrant.losses),
            "y0": i,
            "orientation": "h",
            "name": label(entrant.name),
            "marker": {"color": dot(i)["color"], "size": 4},
            "line": {"width": 1.5},
            "hoverinfo": "x",
        }
        for i, entrant in enumerate(evidence.entrants)
    ]
    title = f"{evidence.loss.capitalize()} by {evidence.noun}: median, quartiles and outliers"
    x = axis(f"{evidence.loss} ({evidence.money} per {evidence.noun})", rangemode="tozero")
    return Chart(title, data, x, _policies(evidence), [], _height(len(data)), CLOSEST)


def by_day(evidence: Evidence, entrant: Entrant) -> Chart:
    days, picks = evidence.days, entrant.picks
    starts = [str(day.start) for day in days]
    dated = evidence.hub.dated and len(set(starts)) == len(days) > 1
    places: list[Any] = starts if dated else list(range(len(days)))
    losses = numbers(entrant.losses)
    bars: Json = {
        "type": "bar",
        "x": places,
        "y": losses,
        "marker": {"color": MUTED},
        "hovertext": [label(day.name) for day in days],
        "hoverinfo": "text+y",
    }
    data, keys = [bars], []
    for word, place in picks.items() if len(days) > 1 else ():
        marker = {"color": LOSS, "size": 11, "symbol": MARKS[word]}
        point = _point(places[place], losses[place], marker, word)
        data.append(point | {"cliponaxis": False, "hoverinfo": "skip"})
        keys.append(Key(word, LOSS, f"dot {MARKS[word]}"))
    x = axis("date", type="date")
    if not dated:
        ticks = places[:: math.ceil(len(days) / 4)]
        x = axis(evidence.noun, tickvals=ticks, ticktext=[short(days[i].name) for i in ticks])
    title = f"{evidence.loss.capitalize()} by {evidence.noun}"
    y = axis(f"{evidence.loss} ({evidence.money})")
    return Chart(title, data, x | {"zeroline": False}, y, keys, more=CLOSEST)


def histogram(evidence: Evidence, entrant: Entrant) -> Chart:
    marker = {"color": MUTED, "line": {"color": "white", "width": 1}}
    data = {"type": "histogram", "x": numbers(entrant.losses), "marker": marker, "nbinsx": 24}
    x = axis(f"{evidence.loss} ({evidence.money} per {evidence.noun})")
    # Among a few, Plotly would put ticks at fractions.
    y = axis(f"{evidence.noun}s (count)", **({"dtick": 1} if len(evidence.days) < 12 else {}))
    return Chart("Its distribution", [data], x, y)


def bill(evidence: Evidence, bills: pd.DataFrame, index: int) -> Chart | None:
    """One policy's, so that each has its own scale. None if it is the optimum's."""
    money, name = bills.to_numpy(), evidence.entrants[index].name
    above = money[:, index + 1] - money[:, 0]
    differs = np.abs(above) > 1e-6 * np.abs(money[:, 0]).sum()
    if not differs.any():
        return None
    bars = {"type": "bar", "orientation": "h", "x": numbers(above[differs]), "hoverinfo": "x"}
    data = [bars | {"marker": {"color": dot(index)["color"]}}]
    x, y = axis(f"difference ({evidence.money})"), rows_axis(bills.index[differs], 22)
    title = f"{name}, less the {evidence.reference}"
    return Chart(title, data, x, y, [], 60 + 22 * int(differs.sum()), CLOSEST)


def cost_against_co2(evidence: Evidence) -> Chart | None:
    """None for a hub without emission factors."""
    best = [sum(getattr(plan, key) for plan in evidence.plans) for key in ("co2_kg", "cost")]
    star: Json = {"color": INK, "symbol": "star", "size": 14}
    points = [(evidence.reference, best[0], best[1], star)]
    points += [
        (e.name, e.score.co2_kg, e.score.cost, dot(i)) for i, e in enumerate(evidence.entrants)
    ]
    if not any(co2 for _, co2, _, _ in points):
        return None
    data = [_point(co2, cost, marker, name) for name, co2, cost, marker in points]
    keys = [Key(name, marker["color"], f"dot {marker['symbol']}") for name, _, _, marker in points]
    x, y = axis("CO₂ (kg)"), axis(f"cost ({evidence.money})", tickformat=",~r")
    return Chart("Cost against CO₂", data, x | {"nticks": 5}, y, keys, 280, CLOSEST)


class _Checkpoint(BaseModel):
    step: int
    cost: FiniteFloat


class _Training(BaseModel):
    """A saved policy's account of its training. It comes from a file, so it may be anything."""

    checkpoints: list[_Checkpoint] = Field(min_length=1)
    episodes: int = Field(gt=0)
    chosen_on: str
    kept_step: int


def learning_curve(index: int, name: str, policy: Any) -> Chart | None:
    """None for a policy that has no record of its checkpoints."""
    record: Any = getattr(policy, "record", None)
    try:
        training = _Training.model_validate(getattr(record, "training", None))
    except ValidationError:
        return None
    costs = {each.step: each.cost / training.episodes for each in training.checkpoints}
    hue, values = dot(index)["color"], numbers(list(costs.values()))
    line = {"type": "scatter", "mode": "lines+markers", "x": list(costs), "y": values}
    data = [line | {"marker": {"color": hue, "size": 5}, "name": short(name)}]
    keys = [
        Key(f"mean of {counted(training.episodes, training.chosen_on + ' episode')}", hue, "line")
    ]
    if training.kept_step in costs:
        star = {"color": INK, "symbol": "star", "size": 12}
        data.append(_point(training.kept_step, costs[training.kept_step], star, "kept"))
        keys.append(Key("the checkpoint kept", INK, "dot star"))
    # The hub that it learned on need not be the one that it is scored on.
    y = axis(f"cost ({record.hub.get('currency') or 'money'} per episode)")
    title = f"Learning curve of {name}, on {record.hub.get('name', 'its hub')}"
    return Chart(title, data, axis("training (environment steps)"), y, keys, 280, CLOSEST)


def _point(x: float | str, y: float, marker: Json, name: str) -> Json:
    place = {"x": [x], "y": [y]}
    return {"type": "scatter", "mode": "markers", **place, "marker": marker, "name": label(name)}


def _policies(evidence: Evidence) -> Json:
    return rows_axis(entrant.name for entrant in evidence.entrants)


def _height(rows: int) -> int:
    return 70 + 36 * rows
