"""Run every row of docs/results.md, and rewrite its tables, its raw table and its plot.

Stop it at any time: the same command carries on. After a change to the code, delete the folder of
the runs first.
"""

import argparse
import shutil
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import hubenv
from benchmarks import results_page
from benchmarks.arguments import whole_number
from benchmarks.measuring import ROOT
from hubenv import Hub
from hubenv.base.threads import cores
from hubenv_experiments.benchmark.ladder import Entry, Ladder
from hubenv_experiments.benchmark.processes import on_processes
from hubenv_experiments.benchmark.records import fingerprint
from hubenv_experiments.benchmark.running import run_benchmark

EVERYWHERE = ("planner", "best", "mpc", "rule", "generalist")
REPEATED = {
    "new-york": ("best", "ppo"),
    "stanford": ("best", "ppo"),
    "trondheim": ("best", "ppo", "planner"),
    "solar-home": ("best", "ppo", "planner"),
    "campus": ("best", "ppo", "sac"),
    "campus:continuous": ("best", "ppo", "sac"),
}
"""The agents that get every seed, where that is more than `best`."""


def hubs_in(sites: Path) -> list[Hub]:
    """The slowest first. The measured sites are left out if their folder is absent."""
    hubs = [hubenv.load(name) for name in ("new-york", "stanford", "trondheim", "solar-home")]
    if sites.is_dir():
        campus, illinois = (hubenv.load(sites / n / "hub.toml") for n in ("campus", "illinois"))
        unbroken = {"name": "campus:continuous", "continuous": True, "episode_steps": None}
        hubs += [campus, campus.variant(change=unbroken), illinois, illinois.variant("tight")]
    return hubs + [hubenv.load(name) for name in hubenv.list_presets()]


def ladders(hubs: Sequence[Hub], seeds: int) -> list[Ladder]:
    """Every row with its first seed, and then the further seeds."""
    prints = {hub.name: fingerprint(hub, "test", None) for hub in hubs}
    repeated = {hub.name: REPEATED.get(hub.name, ("best",)) for hub in hubs}

    def ladder(agents: Mapping[str, Sequence[str]], count: int) -> Ladder:
        entries = [Entry(h, prints[h.name], [*dict.fromkeys(agents[h.name])], {}) for h in hubs]
        return Ladder(entries, count, steps=None, split="test", first=None, notes=[])

    every = {name: (*EVERYWHERE, *agents) for name, agents in repeated.items()}
    return [ladder(every, 1), ladder(repeated, seeds)]


def main(arguments: Sequence[str] | None = None) -> int:
    """The pages are left alone if a run fails."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.results", description=__doc__)
    add, sites = parser.add_argument, ROOT.parent / "shared" / "sites"
    add("--sites", type=Path, default=sites, metavar="DIR", help="holds campus/ and illinois/")
    add("--out", type=Path, default=ROOT / "runs" / "results", metavar="DIR", help="for the runs")
    add("--seeds", type=whole_number(1), default=3, metavar="N", help="default: 3")
    add("--workers", type=whole_number(1), default=cores(), metavar="N", help="default: the cores")
    options = parser.parse_args(arguments)
    runner = partial(on_processes, workers=options.workers)
    tell: Callable[[str], None] = partial(print, file=sys.stderr, flush=True)
    try:
        for ladder in ladders(hubs_in(options.sites), options.seeds):
            if run_benchmark(ladder, options.out, runner, tell, local=True, force=False)["failed"]:
                return 1
    except hubenv.HubError as error:
        parser.error(str(error))
    shutil.copyfile(options.out / "benchmark.csv", results_page.RAW)
    results_page.rewrite()
    results_page.draw_curves(options.out)
    return 0


if __name__ == "__main__":
    sys.exit(main())
