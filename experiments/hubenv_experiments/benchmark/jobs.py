"""One run, as a worker does it: train or build a policy, score it, and time its decisions."""

import csv
import hashlib
import pickle
import tempfile
import threading
import time
import traceback
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hubenv import Hub, HubEnv, HubError
from hubenv_agents import load_policy, train
from hubenv_agents.policies.saved_format import FILES
from hubenv_agents.training.logs import CSV_FILE
from hubenv_agents.training.train import PLANNER
from hubenv_experiments.benchmark.records import Episodes, Optima, Run, versions
from hubenv_experiments.benchmark.timing import decision_seconds
from hubenv_experiments.own.agents import OwnAgent
from hubenv_experiments.own.files_read import watching
from hubenv_experiments.own.importing import importable
from hubenv_experiments.own.sources import Sources
from hubenv_oracle import Plan, evaluate

# Training seeds generators that the whole process shares, and a Dask worker may have threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Job:
    """All that a run needs, so that a worker reads none of the client's files."""

    pickled_hub: bytes = field(repr=False)
    """Each run gets a fresh copy, so that none is timed with what another has worked out."""
    optima: Optima = field(repr=False)
    agent: str
    seed: int | None
    steps: int | None
    workspace: Path | None = None
    """Where training keeps what it resumes from. By default a temporary folder."""
    own: OwnAgent | None = None
    """The agent, if it is the user's."""
    kinds: Sources = field(default_factory=dict, repr=False)
    """The user's modules that define the hub's devices."""

    def __str__(self) -> str:
        seed = "" if self.seed is None else f", seed {self.seed}"
        return f"{self.agent} on {self.optima.hub}{seed}"


@dataclass(frozen=True)
class Finished:
    run: Run
    files: dict[str, bytes]
    """The policy and its training logs, by their paths within its folder."""


def attempt(job: Job) -> Finished | str:
    """The finished run, or why it failed."""
    try:
        with _ONE_AT_A_TIME, tempfile.TemporaryDirectory(prefix="hubenv-") as scratch:
            run = _run if job.own is None else partial(_run_own, job.own)
            with importable(job.kinds):
                return run(job, job.workspace or Path(scratch, "policy"))
    except Exception as error:
        return explain(error)


def explain(error: Exception) -> str:
    """A user's mistake in a line, and a fault of ours with its traceback."""
    if isinstance(error, HubError):
        return str(error)
    return "".join(traceback.format_exception(error)).rstrip()


def _run_own(own: OwnAgent, job: Job, workspace: Path) -> Finished:
    """`_run`, with a record of what the result rests on."""
    with watching(workspace) as read, importable(own.sources):
        done = _run(job, workspace)
    basis = {"code": own.digest, "own_files": read | own.checksums}
    return Finished(done.run.model_copy(update=basis), done.files)


def _run(job: Job, workspace: Path) -> Finished:
    hub, optima = pickle.loads(job.pickled_hub), job.optima
    episodes = hub.episodes(optima.split)[: optima.first]
    plans = [
        Plan(hub, episode, **optimum.model_dump())
        for episode, optimum in zip(episodes, optima.episodes, strict=True)
    ]
    policy, seconds = _policy(job, hub, workspace)
    score = evaluate(hub, policy, optima.split, episodes=episodes, plans=plans)
    weekly = None
    if score._weeks is not None and optima.weeks is not None:
        weeks = score._weeks.assign(optimum=optima.weeks)
        weekly = ((weeks["cost"] - weeks["optimum"]) / weeks["weeks"].clip(lower=1)).tolist()
        score = replace(score, _weeks=weeks)
    paths = (path for path in sorted(workspace.rglob("*")) if path.is_file())
    files = {path.relative_to(workspace).as_posix(): path.read_bytes() for path in paths}
    columns = score.episodes.assign(id=score.episodes.index)
    run = Run(
        hub=optima.hub,
        fingerprint=optima.fingerprint,
        versions=versions(),
        agent=job.agent,
        seed=job.seed,
        steps=job.steps,
        captured=score.captured,
        captured_interval=score.captured_interval,
        training_seconds=seconds,
        decision_seconds=decision_seconds(hub, policy, episodes),
        notes=optima.notes + score.notes,
        weekly_regrets=weekly,
        policy_sha256={n: hashlib.sha256(files[n]).hexdigest() for n in FILES if n in files},
        episodes=Episodes(**{key: columns[key].tolist() for key in Episodes.model_fields}),
    )
    return Finished(run, files)


def _policy(job: Job, hub: Hub, workspace: Path) -> tuple[Any, float]:
    """The policy, and the time that it took to train or to tune."""
    # Loading the kernel and torch would be charged to whichever run is a worker's first.
    env = HubEnv(hub, job.optima.split)
    env.reset(seed=0)
    env.step(np.zeros(len(env.action_names), dtype=np.float32))
    start = time.perf_counter()
    if job.own is not None:
        return job.own.policy(hub, job.seed, job.steps, workspace), time.perf_counter() - start
    if job.seed is None:
        return load_policy(job.agent, hub), time.perf_counter() - start
    try:  # It may have been stopped after training, while it was scored.
        policy = load_policy(workspace, hub)
    except HubError:
        if job.agent != PLANNER:
            import stable_baselines3  # noqa: F401
            import torch

            torch.optim.Adam([torch.zeros(1)])  # The first optimiser loads much more of torch.
        policy = train(
            hub, job.agent, seed=job.seed, steps=job.steps, out=workspace, overwrite=True
        )
    # The log's clock runs on across resumptions, where one here would see only the last part.
    with (workspace / CSV_FILE).open(encoding="utf-8") as log:
        return policy, max(float(row["seconds"]) for row in csv.DictReader(log))
