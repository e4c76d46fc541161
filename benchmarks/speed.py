"""Measure every speed target, and print which are met, and the table of docs/speed.md.

A missed target is a result, and the exit status is 0. It is 1 if a part failed, as when two optima
that should be equal are not.
"""

import argparse
import json
import os
import sys
import traceback
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from time import perf_counter

import hubenv
from benchmarks import (
    days,
    decisions,
    learning,
    machine,
    memory,
    peers,
    rates,
    scaling,
    startup,
    year,
)
from benchmarks.arguments import whole_number
from benchmarks.measuring import ROOT, Bench
from benchmarks.table import Row, markdown, summary
from hubenv.base.errors import suggest

PARTS: dict[str, Callable[[Bench], Iterable[Row]]] = {
    "rates": rates.measure,
    "peers": peers.measure,
    "memory": memory.measure,
    "oracle": days.measure,
    "year": year.measure,
    "learning": learning.measure,
    "startup": startup.measure,
    "mpc": decisions.measure,
    "scaling": scaling.measure,
    "compile": startup.measure_first_run,
}
ON_REQUEST = ("mpc", "scaling", "compile")
CAMPUS = ROOT.parent / "shared" / "sites" / "campus" / "hub.toml"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the chosen parts. Progress goes to standard error."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.peers.exists() and not options.peers.is_dir():
        parser.error(f"--peers: {options.peers} is not a folder.")
    if options.json and (options.json.is_dir() or not options.json.parent.is_dir()):
        parser.error(f"--json: cannot write {options.json}. Name a file in a folder that exists.")
    campus = options.campus.resolve()
    try:
        hubs = {"campus": hubenv.load(campus)} if campus.exists() else {}
    except hubenv.HubError as error:
        parser.error(str(error))
    hubs["microgrid"] = hubenv.load("microgrid")
    bench = Bench(hubs, campus, options.repeats, peers=options.peers.resolve(), seeds=options.seeds)
    chosen = [part for part in PARTS if part in options.only]

    facts = machine.describe()
    print(*(f"- {name}: {fact}" for name, fact in facts.items()), sep="\n", flush=True)
    rows, failed = _measure(chosen, bench)
    print(f'\nP is the step rate of `gymnasium.make("Pendulum-v1")`.\n\n{markdown(rows)}')
    print(f"\nThe same without targets:\n\n{summary(rows, ['campus', 'microgrid'])}")
    for part, reason in failed.items():
        print(f"\nThe part '{part}' failed: {reason}")
    if options.json:
        record = {"machine": facts, "rows": [row.record() for row in rows], "failed": failed}
        options.json.write_text(json.dumps(record, indent=2) + "\n")
    return int(bool(failed))


def _measure(parts: Sequence[str], bench: Bench) -> tuple[list[Row], dict[str, str]]:
    """The rows, and why any part failed. One failure does not cost minutes of other results."""
    rows: list[Row] = []
    failed = {}
    for part in parts:
        print(f"{part} ...", end=" ", file=sys.stderr, flush=True)
        start = perf_counter()
        try:
            rows.extend(PARTS[part](bench))
        except Exception as error:
            traceback.print_exc()
            failed[part] = f"{type(error).__name__}: {error}"
        print(f"{perf_counter() - start:.0f} s", file=sys.stderr)
    return rows, failed


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    add, usual = parser.add_argument, [part for part in PARTS if part not in ON_REQUEST]
    add("--campus", type=Path, default=CAMPUS, metavar="PATH", help="skipped if it is absent")
    parts = f"default: {','.join(usual)}; there are also {','.join(ON_REQUEST)}"
    add("--only", type=_parts, default=usual, metavar="PARTS", help=parts)
    add("--repeats", type=whole_number(1), default=5, metavar="N", help="default: 5")
    add("--json", type=Path, metavar="FILE", help="also write every sample to this file")
    add("--seeds", type=whole_number(1), default=1, metavar="N", help="for training; default: 1")
    where = "where pip installs CityLearn and python-microgrid, once; default: .peers"
    add("--peers", type=Path, default=ROOT / ".peers", metavar="DIR", help=where)
    return parser


def _parts(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    for name in names:
        if name not in PARTS:
            raise argparse.ArgumentTypeError(f"unknown part '{name}'. {suggest(name, PARTS)}")
    return names


if __name__ == "__main__":
    os.environ["HUBENV_CACHE"] = "0"  # Fresh processes inherit it.
    sys.exit(main())
