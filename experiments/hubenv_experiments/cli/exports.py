"""The files that `solve` and `evaluate` write besides what they print.

Paths are checked before any work. In CSV, a name that a spreadsheet would run as a formula gets an
apostrophe in front, as in a benchmark's table. Parquet has the names unchanged.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hubenv_experiments.cli.output import say
from hubenv_experiments.cli.progress import progress
from hubenv_experiments.formatting import Result
from hubenv_experiments.tables import csv_text

if TYPE_CHECKING:
    import pandas as pd

    from hubenv_oracle import Plan, Score

Scores = Annotated[
    Path | None,
    typer.Option("--scores", metavar="FILE", help="Save a row per episode, as .csv or .parquet."),
]
Schedules = Annotated[
    Path | None,
    typer.Option("--schedules", metavar="FILE", help="Save a row per step, as .csv or .parquet."),
]
Report = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE.html", help="Write a page that explains the regret."),
]
Replace = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]

_TABLES = (".csv", ".parquet")
_ENDINGS = {"scores": _TABLES, "schedules": _TABLES, "report": (".html", ".htm")}


@dataclass(frozen=True)
class Exports:
    """The files that were asked for. Making this checks them, so make it before the work."""

    scores: Path | None = None
    schedules: Path | None = None
    report: Path | None = None
    force: bool = False

    def __post_init__(self) -> None:
        from hubenv import HubError
        from hubenv.base.files import check_file

        for option, name in self.paths.items():
            if Path(name).suffix.lower() not in _ENDINGS[option]:
                raise HubError(f"--{option} {name} must end in {' or '.join(_ENDINGS[option])}.")
            check_file(Path(name), overwrite=self.force, option="--force")
            if Path(name).suffix.lower() == ".parquet":
                import_module("pyarrow")  # Without it, pandas would fail only after the work.
        if len(set(map(os.path.realpath, self.paths.values()))) < len(self.paths):
            raise HubError("two options name the same file. Give each its own.")

    @property
    def paths(self) -> dict[str, str]:
        """The paths by option."""
        return {key: str(path) for key in _ENDINGS if (path := getattr(self, key)) is not None}

    def check_plans(self, plans: Sequence[Plan]) -> None:
        """Refuse a report that cannot be drawn before the policies are run for it."""
        if self.report:
            from hubenv_experiments.report.evidence import check_solved

            check_solved(plans)

    def save_table(self, path: Path, table: pd.DataFrame) -> None:
        from hubenv.base.files import write_file

        if path.suffix.lower() == ".csv":
            content = csv_text(table.columns, table.itertuples(index=False, name=None)).encode()
        else:
            content = table.to_parquet(index=False)
        write_file(path, content, overwrite=self.force)

    def save_scores(self, scores: Mapping[str, Score], policies: Mapping[str, Any]) -> None:
        from hubenv_oracle import tidy_schedules, tidy_scores

        if self.scores:
            self.save_table(self.scores, tidy_scores(scores))
        if self.schedules:
            self.save_table(self.schedules, tidy_schedules(scores))
        if self.report:
            from hubenv_experiments.report import write_report

            with progress("Writing the report"):
                # Ranking a run's days takes a solve for each day and policy.
                runs = any(score._weeks is not None for score in scores.values())
                write_report(
                    self.report,
                    scores,
                    policies=policies,
                    time_limit=120 if runs else 30,
                    overwrite=self.force,
                )


def show_files(result: Result) -> None:
    for option, path in result.get("files", {}).items():
        say(f"{option.capitalize()}: {path}")
