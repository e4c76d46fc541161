"""How the single and the vector environment are set up, seeded, started and copied."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding

from hubenv.base.arrays import Flags, Singles
from hubenv.base.copying import copy_sharing
from hubenv.base.errors import HubError
from hubenv.hub.loading import HubSource, load
from hubenv.model.episodes import Episode, WindowsOf
from hubenv.model.timeline import check_episodes
from hubenv.simulation.interfaces import interface_of
from hubenv.simulation.state import State


class EnvBase:
    """A hub, the interface that a policy meets, and the simulator behind it."""

    _np_random: np.random.Generator | None
    _np_random_seed: int | None
    _SEEDS = 2**63
    """Seeds that are drawn from `np_random` lie below this."""

    def _open(self, hub: HubSource, **env_options: object) -> None:
        """Load the hub and name the entries, which takes little memory."""
        self.hub = load(hub)
        self.interface = interface_of(self.hub, **env_options)
        self.observation_names = tuple(entry.name for entry in self.interface.observations)
        self.action_names = tuple(entry.name for entry in self.interface.actions)

    def _simulate(self, split: str, episodes: Sequence[Episode] | None, **options: Any) -> None:
        """Compile the episodes that resets draw from. `options` are those of `Simulator`."""
        from hubenv.simulation.simulator import (
            Simulator,  # Numba is slow to import, and `load` needs none.
        )

        if episodes is None:
            episodes = self.hub.episodes(split)
            episodes = WindowsOf(episodes) if self.hub.continuous and split == "train" else episodes
        pool = episodes if isinstance(episodes, WindowsOf) else list(episodes)
        check_episodes(pool)
        self.simulator = Simulator(self.hub, pool, self.interface, **options)
        self._unseeded: set[int] | range = range(self.simulator.size)

    @property
    def np_random(self) -> np.random.Generator:
        """Gymnasium's generator. Assigning one seeds all later draws of episodes from it."""
        if self._np_random is None:
            self._np_random, self._np_random_seed = seeding.np_random()
        return self._np_random

    @np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        if not isinstance(value, np.random.Generator):
            raise HubError(f"np_random must be a numpy.random.default_rng(seed), not {value!r}.")
        self._np_random, self._np_random_seed = value, -1
        self._unseeded = range(self.simulator.size)
        self._seed(None)

    def _seed(self, seed: int | Sequence[int | None] | None, mask: Any = True) -> None:
        """Seed the copies in `mask`. One with no seed keeps its stream, if it has one yet."""
        size = self.simulator.size
        if self._unseeded and not isinstance(seed, int):
            first = int(self.np_random.integers(self._SEEDS))
            self.simulator.seed(range(first, first + size), np.isin(range(size), [*self._unseeded]))
        if isinstance(seed, int):
            self._np_random, self._np_random_seed = seeding.np_random(seed)
            # Copies outside the mask are running, so they have streams.
            self.simulator.seed(range(seed, seed + size), mask)
        elif seed is not None:
            self.simulator.seed([each or 0 for each in seed], _given(seed) & mask)
        self._unseeded = set()

    def _start(
        self,
        seed: int | Sequence[int | None] | None,
        episodes: Sequence[Any] | None,
        states: Sequence[Any] | None,
        mask: Any = True,
    ) -> Singles:
        """Seed and reset the copies in `mask`. What is refused leaves everything as it was."""
        if episodes is None and states is None:
            self._seed(seed, mask)
            return self.simulator.reset(None, mask)
        before, simulator = vars(self).copy(), copy.deepcopy(self.simulator)
        try:
            self._seed(seed, mask)
            return self._start_given(episodes, states, np.full(self.simulator.size, mask))
        except HubError:
            vars(self).clear()
            vars(self).update(before)
            vars(self.simulator).update(vars(simulator))
            raise

    def _start_given(
        self, episodes: Sequence[Any] | None, states: Sequence[Any] | None, mask: Flags
    ) -> Singles:
        """None in place of a copy's episode draws one, and in place of its state is the usual."""
        simulator, nothing = self.simulator, list[Any]([None] * len(mask))
        episodes, states = episodes or nothing, states or nothing
        chosen, moved = mask & _given(episodes), mask & _given(states)
        if not chosen.all():
            observations = simulator.reset(None, mask & ~chosen)
        if chosen.any():
            first = episodes[int(chosen.argmax())]
            filled = [each if used else first for each, used in zip(episodes, chosen, strict=True)]
            observations = simulator.reset(filled, chosen)
        for i in np.flatnonzero(chosen & moved).tolist():
            if isinstance(states[i], State) and not states[i].episode.same_as(episodes[i]):
                raise HubError(
                    f"the state is in episode {states[i].episode.id}, and options['episode'] is "
                    "another. To start that one from the state's values, give dict(state)."
                )
        return simulator.start_from(states, moved) if moved.any() else observations

    def _continue(self, states: Sequence[State], *, streams: bool) -> Singles:
        observations = self.simulator.set_states(states, streams=streams)
        if streams:
            self._unseeded = {i for i in self._unseeded if states[i]._stream is None}
        self._seed(None)
        return observations

    def _states(self) -> list[State]:
        if not self.simulator.started:
            raise ResetNeeded("there is no state yet. Call reset() first.")
        return self.simulator.get_states()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        fixed = ("hub", "interface", "observation_names", "action_names", "spec")
        return copy_sharing(self, memo, *fixed)


def _given(values: Sequence[Any]) -> Flags:
    return np.array([each is not None for each in values])
