"""The table as text, CSV, Markdown and JSON."""

import json
from itertools import groupby

from hubenv_experiments.benchmark.published import credits_of, score_text
from hubenv_experiments.benchmark.store import TABLES
from hubenv_experiments.benchmark.summary import Row
from hubenv_experiments.formatting import MISSING, Result, amounts, percent, printable
from hubenv_experiments.tables import csv_text, plain_markdown

Columns = dict[str, list[str]]


def columns(rows: list[Row]) -> tuple[Columns, Columns]:
    """The columns of words and those of figures, rounded for reading."""

    def per_hub(key: str, digits: int) -> list[str]:
        hubs = groupby(rows, lambda row: row["hub"])
        each = (amounts((row[key] for row in own), digits=digits, decimals=0) for _, own in hubs)
        return [cell for cells in each for cell in cells]

    words = {key: [row[key] or MISSING for row in rows] for key in ("hub", "currency", "agent")}
    figures = {
        "seeds": [str(row["seeds"] or MISSING) for row in rows],
        "captured": [percent(row["captured"]) for row in rows],
        "95% interval": [_interval(row) for row in rows],
        "over": [row["interval_over"] or MISSING for row in rows],
        "regret": per_hub("regret", 5),
        "worst 5%": per_hub("worst_regret", 4),
        "CO2 kg": per_hub("co2_kg", 3),
        "unserved kWh": per_hub("unserved_kwh", 3),
        "optimum's": per_hub("optimum_unserved_kwh", 3),
        "training s": [_seconds(row["training_seconds"]) for row in rows],
        "decision ms": [_milliseconds(row["decision_seconds"]) for row in rows],
    }
    # A hub without emission factors is not a hub without emissions.
    emitting = {row["hub"] for row in rows if row["co2_kg"]}
    cells = zip(rows, figures["CO2 kg"], strict=True)
    figures["CO2 kg"] = [cell if row["hub"] in emitting else MISSING for row, cell in cells]
    if any("score" in row for row in rows):
        scores = [score_text(row) or MISSING for row in rows]
        units = [row["score_unit"] or MISSING for row in rows]
        figures = {"score": scores, "unit": units} | figures
    return words, figures


def _seconds(seconds: float | None) -> str:
    return MISSING if seconds is None else f"{seconds:,.1f}"


def _milliseconds(seconds: float | None) -> str:
    return amounts([seconds and 1000 * seconds], digits=2, decimals=0)[0]


def _interval(row: Row) -> str:
    if row["interval_over"] is None:
        return MISSING
    return f"{percent(row['captured_low'])} to {percent(row['captured_high'])}"


def remarks(result: Result) -> list[str]:
    """The lines under the table: its scope, each note once for each hub, and the failures."""
    lines, concerned = [], dict[tuple[str, str], list[str]]()
    if sizes := {row["hub"]: row["episodes"] for row in result["rows"]}:
        listed = ", ".join(f"{hub} {count:,}" for hub, count in sizes.items())
        lines.append(
            f"Regret, CO2 and unserved energy are sums over the {result['split']} episodes "
            f"({listed}). Worst 5% is the mean regret of an episode among the worst."
        )
    for row in result["rows"]:
        for note in row["notes"]:
            concerned.setdefault((row["hub"], note), []).append(row["agent"])
    for (hub, note), agents in concerned.items():
        everyone = len(agents) == sum(row["hub"] == hub for row in result["rows"])
        lines.append(f"Note on {hub}{'' if everyone else ', ' + ', '.join(agents)}: {note}")
    lines += credits_of(result["rows"])
    lines += [f"Note: {note}" for note in result["notes"]]
    for failure in result["failed"]:
        cause = failure["error"].rpartition("\n")[2]
        lines.append(f"Failed: {failure['run']}: {cause}")
    if result["unfinished"]:
        lines.append(f"Runs still to do: {result['unfinished']}.")
    return lines


def files(result: Result) -> dict[str, bytes]:
    """The contents of the table's files, by name."""
    rows = [{**row, "notes": " ".join(row["notes"])} for row in result["rows"]]
    texts = (
        csv_text(rows[0], [row.values() for row in rows]) if rows else "",
        json.dumps(result, indent=2, allow_nan=False) + "\n",
        _markdown(result),
    )
    return {name: text.encode() for name, text in zip(TABLES, texts, strict=True)}


def _markdown(result: Result) -> str:
    words, figures = columns(result["rows"])
    rule = ["---"] * len(words) + ["---:"] * len(figures)
    body = zip(*words.values(), *figures.values(), strict=True)
    table = [[*words, *figures], rule, *([_plain(cell) for cell in row] for row in body)]
    lines = [f"| {' | '.join(row)} |" for row in table]
    return "\n\n".join(["\n".join(lines), *map(_plain, remarks(result))]) + "\n"


def _plain(text: str) -> str:
    return plain_markdown(printable(text))
