"""How the single and the vector environment are set up, started and copied."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, Self

from gymnasium.error import ResetNeeded

from hubenv.base.arrays import Singles
from hubenv.base.copying import copy_sharing
from hubenv.base.errors import HubError
from hubenv.hub.loading import HubSource, load
from hubenv.model.episodes import Episode
from hubenv.simulation.interfaces import interface_of
from hubenv.simulation.state import State


class EnvBase:
    """A hub, the interface that a policy meets, and the simulator behind it."""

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

        pool = self.hub.episodes(split) if episodes is None else list(episodes)
        self.simulator = Simulator(self.hub, pool, self.interface, **options)
        self._seeded = False

    def _start(
        self,
        seed: Callable[[], None],
        episodes: Sequence[Any] | None,
        states: Any,
        mask: Any = True,
    ) -> Singles:
        """Call `seed`, and reset. States that are refused leave everything as it was."""
        if states is None:
            seed()
            return self.simulator.reset(episodes, mask)
        for episode, state in zip(episodes or (), states, strict=False):
            if isinstance(state, State) and not state.episode.same_as(episode):
                raise HubError(
                    f"the state is in episode {state.episode.id}, and options['episode'] is "
                    "another. To start that one from the state's values, give dict(state)."
                )
        before, simulator = vars(self).copy(), copy.deepcopy(self.simulator)
        try:
            seed()
            self.simulator.reset(episodes, mask)
            return self.simulator.start_from(states, mask)
        except HubError:
            vars(self).clear()
            vars(self).update(before)
            vars(self.simulator).update(vars(simulator))
            raise

    def _states(self) -> list[State]:
        if not self.simulator.started:
            raise ResetNeeded("there is no state yet. Call reset() first.")
        return self.simulator.get_states()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        fixed = ("hub", "interface", "observation_names", "action_names", "spec")
        return copy_sharing(self, memo, *fixed)
