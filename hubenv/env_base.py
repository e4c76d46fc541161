"""How the single and the vector environment are set up and copied."""

from collections.abc import Sequence
from typing import Any, Self

from hubenv.copying import copy_sharing
from hubenv.episodes import Episode
from hubenv.hubfile import HubSource, load
from hubenv.scaling import interface_of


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
        from hubenv.simulator import Simulator  # Numba is slow to import, and `load` needs none.

        pool = self.hub.episodes(split) if episodes is None else list(episodes)
        self.simulator = Simulator(self.hub, pool, self.interface, **options)
        self._seeded = False

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        fixed = ("hub", "interface", "observation_names", "action_names", "spec")
        return copy_sharing(self, memo, *fixed)
