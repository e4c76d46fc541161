"""The devices' blocks on new forecasts in every step, declaring again only what can differ."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hubenv import Episode, Hub
from hubenv.base.arrays import Number
from hubenv.devices import Device
from hubenv.hub.build import declare_device
from hubenv.model.blocks import Model
from hubenv.model.quantities import quantities_of
from hubenv.model.step import Step
from hubenv.model.timeline import Periods, Timeline

BLOCKS = ("flows", "choices", "stocks", "switches", "peaks", "ramps", "controls")


class _Unchecked(Step):
    """Forecasts are in range by construction, and the keys were checked with the hub."""

    checks = False

    def __getitem__(self, key: str) -> Number:
        source = self._quantities[key][0]
        if isinstance(source, float):
            return source
        return self.timeline.series(source) if isinstance(source, str) else super().__getitem__(key)

    def refuse(self, *_: Any, **__: Any) -> None:
        pass


class Declarer:
    """A device that declares nothing but constants keeps its blocks, as the same objects."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._shapes: dict[tuple[int, int], tuple[Periods, dict[str, dict[str, list[Any]]]]] = {}

    def __call__(self, futures: Sequence[Episode]) -> Model:
        """The model of some futures that share their calendar, without penalties."""
        hub = self._hub
        shape = len(futures), futures[0].steps
        episodes, kept = self._shapes.get(shape, (None, {}))
        timeline = Timeline(futures, hub.step_minutes, hub.episode_steps, hub.continuous, episodes)
        self._shapes[shape] = timeline.episodes, kept
        model = Model(timeline)
        for name, device in hub.devices.items():
            if name in kept:
                for kind, blocks in kept[name].items():
                    getattr(model, kind).extend(blocks)
                continue
            if episodes is not None:
                declare_device(_Unchecked(name, device, model), device)
                continue
            counts, demands = [len(getattr(model, kind)) for kind in BLOCKS], dict(model.sheddable)
            declare_device(_Unchecked(name, device, model), device)
            if all(demands.get(k) is v for k, v in model.sheddable.items()):
                new = {
                    kind: getattr(model, kind)[n:] for kind, n in zip(BLOCKS, counts, strict=True)
                }
                if _is_constant(device, new, timeline.episodes):
                    kept[name] = {kind: blocks for kind, blocks in new.items() if blocks}
        return model


def _is_constant(device: Device, blocks: dict[str, list[Any]], episodes: Periods) -> bool:
    def constant(value: Any) -> bool:
        if isinstance(value, dict):
            return all(map(constant, value.values()))
        if isinstance(value, list | tuple):
            return all(map(constant, value))
        if hasattr(value, "__dataclass_fields__"):
            return constant(vars(value))
        return value is episodes if isinstance(value, Periods) else not np.ndim(value)

    return all(isinstance(source, float) for _, source, _ in quantities_of(device)) and constant(
        blocks
    )
