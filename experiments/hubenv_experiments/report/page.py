"""Putting the tables and charts into one HTML file."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from importlib import metadata, resources
from itertools import pairwise
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from hubenv import HubError
from hubenv.base.files import check_file, write_file
from hubenv_experiments.diagram import diagram
from hubenv_experiments.formatting import (
    amounts,
    counted,
    money,
    percent,
    percent_range,
    physical_columns,
    printable,
    shared_notes,
    verdict,
)
from hubenv_experiments.report import overview
from hubenv_experiments.report.days import panel
from hubenv_experiments.report.evidence import Evidence
from hubenv_oracle import Score, compare

Columns = list[tuple[str, list[str]]]
"""A table: each column's header and cells."""


def write_report(
    path: str | Path,
    scores: Mapping[str, Score],
    *,
    policies: Mapping[str, Any] | None = None,
    time_limit: float = 30.0,
    overwrite: bool = False,
) -> None:
    """Write a page about results of `evaluate` on the same episodes. No policy is run again.

    `policies`, under the same names, give the learning curves. `time_limit` is in seconds, for
    the hindsight of all days that are shown, and for ranking a run's days by regret.

    Give a year's run about 20 seconds for each policy, and 20 more. The command line allows 30
    seconds, and 120 for runs. The page says where that was not enough.

    - Dispatch is stacked: what a device gives is above zero, and what it takes is below.
    - A continuous hub's runs are shown by day, ranked by each day's regret. That takes a solve for
      each day and policy. If time is too short, days are ranked as below.
    - Other episodes of over two days are shown by calendar day, ranked by the policy's cost less
      the optimum's on that day. That can be negative, as energy carries over. Hindsight stays by
      episode.
    - A day of more than 96 steps is drawn as means.
    - Colours are Okabe and Ito's, with patterns, dashes and symbols beyond them.
    - Plotly's script takes 4.8 MB, and a year of days with three policies adds 0.3 MB.
    """
    if not isinstance(time_limit, Real) or math.isnan(time_limit) or time_limit <= 0:
        raise HubError(f"time_limit must be a number of seconds above 0, but is {time_limit!r}.")
    if not isinstance(policies, Mapping | None):
        raise HubError("give policies by the names of their scores, as in {'ppo': policy}.")
    check_file(Path(path), overwrite=overwrite)
    page = _render(Evidence(scores, time_limit), policies or {})
    write_file(Path(path), page.encode(errors="backslashreplace"), overwrite=overwrite)


def _render(evidence: Evidence, policies: Mapping[str, Any]) -> str:
    hub, entrants, bills = evidence.hub, evidence.entrants, evidence.bills()
    curves = [
        overview.learning_curve(i, entrant.name, policies.get(entrant.name))
        for i, entrant in enumerate(entrants)
    ]
    engine = Environment(autoescape=True, undefined=StrictUndefined, finalize=_visible)
    engine.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return engine.from_string(_asset("page.html")).render(
        evidence=evidence,
        hub=hub,
        scope=_scope(evidence),
        best=entrants[0],
        money=lambda value: money(value, hub.currency),
        percent=percent,
        ranking_table=_ranking(evidence),
        verdicts=_verdicts(evidence),
        notes=_notes(evidence),
        ranking=overview.ranking(evidence),
        spread=overview.spread(evidence),
        details=_details(evidence),
        bill_table=_bill(evidence, bills),
        bills=[overview.bill(evidence, bills, i) for i in range(len(entrants))],
        co2=overview.cost_against_co2(evidence),
        curves=[curve for curve in curves if curve],
        version=_version(),
        # The diagram escapes its names, and the rest holds none.
        diagram=Markup(diagram(hub)),
        style=Markup(_asset("page.css")),
        script=Markup(_asset("page.js")),
        plotly=Markup(get_plotlyjs()),
    )


def _scope(evidence: Evidence) -> str:
    hub, count = evidence.hub, len(evidence.episodes)
    if not hub.continuous:
        steps = counted(hub.episode_steps, "step")
        return f"{counted(count, 'episode')} of {steps}, {hub.step_minutes} minutes each"
    steps = counted(sum(run.steps for run in evidence.episodes), "step")
    first, last = (str(evidence.episodes[i].times[i])[:10] for i in (0, -1))
    return f"{counted(count, 'run')} from {first} to {last}: {steps} of {hub.step_minutes} minutes"


def _visible(value: Any) -> Any:
    """Spell out control characters, such as those that turn the text after a name around."""
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _version() -> str:
    try:
        return metadata.version("hubenv")
    except metadata.PackageNotFoundError:  # run from a source tree
        return ""


def _details(evidence: Evidence) -> list[dict[str, Any]]:
    found, details = evidence.hindsights(), []
    for entrant in evidence.entrants:
        days = []
        for word, place in entrant.picks.items():
            day = evidence.days[place]
            shown = panel(evidence, entrant, day, found[entrant.name, place])
            days.append((word, day.name, float(entrant.losses[place]), shown))
        charts = [overview.by_day(evidence, entrant), overview.histogram(evidence, entrant)]
        details.append({"name": entrant.name, "charts": charts, "days": days})
    return details


def _ranking(evidence: Evidence) -> Columns:
    scores, unit = [entrant.score for entrant in evidence.entrants], evidence.money
    # Formatted together, so that a cost less the optimum is visibly the regret.
    figures = amounts([value for score in scores for value in (score.regret, score.cost)])
    physical = physical_columns([vars(score) for score in scores])
    return [
        ("policy", [entrant.name for entrant in evidence.entrants]),
        ("captured", [percent(score.captured) for score in scores]),
        ("95% interval", [percent_range(score.captured_interval) for score in scores]),
        (f"regret ({unit})", figures[0::2]),
        (f"cost ({unit})", figures[1::2]),
        *(("{} ({})".format(*header.split()), cells) for header, cells in physical.items()),
    ]


def _verdicts(evidence: Evidence) -> list[str]:
    comparisons = (
        {"better": better.name, "worse": worse.name, **asdict(compare(worse.score, better.score))}
        for better, worse in pairwise(evidence.entrants)
    )
    return [verdict(each, evidence.hub.currency) for each in comparisons]


def _notes(evidence: Evidence) -> list[str]:
    notes = shared_notes([(entrant.name, entrant.score.notes) for entrant in evidence.entrants])
    lines = [f"{who}: {note}" if who else note for who, note in notes]
    paid = pd.concat(trace.totals["cost"] for trace in evidence.optimum)
    above = paid.sum() - sum(plan.cost or 0.0 for plan in evidence.plans)
    if above > 1e-4 * paid.abs().sum():
        lines.append(
            f"Replayed, the {evidence.reference} costs {money(above, evidence.hub.currency)} more. "
            "Its figures by day and by item are those of the replay."
        )
    return lines


def _bill(evidence: Evidence, bills: pd.DataFrame) -> Columns:
    names = [evidence.reference, *(entrant.name for entrant in evidence.entrants)]
    totals = [sum(plan.cost or 0.0 for plan in evidence.plans)]
    totals += [entrant.score.cost for entrant in evidence.entrants]
    cells = amounts(value for i, total in enumerate(totals) for value in (*bills[i], total))
    items = [*bills.index, "total"]
    table = np.reshape(cells, (len(names), len(items)))
    # An item that shows as zero throughout is unused, or the rounding of a replay.
    shown = [i for i in range(len(bills)) if any(cell.strip("0.") for cell in table[:, i])] + [-1]
    return [
        (f"item ({evidence.money})", [items[i] for i in shown]),
        *((name, column[shown].tolist()) for name, column in zip(names, table, strict=True)),
    ]
