"""What `train` needs of an agent. Validation, logs and resuming are built around it."""

from dataclasses import dataclass, field
from typing import Any, Protocol

from numpy.typing import NDArray

from hubenv import Hub, HubError
from hubenv.observation.interface import Interface
from hubenv.observation.scaling import scaling_of
from hubenv_agents.policies.policy import Policy
from hubenv_agents.policies.record import Record

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Named arrays of numbers, and values that JSON can hold. Nothing is pickled."""

    arrays: Arrays = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, **parts: "Snapshot") -> "Snapshot":
        """Several states as one."""
        arrays = {f"{n}/{k}": v for n, part in parts.items() for k, v in part.arrays.items()}
        return cls(arrays, {name: part.values for name, part in parts.items()})

    def part(self, name: str) -> "Snapshot":
        """One of the states given to `of`."""
        prefix = f"{name}/"
        arrays = {k.removeprefix(prefix): v for k, v in self.arrays.items() if k.startswith(prefix)}
        return Snapshot(arrays, self.values[name])


class Learner(Protocol):
    """An agent in training, built as `Learner(hub, settings, seed)`.

    It is built and advanced with torch on one thread, and with the global generators of Python,
    NumPy and torch seeded and its own. Those are saved for it; any other belongs in `state`.
    """

    @property
    def interface(self) -> Interface:
        """That of the environment in which its policies run."""

    @property
    def steps(self) -> int:
        """The environment steps of the whole run: what the last `advance` returns."""

    def advance(self) -> int:
        """Learn for one round, of a second or less. Return the steps done since the start."""

    def policy(self, record: Record) -> Policy:
        """The present deterministic policy, sharing no array with the learner."""

    def state(self) -> Snapshot:
        """All that `advance` has changed. Never asked for before the first round."""

    def restore(self, state: Snapshot) -> None:
        """Bring a newly built learner to `state`."""


def require_decisions(hub: Hub) -> None:
    """Refuse a hub on which every policy does the same."""
    if not scaling_of(hub).actions:
        raise HubError(
            f"The hub '{hub.name}' leaves an agent nothing to decide: no device links one step to "
            "the next, so the policy 'idle' is already optimal. Add a store to train on it."
        )
