"""A trained planner as a policy: saved, loaded, and given the hub that it is to plan for."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hubenv import Hub, HubError
from hubenv.base.files import write_files
from hubenv.simulation.outlook import Outlook
from hubenv_agents.planner.end_values import EndValues
from hubenv_agents.planner.forecaster import Forecaster
from hubenv_agents.planner.policy import Planner
from hubenv_agents.policies.policy import Policy
from hubenv_agents.policies.saved_format import Planning, decode_planner, encode_planner
from hubenv_oracle.rolling.template import Template

_FIELDS = {
    part: [field.name for field in fields(kind)]
    for part, kind in (("forecaster", Forecaster), ("end_values", EndValues))
}


def axes_of(hub: Hub) -> dict[str, list[str]]:
    """What a planner's arrays have an entry for on this hub."""
    return {
        "series": list(hub.timed_series()),
        "price series": list(hub.price_series),
        "stores": [store.name for store in hub.remember(Template).model.stores],
    }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrainedPlanner(Policy):
    """What was learned. It has no layers, and takes the devices from the hub that it runs on."""

    forecaster: Forecaster
    end_values: EndValues
    planning: Planning
    hub: Hub | None = None
    planner: Planner | None = None

    @classmethod
    def read(cls, folder: Path) -> Self:
        """The planner saved in `folder`, with no hub yet."""
        names = {f"{part}.{name}" for part, each in _FIELDS.items() for name in each}
        tensors, planning, record = decode_planner(folder, names)
        own = {part: {n: tensors[f"{part}.{n}"] for n in each} for part, each in _FIELDS.items()}
        return cls(
            (),
            record,
            forecaster=Forecaster(**own["forecaster"]),
            end_values=EndValues(**own["end_values"]),
            planning=planning,
        )

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write policy.json and weights.safetensors into `folder`, both or neither."""
        tensors = {
            f"{part}.{name}": getattr(getattr(self, part), name)
            for part, each in _FIELDS.items()
            for name in each
        }
        files = encode_planner(tensors, self.planning, self.record)
        write_files(Path(folder), files, overwrite=overwrite)

    def for_hub(self, hub: Hub) -> Self:
        """The same, planning with the devices of `hub`."""
        if hub is self.hub:
            return self
        for what, names in axes_of(hub).items():
            if names != (learned := self.planning.axes.get(what)):
                raise HubError(
                    f"The planner was trained with the {what} {learned}, but the hub "
                    f"'{hub.name}' has {names}. Train a planner on this hub."
                )
        planner = Planner(hub, self.forecaster, self.end_values, scenarios=self.planning.scenarios)
        return replace(self, hub=hub, planner=planner)

    @property
    def _planner(self) -> Planner:
        if self.planner is None:
            raise HubError(
                "A planner needs the hub's devices to plan with. Load it with "
                "load_policy(folder, hub), or hand it to evaluate or decide."
            )
        return self.planner

    @property
    def horizon_hours(self) -> float:
        """How far ahead it plans."""
        return self._planner.horizon_hours

    @property
    def failures(self) -> int:
        """As for `MPC`."""
        return self._planner.failures

    def __call__(self, observation: ArrayLike) -> NDArray[np.float32]:
        """The action for one observation, or a row of actions for each row of observations."""
        return self._planner(observation)

    def act_on_outlooks(self, outlooks: list[Outlook]) -> NDArray[np.float32]:
        """An action for each."""
        return self._planner.act_on_outlooks(outlooks)
