"""The `hubenv` command.

Each command is one module. It imports the other packages inside its function, so that `--help`
waits for none of pandas, Numba and torch. It builds one dict, which `--json` prints as it is and
from which the text is written, so the two cannot disagree.
"""

from typing import Annotated

import typer

from hubenv_experiments.cli import (
    benchmark,
    check,
    demo,
    evaluate,
    init,
    listing,
    solve,
    study,
    train,
)
from hubenv_experiments.cli.own_code import with_imports
from hubenv_experiments.cli.process import guarded, prepare_streams

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    # Plain help is quicker to load, and reads no markup in the arguments that an error repeats.
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("demo")(guarded(demo.run))
app.command("list")(guarded(listing.run))
app.command("init")(guarded(init.run))
app.command("check")(guarded(with_imports(check.run)))
app.command("solve")(guarded(with_imports(solve.run)))
app.command("train")(guarded(with_imports(train.run)))
app.command("evaluate")(guarded(with_imports(evaluate.run)))
app.command("benchmark")(guarded(with_imports(benchmark.run)))
app.command("study")(guarded(study.run))


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"hubenv {version('hubenv')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Train agents on an energy hub, and score them against its exact optimum.

    Start with `hubenv demo`.
    """


def main() -> None:
    """Run the command line as this process's one job."""
    prepare_streams()
    app(prog_name="hubenv")
