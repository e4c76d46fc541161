"""How much faster `mpc` decides than in the first release, whose code comes from git."""

import json
import os
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measuring import ROOT, Bench, interleaved, ratios, run
from benchmarks.table import Row, typical

RELEASE = "bdffaac"
TARGETS = {"campus": 20, "microgrid": 8}
EPISODES = 3
PACKAGES = (".", "oracle", "agents", "experiments")


def measure(bench: Bench, release: str = RELEASE) -> Iterator[Row]:
    """Each sample is a fresh process, which calls the policy on one observation at a time."""
    what = f"`mpc` decides, against release {release}"
    with tempfile.TemporaryDirectory(prefix="hubenv-") as scratch:
        archive, then = Path(scratch, "release.zip"), Path(scratch, "release")
        try:
            run("git", "archive", "--output", archive, release)
        except (OSError, RuntimeError):
            note = f"it needs git, and a clone whose history has the commit {release}"
            yield from (Row(what, name, note=note) for name in TARGETS)
            return
        with zipfile.ZipFile(archive) as files:
            files.extractall(then)
        yield from bench.without_campus(what)
        for name in bench.hubs:
            source = bench.source(name)
            trees = {"then": then, "now": ROOT}
            samplers = {key: partial(milliseconds, tree, source) for key, tree in trees.items()}
            ms = interleaved(samplers, bench.repeats)
            note = f"{typical(ms['now'])} ms against {typical(ms['then'])} ms"
            faster = ratios(ms["then"], ms["now"])
            yield Row(what, name, faster, "times faster", ("at least", TARGETS[name]), note)


def milliseconds(tree: Path, source: Path | str, episodes: int = EPISODES) -> float:
    """The mean time of a decision with the code in `tree`."""
    env = os.environ | {"PYTHONPATH": os.pathsep.join(str(tree / each) for each in PACKAGES)}
    script = Path(__file__).with_name("mpc_seconds.py")
    found = json.loads(
        run(sys.executable, "-P", script, source, episodes, env=env)[0].splitlines()[-1]
    )
    if not Path(found["code"]).resolve().is_relative_to(tree.resolve()):
        raise RuntimeError(f"the code in {tree} was to be timed, but {found['code']} was loaded")
    return 1e3 * float(found["seconds"])
