"""Training the generalist: the method of `best`, on many drawn hubs at once.

python -m hubenv_agents.learners.generalist.training DIR
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from hubenv_agents.baselines.thinning import pieces
from hubenv_agents.learners.best.network import Network
from hubenv_agents.learners.best.rollouts import Course
from hubenv_agents.learners.best.settings import BestSettings
from hubenv_agents.learners.best.targets import Lessons, Teacher
from hubenv_agents.learners.common.augmentation import to_draw_from
from hubenv_agents.learners.common.torch_state import Generators
from hubenv_agents.learners.generalist.hubs import draw_hub
from hubenv_agents.policies.generalist import controls_of, group_of, shared_wiring
from hubenv_agents.policies.policy import Policy
from hubenv_agents.policies.record import Record, describe, library_versions

HUBS = 480
SETTINGS = BestSettings(
    steps=16_000_000, hidden=(64, 64), envs=64, batch_size=256, learning_rate=2e-3
)
"""`envs` and `batch_size` are for each hub."""
PLAYED, MIXED = 12, 3
"""Hubs in one round, and in one update."""
LEAST_VARIANCE, POWER = 0.05, 0.75
SOLVED, TRUST = (".store", ".pace", ".toggle"), 0.5
"""Where the price taker's curve is a real solution, only this share of the correction is kept.
On hubs that are new to the network, that loses less than the whole of it."""


def train_generalist(
    count: int = HUBS,
    settings: BestSettings = SETTINGS,
    report: Callable[[float, Callable[[], Policy]], None] | None = None,
) -> Policy:
    """On the drawn hubs with the first `count` seeds. The result is wired to the first.

    After each round, `report` gets the share that is done, and a maker of the policy so far.
    """
    hubs = [draw_hub(seed) for seed in range(count)]
    curved = {group_of(hub, c): c.lever.has_curve for hub in hubs for c in controls_of(hub)}
    courses = [
        Course(hub, to_draw_from(hub, pieces(hub, "train")), shared_wiring(hub, [*curved]))
        for hub in hubs
    ]
    kinds = sorted({device.kind for hub in hubs for device in hub.devices.values()})
    record = Record(
        agent="generalist",
        seed=0,
        hub=describe(hubs[0]),
        interface=courses[0].transitions.interface,
        settings=settings.model_dump(mode="json"),
        training={"hubs": count, "kinds": kinds},
        versions=library_versions(),
    )

    def policy() -> Policy:
        shares = [TRUST if group.endswith(SOLVED) else 1.0 for group in curved]
        return Policy(network.layers(curved.values(), shares), record, courses[0].wiring)

    teachers, rng, done = [*map(Teacher, courses)], np.random.default_rng(0), 0.0
    # Long windows cost more to play, and give more to learn from.
    odds = np.array([course.length for course in courses]) ** -0.5
    with Generators(0).in_use():
        network = Network(len(curved), 0, settings.hidden[0], settings.hidden[-1])
        while done < 1:
            lessons = []
            for k in rng.choice(count, PLAYED, p=odds / odds.sum()):
                course, wiring = courses[k], courses[k].wiring
                act, copies = partial(network.act, wiring), course.copies(settings.envs, least=8)
                rollout = course.play(act, copies, settings.noise_at(done), rng)
                taught = _evened(teachers[k].lessons(rollout, settings.gae_lambda))
                lessons.append((wiring, taught, np.flatnonzero(rollout.counts)))
            for _ in range(24 * settings.envs * PLAYED // (settings.batch_size * MIXED)):
                mixed = (lessons[k] for k in rng.choice(PLAYED, MIXED, replace=False))
                batch = [(w, t.take(rng.choice(of, settings.batch_size))) for w, t, of in mixed]
                done += settings.batch_size * MIXED / (settings.steps or 1)
                network.update(batch, settings.learning_rate * max(min(50 * done, 1 - done), 0))
            if report:
                report(done, policy)
        return policy()


def _evened(lessons: Lessons) -> Lessons:
    """Each control counts by its precision, or the noisiest hubs would set the shared weights."""
    weights, squares = lessons.weights, np.square(lessons.targets - lessons.played)
    variance = np.sum(weights * squares, axis=0) / (weights.sum(axis=0) + 1e-9)
    return lessons._replace(weights=weights / (variance + LEAST_VARIANCE) ** POWER)


if __name__ == "__main__":
    train_generalist().save(sys.argv[1], overwrite=True)
