"""A hub and an episode with some of their series and keys multiplied by factors."""

import copy
import math
from collections.abc import Iterator, Mapping
from functools import reduce
from operator import getitem
from typing import Any

import numpy as np
import pandas as pd

from hubenv import Episode, Hub, HubError
from hubenv.base.errors import suggest
from hubenv.model.formulas import Formula
from hubenv.model.quantities import quantities_of

ROUNDING = 1e-9
"""A factor may be past a limit by this much."""


class Varied:
    """A hub and an episode, with the series and keys that factors multiply."""

    def __init__(self, hub: Hub, episode: Episode, names: list[str]) -> None:
        hub.timeline([episode])  # Refuses what is not an episode of this hub.
        self.hub, self.episode = hub, episode
        # Default penalties follow the prices in jumps, which would pass for the factor's effect.
        penalties = {key: getattr(hub.prices, key) for key in type(hub.penalties).model_fields}
        self.stated = {
            "carbon_price": hub.carbon_price,
            "penalties": penalties,
            "devices": hub.model_dump(exclude_none=True)["devices"],
        }
        self.formulas = {
            ".".join(("devices", name, key))
            for name, device in hub.devices.items()
            for key, source, _ in quantities_of(device)
            if isinstance(source, Formula)
        }
        self.paths = {name: self._path(name) for name in names if name not in episode.series}

    def at(self, factors: Mapping[str, float]) -> tuple[Hub, Episode]:
        """The hub and the episode under these factors."""
        series = {
            name: np.minimum(factor * self.episode.series[name], self._maximum(name))
            for name, factor in factors.items()
            if name not in self.paths
        }
        keys = [name for name in factors if name in self.paths]
        stated: dict[str, Any] = copy.deepcopy(self.stated)
        # A part of a table or formula goes first, so that a factor on the whole multiplies it too.
        for name in sorted(keys, key=lambda name: -len(self.paths[name])):
            *outer, last = path = self.paths[name]
            table = reduce(getitem, outer, stated)
            table[last] = self._times(".".join(path), table[last], factors[name])
        hub = self.hub.variant(change=stated) if keys else self.hub
        return hub, self.episode.replace(**series)

    def usable(self, factors: pd.DataFrame) -> pd.DataFrame:
        """The factors, with 0 for a negative one on a value that cannot change its sign."""
        used = factors.copy()
        for name in factors.columns[(factors < 0).any()]:
            # The hub's own checks know every use of a series, and every key's range.
            try:
                hub, episode = self.at({name: -1e-3})
                hub.model([episode])
            except HubError:
                used[name] = factors[name].clip(lower=0.0)
        return used

    def refuse_negative(self, points: pd.DataFrame) -> None:
        """Raise an error if a point is below 0 where the value cannot be."""
        for name in points.columns[(self.usable(points) - points > ROUNDING).any()]:
            raise HubError(
                f"factor '{name}': the point estimate needs a solve at a factor of "
                f"{points[name].min():.4g}, but this value cannot be negative. Use monte_carlo, "
                "with a distribution or observed values."
            )

    def caveats(self, points: pd.DataFrame) -> Iterator[str]:
        """A sentence for each series that a point takes above its maximum."""
        for name in points.columns.difference(list(self.paths)):
            if capped := [point for point in points[name] if self._is_capped(name, point)]:
                yield (
                    f"At the point estimate's factor of {max(capped):.4g}, '{name}' stops at its "
                    f"maximum of {self._maximum(name):g}, which biases the mean and the spread. "
                    "Check them with monte_carlo."
                )

    def _maximum(self, series: str) -> float:
        most = self.hub.series.about(series).maximum
        return math.inf if most is None else most

    def _is_capped(self, series: str, factor: float) -> bool:
        most = self._maximum(series)
        return bool(np.any(factor * self.episode.series[series] - most > ROUNDING * abs(most)))

    def _path(self, name: str) -> tuple[str, ...]:
        """Where a key that a factor can multiply is in the hub file."""
        short = dict(_paths(self.stated["devices"], ("devices",)))
        known = dict(_paths(self.stated, ())) | short
        if name not in known:
            raise HubError(
                f"hub '{self.hub.name}' has no series or key '{name}' to vary. "
                f"{suggest(str(name), [*self.episode.series, 'carbon_price', *short])}"
            )
        path = known[name]
        value: Any = reduce(getitem, path, self.stated)
        if isinstance(value, str) and value in self.episode.series:
            raise HubError(f"'{name}' follows the series '{value}'. Vary that instead.")
        if path[-1] == "points" and ".".join(path[:-1]) in self.formulas:
            whole = name.removesuffix(".points")
            raise HubError(f"'{name}' holds temperatures too. Vary '{whole}' instead.")
        try:
            self._times(".".join(path), value, 1.0)
        except TypeError:
            raise HubError(f"'{name}' is not a number, so no factor can vary it.") from None
        return path

    def _times(self, key: str, value: Any, factor: float) -> Any:
        """A number, a list, a timetable or a formula's result, multiplied."""
        if key in self.formulas:
            return {"series": value, "times": factor}
        if isinstance(value, dict):
            return {k: self._times(f"{key}.{k}", each, factor) for k, each in value.items()}
        if isinstance(value, list | tuple):
            return [self._times(key, each, factor) for each in value]
        if isinstance(value, bool):
            raise TypeError(value)
        return value * factor


def _paths(table: Any, root: tuple[str, ...]) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each dotted key within a table, with its path from the top of the hub file."""
    for key, value in table.items() if isinstance(table, dict) else ():
        yield key, (*root, key)
        for inner, path in _paths(value, (*root, key)):
            yield f"{key}.{inner}", path
