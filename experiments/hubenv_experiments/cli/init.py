"""`hubenv init`."""

import datetime as dt
import os
import random
from pathlib import Path
from typing import Annotated

import typer

from hubenv_experiments.cli import options
from hubenv_experiments.cli.output import emit, say
from hubenv_experiments.formatting import Result

TEMPLATE = Path(__file__).with_name("starter.toml")
PRICES = "made-up-prices.csv"
CENTS = (8, 7, 7, 7, 7, 8, 11, 14, 13, 10, 7, 5, 4, 4, 5, 7, 11, 16, 20, 19, 15, 12, 10, 9)
DAYS = 350


def run(
    file: Annotated[Path, typer.Argument(help="The hub file to write.")] = Path("hub.toml"),
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    as_json: options.Json = False,
) -> None:
    """Write a commented hub file to start from, and made-up prices for it."""
    from hubenv.base.files import check_file, write_file

    if file.is_dir() or not file.suffix:
        file /= "hub.toml"
    check_file(file, overwrite=force, option="--force")
    write_file(file, TEMPLATE.read_bytes(), overwrite=force)
    if not os.path.lexists(prices := file.with_name(PRICES)):  # They may have been edited.
        write_file(prices, _made_up_prices().encode(), overwrite=False)
    emit({"file": str(file)}, _show, as_json=as_json)


def _made_up_prices() -> str:
    """A continuous hub needs dates. Each day and each hour strays from the typical one."""
    noise, lines = random.Random(0), ["time,price [EUR/kWh]"]
    for day in range(DAYS):
        date, level = dt.date(2024, 1, 1) + dt.timedelta(day), noise.uniform(0.7, 1.3)
        for hour, cents in enumerate(CENTS):
            lines.append(
                f"{date}T{hour:02}:00Z,{level * noise.uniform(0.8, 1.2) * cents / 100:.4f}"
            )
    return "\n".join(lines) + "\n"


def _show(result: Result) -> None:
    say(f"Wrote {result['file']}. Edit it, then run: hubenv check {result['file']}")
