"""`hubenv train`."""

from __future__ import annotations

import shlex
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hubenv_experiments.cli import options
from hubenv_experiments.cli.folders import refuse_used_folder
from hubenv_experiments.cli.hubs import hub_arguments, load_hub
from hubenv_experiments.cli.output import emit, say
from hubenv_experiments.cli.own_code import import_arguments
from hubenv_experiments.cli.progress import progress
from hubenv_experiments.formatting import Result, percent

if TYPE_CHECKING:
    from hubenv import Hub
    from hubenv_agents import Policy

Agent = Annotated[
    str, typer.Option("--agent", metavar="NAME", help="An agent that `hubenv list` names.")
]


def run(
    source: options.HubSource,
    out: options.Out,
    agent: Agent = "ppo",
    seed: options.Seed = 0,
    steps: options.Steps = None,
    force: options.Force = False,
    drop: options.Drop = None,
    changes: options.Changes = None,
    as_json: options.Json = False,
) -> None:
    """Train an agent on a hub, and save its policy.

    If it is stopped, the same command continues it.
    """
    hub = load_hub(source, drop, changes)
    _, account = train_policy(hub, agent, seed=seed, steps=steps, out=out, force=force)

    def show(result: Result) -> None:
        show_training(result)
        words = hub_arguments(source, drop, changes) + import_arguments(hub)
        say(f"Score it with: {evaluate_command(words, out)}")

    emit({"hub": hub.name, **account}, show, as_json=as_json)


def train_policy(
    hub: Hub, agent: str, *, seed: int, steps: int | None, out: Path | None, force: bool
) -> tuple[Policy, Result]:
    """Train while showing progress. Returns the policy and an account of the run."""
    from hubenv_agents import train
    from hubenv_agents.training.run_folder import is_unfinished

    if out is not None and not force and not is_unfinished(out):
        refuse_used_folder(out)
    best: float | None = None
    first: int | None = None
    start = time.perf_counter()
    with progress(f"Training {agent}") as update:

        def report(done: int, total: int, captured: float | None) -> None:
            nonlocal best, first
            best, first = captured, done if first is None else first
            update(done, total, "" if best is None else f"{percent(best)} captured so far")

        try:
            policy = train(
                hub, agent, seed=seed, steps=steps, out=out, overwrite=force, progress=report
            )
        except KeyboardInterrupt:
            if out is not None and is_unfinished(out):
                print("Repeat the command to continue this run.", file=sys.stderr)
            raise
    training = policy.record.training
    return policy, {
        "agent": agent,
        "seed": seed,
        "steps": training["steps"],
        "resumed_from": first or None,
        "seconds": time.perf_counter() - start,
        "chosen_on": training["chosen_on"],
        "captured": best,
        **({"pieces": training["episodes"]} if hub.continuous else {}),
        **({"kept": training["kept"]} if "kept" in training else {}),
        "out": None if out is None else str(out),
    }


def show_training(account: Result) -> None:
    before = account["resumed_from"] or 0
    if before:
        say(f"Continued an unfinished run from step {before:,}.")
    say(
        f"Trained {account['agent']} for {account['steps'] - before:,} steps in "
        f"{account['seconds']:.0f} s, with seed {account['seed']}."
    )
    if "kept" in account:
        say(f"It plans with {account['kept']}, chosen on the {account['chosen_on']} split.")
    if account["captured"] is not None:
        part = "weeks or months of " * ("pieces" in account)
        say(
            f"Kept the checkpoint that is best on {part}the {account['chosen_on']} split, where it "
            f"captures {percent(account['captured'])} of the possible saving."
        )
    if account["out"] is not None:
        say(f"Saved in {account['out']}")


def evaluate_command(hub: list[str], out: Path) -> str:
    """A command to paste, which reads the folder as neither a built-in name nor an option."""
    from hubenv_agents.deploy.loading import BUILT_IN

    folder = str(out)
    if folder in BUILT_IN or folder.startswith("-"):
        folder = f"./{folder}"
    return shlex.join(["hubenv", "evaluate", *hub, folder])
