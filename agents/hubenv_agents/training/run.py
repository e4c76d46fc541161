"""A training run: a learner's rounds, with validation, logs and snapshots between them."""

import time
from collections.abc import Callable

from hubenv import Hub
from hubenv_agents.learners.common.learner import Snapshot
from hubenv_agents.learners.common.settings import Settings
from hubenv_agents.learners.common.torch_state import Generators
from hubenv_agents.learners.registry import REGISTRY
from hubenv_agents.policies.policy import Policy
from hubenv_agents.policies.record import Record, describe, library_versions
from hubenv_agents.training.checkpoints import Checkpoints
from hubenv_agents.training.identity import identity_of
from hubenv_agents.training.logs import as_csv, as_events
from hubenv_agents.training.run_folder import RunFolder

SECONDS_BETWEEN_SNAPSHOTS = 10.0

Report = Callable[[int, int, float | None], None]


class Run:
    def __init__(self, hub: Hub, agent: str, settings: Settings, seed: int) -> None:
        self._started, self._origin = time.time(), time.monotonic()
        self._hub, self._count, self._done = hub, settings.checkpoints, 0
        self._has_prior, self._generators = REGISTRY[agent].has_prior, Generators(seed)
        with self._generators.in_use():
            self._learner = REGISTRY[agent].build(hub, settings, seed)
        self._checkpoints = Checkpoints(hub)
        self._record = Record(
            agent=agent,
            seed=seed,
            hub=describe(hub),
            interface=self._learner.interface,
            settings={
                **settings.model_dump(mode="json"),
                "steps": settings.steps or self._learner.steps,
            },
            training={},
            versions=library_versions(),
        )

    def complete(self, report: Report | None) -> Policy:
        """Train, and write nothing."""
        return self._rounds(report, None)

    def complete_in(self, folder: RunFolder, report: Report | None) -> Policy:
        """Train from the folder's snapshot, if it has one, and leave the policy there."""
        identity, checkpoints = identity_of(self._hub, self._record), self._checkpoints

        def save() -> None:
            # In this order, the logs never show a checkpoint that the snapshot lacks.
            folder.save(identity, self._state())
            rows = checkpoints.rows
            folder.log(as_csv(rows), as_events(rows, checkpoints.split, self._started))

        with folder.claimed():
            if (state := folder.resume(identity)) and state.values["run"]["done"]:
                self._restore(state)
            save()
            policy = self._rounds(report, save)
            folder.finish(policy)
        return policy

    def _rounds(self, report: Report | None, save: Callable[[], None] | None) -> Policy:
        learner, checkpoints, total = self._learner, self._checkpoints, self._learner.steps
        if report:
            report(self._done, total, checkpoints.captured)
        if (report or save) and not self._done:
            checkpoints.solve_optimum()
        if self._has_prior and not self._done:  # On little data, learning can make it worse.
            checkpoints.offer(0, self._seconds, learner.policy(self._record))
        saved = self._seconds
        while (before := self._done) < total:
            with self._generators.in_use():
                self._done = learner.advance()
                due = self._done * self._count // total > before * self._count // total
                if due:
                    checkpoints.offer(self._done, self._seconds, learner.policy(self._record))
            if save and (due or self._seconds - saved >= SECONDS_BETWEEN_SNAPSHOTS):
                save()
                saved = self._seconds
            if report:
                report(self._done, total, checkpoints.captured)
        return checkpoints.best()

    @property
    def _seconds(self) -> float:
        """Time spent on the run, without that between a snapshot and the resumption."""
        return time.monotonic() - self._origin

    def _state(self) -> Snapshot:
        values = {"done": self._done, "started": self._started, "seconds": self._seconds}
        return Snapshot.of(
            run=Snapshot(values=values),
            learner=self._learner.state() if self._done else Snapshot(),
            generators=self._generators.state(),
            checkpoints=self._checkpoints.state(),
        )

    def _restore(self, state: Snapshot) -> None:
        values = state.values["run"]
        self._done, self._started = values["done"], values["started"]
        self._origin = time.monotonic() - values["seconds"]
        self._checkpoints.restore(state.part("checkpoints"))
        with self._generators.in_use():
            self._learner.restore(state.part("learner"))
        self._generators.restore(state.part("generators"))
