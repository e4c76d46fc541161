"""The arguments and options that commands share, so that each means one thing everywhere."""

import math
from pathlib import Path
from typing import Annotated

import typer


def _positive_seconds(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise typer.BadParameter("give a number of seconds above 0, or leave it out.")
    return seconds


HubSource = Annotated[
    str, typer.Argument(metavar="HUB", help="A preset's name, or the path of a hub file.")
]
Drop = Annotated[
    list[str] | None, typer.Option("--drop", metavar="DEVICE", help="Leave out a device.")
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key: battery.capacity_kwh=50."),
]
KeepScaling = Annotated[
    bool,
    typer.Option("--keep-scaling", help="Scale a changed hub as the hub that it came from."),
]
Split = Annotated[
    str,
    typer.Option("--split", metavar="NAME", help="train, validation, test, or a preset's nominal."),
]
Episodes = Annotated[
    int | None,
    typer.Option("--episodes", metavar="N", min=1, help="Take only the first N episodes, or runs."),
]
TimeLimit = Annotated[
    float | None,
    typer.Option(
        "--time-limit",
        metavar="SECONDS",
        callback=_positive_seconds,
        help="Stop each solve after this long, and report its bound. Runs have a default.",
    ),
]
Seed = Annotated[
    int, typer.Option("--seed", metavar="K", min=0, max=2**32 - 1, help="The training seed.")
]
Steps = Annotated[
    int | None,
    typer.Option("--steps", metavar="N", min=1, help="Environment steps to train for."),
]
OUT = typer.Option("--out", metavar="DIR", help="The folder to save the policy in.")
Out = Annotated[Path, OUT]
OptionalOut = Annotated[Path | None, OUT]
Force = Annotated[bool, typer.Option("--force", help="Replace this command's files if they exist.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]
