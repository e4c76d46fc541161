"""A trained policy."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hubenv import HubError
from hubenv.base.files import write_files
from hubenv.observation.interface import Interface
from hubenv_agents.policies import control_network
from hubenv_agents.policies.control_network import Wiring
from hubenv_agents.policies.network import Layer, forward
from hubenv_agents.policies.price_profile import PriceProfile
from hubenv_agents.policies.record import Record
from hubenv_agents.policies.saved_format import encode


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """A deterministic function from observation to action, in NumPy.

    `evaluate` reads `env_options` by itself. To run a policy by hand, make its environment with
    `HubEnv(hub, **policy.env_options)`: the same numbers mean something else in another
    action mode.
    """

    layers: tuple[Layer, ...]
    record: Record
    inputs: PriceProfile | Wiring | None = None
    """Features that the first layer takes after the observation, or a control network's wiring."""
    batched: ClassVar[bool] = True

    @property
    def interface(self) -> Interface:
        """The names and scaling of the observations and actions that it was trained on."""
        return self.record.interface

    @property
    def env_options(self) -> dict[str, Any]:
        """The keyword arguments of the environment that it was trained in."""
        return dict(self.interface.env_options)

    def __call__(self, observation: ArrayLike) -> NDArray[np.float32]:
        """The action for one observation, or a row of actions for each row of observations."""
        inputs = np.asarray(observation, dtype=np.float32)
        width = len(self.interface.observations)
        if inputs.ndim not in (1, 2) or inputs.shape[-1] != width:
            raise HubError(
                f"This policy takes observations of shape ({width},) or (n, {width}), not "
                f"{inputs.shape}. Make the environment with HubEnv(hub, **policy.env_options), "
                "on the hub that the policy was trained on."
            )
        if not np.isfinite(inputs).all():
            entry = self.interface.observations[np.argwhere(~np.isfinite(inputs))[0, -1]]
            raise HubError(f"The observation's entry '{entry.name}' is not a finite number.")
        if self.inputs is None:
            return forward(self.layers, inputs)
        if isinstance(self.inputs, Wiring):
            actions = control_network.forward(self.layers, self.inputs, np.atleast_2d(inputs))
        else:
            actions = forward(self.layers, self.inputs.extend(np.atleast_2d(inputs).astype(float)))
        return actions if inputs.ndim == 2 else actions[0]

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write policy.json and weights.safetensors into `folder`, both or neither."""
        write_files(
            Path(folder), encode(self.layers, self.record, self.inputs), overwrite=overwrite
        )

    def __repr__(self) -> str:
        record = self.record
        return f"Policy(agent={record.agent!r}, hub={record.hub.get('name')!r}, seed={record.seed})"
