"""The agent `best`: a network that learns marginal values through the dispatch.

It names a curve of marginal value for each control, and starts from the price taker's. In each
round it plays some episodes, and is fitted to the slopes of their true cost (`targets`).
"""

import math
from functools import partial

import numpy as np

from hubenv import Hub
from hubenv.observation.interface import Interface
from hubenv.observation.scaling import scaling_of, training_episodes
from hubenv.simulation.interfaces import interface_of
from hubenv_agents.learners.best.network import Network
from hubenv_agents.learners.best.rollouts import Course
from hubenv_agents.learners.best.settings import BestSettings
from hubenv_agents.learners.best.targets import Teacher
from hubenv_agents.learners.common.augmentation import (
    has_dated_prices,
    to_draw_from,
    with_other_prices,
    with_price_spikes,
)
from hubenv_agents.learners.common.learner import Snapshot, require_decisions
from hubenv_agents.learners.common.torch_state import capture, reinstate
from hubenv_agents.learners.common.weather_mixing import with_mixed_weather
from hubenv_agents.policies.control_network import ENV_OPTIONS, WIDTH, Wiring
from hubenv_agents.policies.generalist import controls_of
from hubenv_agents.policies.policy import Policy
from hubenv_agents.policies.record import Record

WARM_UP = 30
MOST_TABLED = 1_000_000
"""Steps times controls in the recombined episodes, which bounds their memory."""


def _default_steps(hub: Hub) -> int:
    """A market's prices and a month's peak take longer to learn than a tariff."""
    steps = 5_000_000 if has_dated_prices(hub) or scaling_of(hub).peaks else 2_000_000
    return min(steps, 40_000_000 // len(scaling_of(hub).actions))


def wiring_for(hub: Hub, interface: Interface) -> Wiring:
    """Each control has its own weights, but a charger's stations share theirs."""
    episodes, controls = training_episodes(hub), controls_of(hub)
    groups = [c.flow.device if getattr(c.owner, "handover", None) else c.name for c in controls]
    names = [entry.name for entry in interface.observations[: -len(controls) * WIDTH]]
    # With under two years to train on, the date would name the day and not its season.
    dated = sum(each.steps for each in episodes) * hub.step_minutes >= 1.5 * 525_600
    context = [
        i
        for i, name in enumerate(names)
        if i < len(scaling_of(hub).present) or name.startswith("summary:")
        if dated or name not in ("season_sin", "season_cos")
    ]
    own = list(dict.fromkeys(groups))
    return Wiring(
        context=tuple(context),
        groups=tuple(own),
        members=tuple(map(own.index, groups)),
        curved=tuple(control.lever.has_curve for control in controls),
    )


class BestLearner:
    """A `Learner`."""

    def __init__(self, hub: Hub, settings: BestSettings, seed: int) -> None:
        require_decisions(hub)
        self._settings, self._seed, self._round = settings, seed, 0
        self.interface = interface_of(hub, **ENV_OPTIONS)
        self._wiring = wiring = wiring_for(hub, self.interface)
        wanted = settings.steps or _default_steps(hub)
        steps = min(settings.guided_steps, wanted // 10, MOST_TABLED // len(wiring.members))
        episodes = with_other_prices(
            hub, steps=steps, price_spread=settings.price_spread, seed=seed
        )
        episodes = with_price_spikes(hub, with_mixed_weather(hub, episodes, steps, seed), seed)
        self._course = Course(hub, to_draw_from(hub, episodes), wiring)
        self._teacher = Teacher(self._course)
        self._copies = self._course.copies(min(settings.envs, math.ceil(wanted / 24)))
        self._rounds = math.ceil(wanted / (self._copies * self._course.length))
        self.steps = self._rounds * self._copies * self._course.length
        widths = settings.hidden or BestSettings().hidden
        self._network = Network(len(wiring.groups), len(wiring.context), widths[0], widths[-1])

    def advance(self) -> int:
        settings, network, wiring = self._settings, self._network, self._wiring
        rng, done = np.random.default_rng([self._seed, self._round]), self._round / self._rounds
        noise = settings.noise_at(done)
        rollout = self._course.play(partial(network.act, wiring), self._copies, noise, rng)
        lessons, size = self._teacher.lessons(rollout, settings.gae_lambda), rollout.costs.size
        counted = np.flatnonzero(rollout.counts)
        order = np.concatenate([rng.permutation(counted) for _ in range(settings.epochs)])
        batches = np.array_split(order, max(settings.epochs * size // settings.batch_size, 1))
        for k, batch in enumerate(batches, self._round * len(batches) + 1):
            share = min(k / WARM_UP, 1.0, 1.02 - k / (self._rounds * len(batches)))
            network.update([(wiring, lessons.take(batch))], share * settings.learning_rate)
        self._round += 1
        return self._round * size

    def policy(self, record: Record) -> Policy:
        curved = dict(zip(self._wiring.members, self._wiring.curved, strict=True))
        return Policy(self._network.layers(curved.values()), record, self._wiring)

    def state(self) -> Snapshot:
        network = capture(weights=self._network, optimiser=self._network.optimiser)
        return Snapshot.of(own=Snapshot(values={"round": self._round}), network=network)

    def restore(self, state: Snapshot) -> None:
        self._round = state.values["own"]["round"]
        reinstate(state.part("network"), weights=self._network, optimiser=self._network.optimiser)
