"""The real benchmarks' published scores, as credited rows beside ours."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import groupby

from hubenv_experiments.benchmark.records import Optima, Run
from hubenv_experiments.benchmark.summary import Row

DAILY_FORESIGHT_USD = 12_160.59
"""What `new-york` earns when each day is solved alone, of which its publications give shares."""


@dataclass(frozen=True)
class Published:
    """A score in its problem's unit, or the range of scores that was published in place of one."""

    method: str
    source: str
    score: float | tuple[float, float]
    note: str = ""


@dataclass(frozen=True)
class Problem:
    """The test split of a real benchmark, and how its publications count."""

    fingerprint: str
    """A hub with other keys or data, or another split, is another problem and gets no such rows."""
    unit: str
    cost_per_unit: float
    decimals: int
    note: str
    scores: tuple[Published, ...] = ()


_HAESSIG = "P. Haessig, solar home control bench"
_BOYD = "Pérez-Piñeiro, Skogestad and Boyd, arXiv 2307.07580"

PROBLEMS = {
    "stanford": Problem(
        "80c1498d832b6e062248decbca8f891b6361dad604a62dde174407398a316ee6",
        "USD",
        1.0,
        0,
        "No score is published for this split.",
    ),
    "solar-home": Problem(
        "2af6933493b3bfe1df2e843f7823634657dcd3c62d37c4819d4eae6ab12d4a4c",
        "EUR a day",
        30.0,
        6,
        "The published leaders are under 1% apart on these 30 days, so a small win proves little.",
        (
            Published("perfect foresight", _HAESSIG, 0.353734),
            Published("MPC, 24 h", _HAESSIG, 0.508601),
            Published("rule, night charge", _HAESSIG, 0.512103),
            Published("stochastic DP", _HAESSIG, 0.523341),
            Published("rule", _HAESSIG, 0.563307),
        ),
    ),
    "trondheim": Problem(
        "b2375853007ec8479499d501eb4ab34c6ebd85f1521063378585e63297decca7",
        "NOK",
        1.0,
        2,
        "",
        (
            Published("perfect foresight", _BOYD, 21_203.53),
            Published("MPC, 720 h, 1 peak", _BOYD, 21_563.45),
            Published("MPC, 720 h, 3 peaks", _BOYD, 21_567.69),
            Published("MPC, 168 h", _BOYD, 21_851.71),
            Published("MPC, 24 h", _BOYD, 22_845.88),
            Published(
                "rule",
                _BOYD,
                23_745.45,
                "It ends almost empty, where other rows must refill the battery.",
            ),
            Published("no battery", _BOYD, 25_051.67),
        ),
    ),
    "new-york": Problem(
        "8075f27dbb11805ebe7831a52404c3fd95e43591400dee0ea51d717cb65012d3",
        "% of foresight",
        -DAILY_FORESIGHT_USD / 100,
        1,
        f"Scores are shares of the {DAILY_FORESIGHT_USD:,.2f} USD that foresight earns day by day, "
        "which is less than the optimum. The published ones are ranges over zones and batteries, "
        "not scores on this problem.",
        (
            Published("stochastic DP", "Zheng, Jaworski and Xu, arXiv 2108.06000", (50, 90)),
            Published(
                "learned value",
                "Baker, Zheng and Xu, arXiv 2301.01233",
                (70, 90),
                "The top of its range is given as nearly 90%.",
            ),
        ),
    ),
}

_ADDED: Row = dict.fromkeys(["cost", "score", "score_low", "score_high", "score_unit", "source"])
_SHARED = ("hub", "currency", "split", "episodes")


def with_published(rows: list[Row], solved: Collection[Optima], runs: Collection[Run]) -> list[Row]:
    """The rows with each real benchmark's published ones. Without such a hub, nothing changes."""
    known = {problem.fingerprint: problem for problem in PROBLEMS.values()}
    problems = {each.hub: known[each.fingerprint] for each in solved if each.fingerprint in known}
    if not any(row["hub"] in problems for row in rows):
        return rows
    found = []
    for hub, group in groupby(rows, lambda row: row["hub"]):
        ours = [row | _ADDED for row in group]
        if problem := problems.get(hub):
            # Every run on the problem has the same optimum and the same idle cost.
            costs = next(run.episodes for run in runs if run.fingerprint == problem.fingerprint)
            optimum, idle = sum(costs.optimum), sum(costs.idle)
            ours = [_scored(problem, row, optimum + row["regret"]) for row in ours]
            ours += [_row_of(problem, each, ours[0], optimum, idle) for each in problem.scores]
        found += ours
    return found


def _scored(problem: Problem, row: Row, cost: float) -> Row:
    score = {"cost": cost, "score": cost / problem.cost_per_unit, "score_unit": problem.unit}
    return row | score | {"notes": [*row["notes"], *filter(None, [problem.note])]}


def _row_of(problem: Problem, published: Published, ours: Row, optimum: float, idle: float) -> Row:
    row: Row = {key: value if key in _SHARED else None for key, value in ours.items()}
    row |= {"agent": f"published: {published.method}", "source": published.source}
    row |= {"score_unit": problem.unit, "notes": [*filter(None, [problem.note, published.note])]}
    if isinstance(published.score, tuple):
        return row | dict(zip(("score_low", "score_high"), published.score, strict=True))
    cost = published.score * problem.cost_per_unit
    # A published optimum differs from ours by its rounding alone.
    rounding = problem.cost_per_unit * 10.0**-problem.decimals
    regret = 0.0 if abs(cost - optimum) <= rounding else cost - optimum
    captured = 1 - regret / (idle - optimum)
    return row | {"cost": cost, "score": published.score, "regret": regret, "captured": captured}


def score_text(row: Row) -> str | None:
    """A row's score, with as many decimals as are published."""
    if row["score_low"] is not None:
        return f"{row['score_low']:g} to {row['score_high']:g}"
    if row["score"] is None:
        return None
    return f"{row['score']:z,.{PROBLEMS[row['hub']].decimals}f}"


def credits_of(rows: list[Row]) -> list[str]:
    """A line for each source of published rows."""
    by_source: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        if row.get("source"):
            method = row["agent"].removeprefix("published: ")
            by_source.setdefault((row["hub"], row["source"]), []).append(method)
    return [
        f"Published for {hub} ({'; '.join(methods)}): {source}."
        for (hub, source), methods in by_source.items()
    ]
