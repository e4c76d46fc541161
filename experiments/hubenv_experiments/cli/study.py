"""`hubenv study`."""

import dataclasses
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from hubenv_experiments.cli import options
from hubenv_experiments.cli.folders import fresh_folder, refuse_used_folder
from hubenv_experiments.cli.output import emit, print_table, say
from hubenv_experiments.cli.progress import progress
from hubenv_experiments.formatting import Result, amounts
from hubenv_experiments.studies import STUDIES

Name = Annotated[str, typer.Argument(metavar="NAME", help=f"One of: {', '.join(STUDIES)}.")]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="The folder for tables and figures."),
]


def run(
    name: Name, out: Out = None, force: options.Force = False, as_json: options.Json = False
) -> None:
    """Rerun a paper's experiments, beside its printed figures."""
    from hubenv.base.errors import HubError, suggest
    from hubenv.base.files import check_writable, write_files

    if name not in STUDIES:
        raise HubError(f"there is no study '{name}'. {suggest(name, STUDIES)}")
    folder = out or fresh_folder(f"study-{name}")
    if not force:
        refuse_used_folder(folder)
    check_writable(folder, [], overwrite=force)
    with progress(f"Running the {name} study"):
        findings = import_module(f"hubenv_experiments.studies.{name}").run()
        files = findings.files()
    write_files(folder, files, overwrite=force)
    result = {
        "study": name,
        "title": findings.title,
        "comparisons": [dataclasses.asdict(each) for each in findings.comparisons],
        "notes": findings.notes,
        "out": str(folder),
        "files": list(files),
    }
    emit(result, _show, as_json=as_json)


def _show(result: Result) -> None:
    rows = result["comparisons"]
    reasons = list(dict.fromkeys(row["reason"] for row in rows))
    pairs = [_figures(row["published"], row["ours"]) for row in rows]
    say(result["title"], bold=True)
    print_table(
        {"quantity": [row["what"] for row in rows]},
        {
            "published": [published for published, _ in pairs],
            "ours": [ours for _, ours in pairs],
            "why": [f"[{reasons.index(row['reason']) + 1}]" for row in rows],
        },
    )
    say()
    for number, reason in enumerate(reasons, start=1):
        say(f"[{number}] {reason}")
    for note in result["notes"]:
        say(f"Note: {note}")
    say()
    say(f"Saved in {result['out']}: {', '.join(result['files'])}")


def _figures(published: float | None, ours: float | None) -> list[str]:
    whole = all(each is None or each == round(each) for each in (published, ours))
    return amounts([published, ours], digits=0 if whole else 5, decimals=0)
