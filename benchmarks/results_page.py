"""The tables of the results page and the README, made from the raw table, and the page's plot."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from benchmarks.measuring import ROOT
from hubenv import list_presets
from hubenv_agents.training.logs import CSV_FILE
from hubenv_experiments.benchmark.store import Store

RAW, CURVES = ROOT / "docs/results.csv", ROOT / "docs/learning-curves.png"
HEADLINE = ("rule", "mpc", "ppo", "best", "planner")
AGENTS = ("rule", "mpc", "planner", "generalist", "ppo", "sac", "best")
REAL = {
    "solar-home": ("EUR a day", "{:.4f}"),
    "trondheim": ("NOK", "{:,.0f}"),
    "new-york": ("% of daily foresight, higher is better", "{:.1f}"),
    "stanford": ("thousand USD", "{:,.0f}"),
}
PLOTTED = ("campus", "campus:continuous", *REAL)
COLOURS = {"best": "#0072b2", "ppo": "#e69f00", "sac": "#009e73"}


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "".join(f"| {' | '.join(line)} |\n".replace("|  ", "| ") for line in lines)


def _cells(rows: pd.DataFrame, agents: Sequence[str], show: Callable[[Any], str]) -> list[str]:
    shown = {row.agent: show(row) for row in rows.itertuples() if row.agent in agents}
    return [shown.get(agent, "") for agent in agents]


def scores(raw: pd.DataFrame) -> str:
    """The real benchmarks in their publications' units, beside the best causal score."""

    def line(hub: str, unit: str, form: str) -> list[str]:
        rows, scale = raw[raw["hub"] == hub], 1000 if unit.startswith("thousand") else 1
        causal = rows[rows["source"].notna() & (rows["regret"] != 0)]
        record = "none"
        if causal["score"].notna().any():
            record = form.format(causal["score"].min())
        elif len(causal):
            ranges = causal.sort_values("score_low").iloc[-1]
            record = f"{ranges['score_low']:g} to {ranges['score_high']:g}, on other problems"
        ours = _cells(rows, HEADLINE, lambda row: form.format(row.score / scale))
        return [f"`{hub}`, {unit}", *ours, record]

    header = ["benchmark", *(f"`{agent}`" for agent in HEADLINE), "best published"]
    return _table(header, (line(hub, *about) for hub, about in REAL.items()))


def captured(raw: pd.DataFrame) -> str:
    """Every hub, with half the width of the 95% interval where there are several seeds."""

    def show(row: Any) -> str:
        spread = f" ± {50 * (row.captured_high - row.captured_low):.1f}"
        return f"{100 * row.captured:.1f}{spread if row.interval_over == 'seeds' else ''}"

    presets = list_presets()
    hubs = dict.fromkeys([*REAL, *sorted(raw["hub"], key=lambda hub: hub in presets)])
    rows = ([f"`{hub}`", *_cells(raw[raw["hub"] == hub], AGENTS, show)] for hub in hubs)
    return _table(["hub", *(f"`{agent}`" for agent in AGENTS)], rows)


def times(raw: pd.DataFrame) -> str:
    """The least and the most among the hubs."""

    def line(name: str, column: str, scale: float, form: str) -> list[str]:
        found = (raw[column][raw["agent"] == agent] * scale for agent in AGENTS)
        ends = (map(form.format, each.agg(["min", "max"]).dropna()) for each in found)
        return [name, *(" to ".join(dict.fromkeys(pair)) for pair in ends)]

    rows = [
        line("training, s", "training_seconds", 1, "{:.0f}"),
        line("a decision, ms", "decision_seconds", 1000, "{:.2f}"),
    ]
    return _table(["time", *(f"`{agent}`" for agent in AGENTS)], rows)


def pages() -> dict[Path, str]:
    """Each page as it should be. A table is known by its first heading."""
    raw, found = pd.read_csv(RAW), {}
    tables = {"README.md": [scores], "docs/results.md": [scores, captured, times]}
    for name, makers in tables.items():
        text = (ROOT / name).read_text(encoding="utf-8")
        for table in (make(raw) for make in makers):
            start = re.escape(table[: table.index(" | ") + 2])
            before, after = re.split(rf"(?m)^{start}.*\n(?:\|.*\n)*", text)
            text = before + table + after
        found[ROOT / name] = text
    return found


def rewrite() -> None:
    """Bring the pages' tables into line with the raw table."""
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")


def draw_curves(folder: Path) -> None:
    """Each seed's validation scores, from the logs of a benchmark's folder."""
    store, figure = Store(folder), Figure(figsize=(10, 5.4), layout="constrained")
    panels = dict(zip(PLOTTED, figure.subplots(2, 3).flat, strict=True))
    lines = {}
    for run in store.all_runs():
        if run.hub in panels and run.agent in COLOURS:
            policy = store.run_path(run.hub, run.agent, run.seed).with_suffix("")
            log = pd.read_csv(policy / CSV_FILE)
            (lines[run.agent],) = panels[run.hub].plot(
                log["seconds"], 100 * log["captured"], color=COLOURS[run.agent], linewidth=1.2
            )
    for hub, panel in panels.items():
        panel.set(title=hub, ylim=(max(panel.get_ylim()[0], -100), 100), xlim=(0, None))
        panel.grid(alpha=0.3)
    figure.supxlabel("seconds of training on one core")
    figure.supylabel("% captured on validation")
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(CURVES, dpi=100)
