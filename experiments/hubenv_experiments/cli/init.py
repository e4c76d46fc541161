"""`hubenv init`."""

from pathlib import Path
from typing import Annotated

import typer

from hubenv_experiments.cli import options
from hubenv_experiments.cli.output import emit, say
from hubenv_experiments.formatting import Result

TEMPLATE = Path(__file__).with_name("starter.toml")


def run(
    file: Annotated[Path, typer.Argument(help="The hub file to write.")] = Path("hub.toml"),
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    as_json: options.Json = False,
) -> None:
    """Write a commented hub file to start from."""
    from hubenv.base.files import check_file, write_file

    if file.is_dir() or not file.suffix:
        file /= "hub.toml"
    check_file(file, overwrite=force, option="--force")
    write_file(file, TEMPLATE.read_bytes(), overwrite=force)
    emit({"file": str(file)}, _show, as_json=as_json)


def _show(result: Result) -> None:
    say(f"Wrote {result['file']}. Edit it, then run: hubenv check {result['file']}")
