"""What every command promises the shell: clean streams and exit codes that mean something."""

import functools
import io
import os
import sys
from collections.abc import Callable
from typing import ParamSpec

import typer

from hubenv_experiments.formatting import printable

MISTAKE = 2
INTERRUPTED = 130
BEYOND_THE_DEMO = {
    "charset_normalizer",
    "matplotlib",
    "openpyxl",
    "pooch",
    "pvlib",
    "pyarrow",
    "requests",
    "sklearn",
}
"""The dependencies that `make demo` does not install."""

P = ParamSpec("P")


def guarded(command: Callable[P, None]) -> Callable[P, None]:
    """End a user's mistake or Ctrl-C with one message. Our own faults keep their traceback."""

    @functools.wraps(command)
    def run(*args: P.args, **kwargs: P.kwargs) -> None:
        try:
            from hubenv import HubError

            try:
                command(*args, **kwargs)
            except HubError as error:
                lines = (printable(line) for line in str(error).split("\n"))
                typer.echo("Error: " + "\n".join(lines), err=True)
                raise typer.Exit(MISTAKE) from None
            except ModuleNotFoundError as error:
                if (library := str(error.name).partition(".")[0]) not in BEYOND_THE_DEMO:
                    raise
                fix = "Run `make install`, or `pip install .`, in hubenv's folder."
                typer.echo(f"Error: this needs {library}, which is not installed. {fix}", err=True)
                raise typer.Exit(MISTAKE) from None
        except KeyboardInterrupt:
            typer.echo("Interrupted.", err=True)
            raise typer.Exit(INTERRUPTED) from None

    return run


def prepare_streams() -> None:
    """Keep standard output for results, and let no name be unprintable in the user's encoding."""
    if "--json" in sys.argv:
        # The solver's C++ code can write straight to descriptor 1. Move Python's stream to a copy
        # of it, and send whatever else is written there to standard error.
        results = os.dup(sys.stdout.fileno())
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        sys.stdout = os.fdopen(results, "w")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
