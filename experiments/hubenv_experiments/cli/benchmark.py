"""`hubenv benchmark`."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from hubenv_experiments.cli import options
from hubenv_experiments.cli.output import emit, print_table, say
from hubenv_experiments.formatting import Result, printable

SOME_RUNS_FAILED = 1

Hubs = Annotated[
    list[str] | None,
    typer.Option(
        "--hub",
        metavar="HUB",
        help="Repeat it or use commas. By default every preset that needs no download.",
    ),
]
Suite = Annotated[
    str | None,
    typer.Option("--suite", metavar="real", help="Run the real benchmarks. Downloads their data."),
]
Agents = Annotated[
    list[str] | None,
    typer.Option("--agent", metavar="NAME", help="Or MODULE:NAME. By default all built in."),
]
Seeds = Annotated[
    int, typer.Option("--seeds", metavar="N", min=1, max=1000, help="Train with seeds 0 to N - 1.")
]
Out = Annotated[
    Path, typer.Option("--out", metavar="DIR", help="The folder of the runs and the table.")
]
Workers = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", min=1, help="Local processes. By default one per core."),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead."),
]
Force = Annotated[
    bool, typer.Option("--force", help="Replace runs that had another hub or other settings.")
]


def run(
    hubs: Hubs = None,
    suite: Suite = None,
    agents: Agents = None,
    seeds: Seeds = 5,
    steps: options.Steps = None,
    episodes: options.Episodes = None,
    split: options.Split = "test",
    time_limit: options.TimeLimit = None,
    out: Out = Path("runs/benchmark"),
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: options.Json = False,
) -> None:
    """Run hubs x agents x seeds, and write one table.

    Stop it at any time. The same command carries on, and redoes no finished run.
    """
    from hubenv import HubError
    from hubenv.base.threads import cores
    from hubenv_experiments.benchmark.cluster import connect, on_cluster
    from hubenv_experiments.benchmark.ladder import choose, suite_of
    from hubenv_experiments.benchmark.processes import on_processes
    from hubenv_experiments.benchmark.running import Runner, run_benchmark

    if scheduler is not None and workers is not None:
        raise HubError("--workers counts local processes, so it cannot go with --scheduler.")
    hubs = [*(suite_of(suite) if suite is not None else []), *(hubs or [])]
    ladder = choose(
        hubs,
        agents or [],
        seeds=seeds,
        steps=steps,
        split=split,
        first=episodes,
        time_limit=time_limit,
    )
    with ExitStack() as stack:
        runner: Runner = partial(on_processes, workers=workers or cores())
        if scheduler is not None:
            client = stack.enter_context(connect(scheduler))
            if not client.nthreads():
                _tell("The cluster has no workers yet. The runs will wait for some.")
            runner = partial(on_cluster, client=client)
        result = run_benchmark(ladder, out, runner, _tell, local=scheduler is None, force=force)
    emit({**result, "out": str(out)}, _show, as_json=as_json)
    if result["failed"]:
        raise typer.Exit(SOME_RUNS_FAILED)


def _tell(line: str) -> None:
    typer.echo(printable(line), err=True)


def _show(result: Result) -> None:
    from hubenv_experiments.benchmark.report import columns, remarks

    if result["rows"]:
        print_table(*columns(result["rows"]))
        say()
    for line in remarks(result):
        say(line)
    say(f"Saved as benchmark.csv, benchmark.md and benchmark.json in {result['out']}")
