"""A benchmark from start to end: find what is left to do, do it, and keep the table current."""

import pickle
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from pathlib import Path

from hubenv import HubError
from hubenv_experiments.benchmark import report
from hubenv_experiments.benchmark.jobs import Finished, Job, attempt, explain
from hubenv_experiments.benchmark.ladder import Entry, Ladder
from hubenv_experiments.benchmark.published import with_published
from hubenv_experiments.benchmark.records import Optima, Optimum, UnusableError, versions
from hubenv_experiments.benchmark.store import Store
from hubenv_experiments.benchmark.summary import summarise
from hubenv_experiments.formatting import Result, counted, percent
from hubenv_oracle import solve_all
from hubenv_oracle.milp.search import NO_PLAN
from hubenv_oracle.scoring.optima import limit_for
from hubenv_oracle.scoring.resets import reset_notes
from hubenv_oracle.scoring.weeks import weekly_optima

Runner = Callable[
    [Callable[[Job], Finished | str], Sequence[Job]],
    Generator[tuple[Job, Finished | str], None, None],
]
Tell = Callable[[str], None]

OTHER_DATA = "is stale: the hub, its data, --split or --episodes changed"
OTHER_STEPS = "is stale: --steps changed"
EDITED = "is stale: {} changed"


def run_benchmark(
    ladder: Ladder, out: Path, runner: Runner, tell: Tell, *, local: bool, force: bool
) -> Result:
    """Do the runs that `out` lacks, and return its table. `local` workers can write in `out`."""
    store = Store(out)
    with store.locked():
        if not force:
            _refuse_stale(ladder, store)
        failed: list[Result] = []

        def fail(what: str, error: str) -> None:
            failed.append({"run": what, "error": error})
            for line in f"Failed: {what}: {error}".split("\n"):
                tell(line)

        solved, pickled = {}, {}
        for entry in ladder.entries:
            name = entry.hub.name
            pickled[name] = pickle.dumps(entry.hub)
            try:
                solved[name] = _optima(entry, ladder, store, tell)
            except Exception as error:
                fail(f"the optima of {name}", explain(error))

        jobs, kept = [], 0
        for entry, agent, seed in ladder.runs():
            if optima := solved.get(entry.hub.name):
                settings = (optima, agent, seed, ladder.steps_for(agent))
                workspace = store.workspace(*settings, ladder.code_of(agent)) if local else None
                own = ladder.own.get(agent)
                job = Job(pickled[optima.hub], *settings, workspace, own, entry.kinds)
                if _is_done(job, ladder, store, tell):
                    kept += 1
                else:
                    jobs.append(job)
        tell(f"{counted(len(jobs), 'run')} to do, and {kept:,} finished already, in {out}")

        hubs = store.all_optima()
        runs = {(run.hub, run.agent, run.seed): run for run in store.all_runs()}
        outdated = {key for key, run in runs.items() if ladder.edited_since(run)}
        runs = {key: run for key, run in runs.items() if key not in outdated}

        def publish(unfinished: int) -> Result:
            rows, notes = summarise(ladder, hubs, runs.values())
            if names := sorted({agent for _, agent, _ in outdated - runs.keys()}):
                notes.append(f"Left out: runs of {', '.join(names)} from before an edit.")
            rows = with_published(rows, hubs, runs.values())
            result: Result = {"split": ladder.split, "rows": rows, "notes": notes}
            result |= {"failed": failed, "unfinished": unfinished}
            for name, data in report.files(result).items():
                store.write(out / name, data)
            return result

        result = publish(len(jobs))
        with closing(runner(attempt, jobs)) as outcomes:
            for done, (job, outcome) in enumerate(outcomes, start=1):
                if isinstance(outcome, str):
                    fail(str(job), outcome)
                else:
                    run = outcome.run
                    store.save_run(run, outcome.files)
                    runs[run.hub, run.agent, run.seed] = run
                    tell(f"[{done}/{len(jobs)}] {job}: captured {percent(run.captured)}")
                result = publish(len(jobs) - done)
        return result


def _refuse_stale(ladder: Ladder, store: Store) -> None:
    """A quick trial in the same folder must not cost the runs that took a night."""
    fingerprints = {entry.hub.name: entry.fingerprint for entry in ladder.entries}
    tabled = {optima.hub: optima.fingerprint for optima in store.all_optima()}
    asked = {(entry.hub.name, agent, seed) for entry, agent, seed in ladder.runs()}
    for run in store.all_runs():
        again = (run.hub, run.agent, run.seed) in asked
        changed = fingerprints.get(run.hub, run.fingerprint) != run.fingerprint
        # A run that is not asked for still leaves the table when its optima are replaced.
        if changed and (again or tabled.get(run.hub) == run.fingerprint):
            problem = OTHER_DATA
        elif again and run.steps != ladder.steps_for(run.agent):
            problem = OTHER_STEPS
        elif again and run.seed is not None and (edited := ladder.edited_since(run)):
            problem = EDITED.format(edited)  # A fixed policy is just run again.
        else:
            continue
        raise HubError(
            f"{store.run_path(run.hub, run.agent, run.seed)} {problem}. Choose another --out, or "
            "add --force to replace the stale runs."
        )


def _optima(entry: Entry, ladder: Ladder, store: Store, tell: Tell) -> Optima:
    hub, path = entry.hub, store.optima_path(entry.hub.name)
    if path.exists():
        try:
            optima = store.read_optima(path)
            if optima.fingerprint != entry.fingerprint:
                raise UnusableError(OTHER_DATA)
            return optima
        except UnusableError as problem:
            tell(f"{path} {problem}. Solving again.")
    episodes = hub.episodes(ladder.split)[: ladder.first]
    tell(f"Solving {counted(len(episodes), ladder.split + ' episode')} of {hub.name} ...")
    plans = solve_all(hub, episodes, time_limit=limit_for(hub, ladder.time_limit))
    if any(plan.cost is None for plan in plans):
        raise HubError(NO_PLAN.replace("time_limit", "--time-limit"))
    weeks = weekly_optima(plans) if hub.continuous else None
    optima = Optima(
        hub=hub.name,
        fingerprint=entry.fingerprint,
        versions=versions(),
        currency=hub.currency,
        split=ladder.split,
        first=ladder.first,
        episodes=[Optimum.model_validate(plan, from_attributes=True) for plan in plans],
        weeks=None if weeks is None else weeks.tolist(),
        notes=reset_notes(hub, plans),
    )
    store.write(path, optima.encode())
    return optima


def _is_done(job: Job, ladder: Ladder, store: Store, tell: Tell) -> bool:
    path = store.run_path(job.optima.hub, job.agent, job.seed)
    if not path.exists():
        return False
    try:
        run = store.read_run(path)
        if run.fingerprint != job.optima.fingerprint:
            raise UnusableError(OTHER_DATA)
        if run.steps != job.steps:
            raise UnusableError(OTHER_STEPS)
        if edited := ladder.edited_since(run):
            raise UnusableError(EDITED.format(edited))
    except UnusableError as problem:
        tell(f"{path} {problem}. Running it again.")
        return False
    return True
