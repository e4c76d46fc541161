"""A hub: its devices, its data and its prices. One description serves simulator and oracle."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal, Self, TypeVar, cast

import pandas as pd
from pydantic import (
    BeforeValidator,
    Field,
    SerializeAsAny,
    SerializerFunctionWrapHandler,
    StrictBool,
    field_validator,
    model_serializer,
)

from hubenv.base import limits
from hubenv.base.errors import HubError, KeyedError, suggest
from hubenv.base.limits import check_rows
from hubenv.base.params import Amount, Name, Params
from hubenv.devices import Device, EVCharger
from hubenv.devices.base import parse_device
from hubenv.hub.build import (
    check_demands_can_be_supplied,
    check_nothing_is_daily,
    complete,
    declare,
)
from hubenv.hub.size import step_size
from hubenv.hub.variants import Variant, edit, refuse_loss
from hubenv.model.blocks import Model, Prices
from hubenv.model.episodes import Episode, Window
from hubenv.model.excerpt import excerpt
from hubenv.model.penalties import penalty_prices
from hubenv.model.quantities import FACTOR, OBSERVED_AS, PRICE, Role, quantities_of
from hubenv.model.timeline import DAY_MINUTES, Timeline
from hubenv.model.variables import state_variables
from hubenv.series.arrivals import ends_of, in_steps
from hubenv.series.dated import dated_splits
from hubenv.series.drawn import UnknownSeriesError, drawn_count, drawn_splits
from hubenv.series.settings import Series
from hubenv.series.site import Site, read_site
from hubenv.series.sources import kind_of
from hubenv.series.uniform import with_uniform

FORMAT = 1

T = TypeVar("T")


class Penalties(Params):
    """`[penalties]`: prices per kWh for what goes wrong. D is the hub's highest kWh price."""

    unserved: Amount | None = None
    """For demand that is not served. By default 100 D or more."""
    surplus: Amount | None = None
    """For energy with nowhere to go. By default 100 D or more."""
    missed: Amount | None = None
    """For each kWh by which a store or a load misses its target. By default a tenth of those."""

    def prices(self, model: Model, carbon_price: float) -> Prices:
        """These penalties, with the defaults that follow from the model's episodes."""
        return penalty_prices(model, carbon_price, self.unserved, self.surplus, self.missed)


@dataclass(eq=False)
class _Contents:
    """What follows from reading a hub's data."""

    splits: dict[str, list[Episode]]
    carriers: tuple[str, ...]
    prices: Prices
    site: Site | None
    history: Episode | None
    step_size: int
    last_run: Model | None = None
    """The model of the run from which a window was last solved."""
    derived: dict[object, Any] = field(default_factory=dict)


class Hub(Params):
    """An energy hub. Its arguments are the keys of a hub file; `hubenv.load` reads one."""

    format: Literal[1] = 1
    """The version of the file format."""
    name: str = "hub"
    """A name for results."""
    description: str = ""
    """One line about the hub."""
    currency: str = ""
    """The unit of all prices and costs."""
    step_minutes: Annotated[int, Field(strict=True, gt=0)] = 60
    """The length of a step. A day must hold a whole number of steps."""
    episode_steps: Annotated[int, Field(strict=True, gt=0, le=limits.EPISODE_STEPS)] = 24
    """The length of an episode, or of a continuous hub's training windows (by default a week)."""
    continuous: StrictBool = False
    """Whether each split is one unbroken run, and not episodes that each start afresh."""
    carbon_price: Amount = 0.0
    """The price of a kg of CO2."""
    penalties: Penalties = Field(default_factory=Penalties)
    """Prices for what goes wrong."""
    series: Series = Field(default_factory=Series)
    """Where named series come from."""
    devices: dict[Name, Annotated[SerializeAsAny[Device], BeforeValidator(parse_device)]] = Field(
        min_length=1
    )
    """The tables `[devices.NAME]`."""
    variants: dict[Name, Variant] = Field(default_factory=dict)
    """The tables `[variants.NAME]`."""
    scaling_from: "Hub | None" = None
    """The hub whose scaling this one keeps. A variant's `keep_scaling` sets it."""

    def __init__(self, /, **keys: Any) -> None:
        limits.check_tree(keys)
        if isinstance(version := keys.get("format"), int) and version > FORMAT:
            raise KeyedError(
                "format", f"{version} is newer than this hubenv reads. Upgrade hubenv."
            )
        if isinstance(keys.get("series"), pd.DataFrame):
            keys["series"] = {"data": keys["series"]}
        super().__init__(**keys)
        if self.continuous and "episode_steps" not in self.model_fields_set:
            vars(self)["episode_steps"] = 7 * DAY_MINUTES // self.step_minutes
        check_demands_can_be_supplied(self.devices)
        _ = self._contents  # Mistakes in the data are reported now, not in the middle of a run.

    def __str__(self) -> str:
        return f"Hub({self.name!r}, devices={list(self.devices)})"

    __repr__ = __str__

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        return self  # A hub never changes.

    @model_serializer(mode="wrap")
    def _as_released(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Stored fingerprints are of the first release's keys, so a later one shows only if set."""
        return {key: value for key, value in dump(self).items() if key != "continuous" or value}

    @field_validator("step_minutes")
    @classmethod
    def _divides_a_day(cls, minutes: int) -> int:
        if DAY_MINUTES % minutes:
            raise HubError(f"a day is not a whole number of {minutes}-minute steps. Try 15 or 60.")
        return minutes

    @field_validator("devices")
    @classmethod
    def _names_are_free(cls, devices: dict[str, Device]) -> dict[str, Device]:
        limits.at_most(limits.DEVICES, len(devices), "devices", "Merge those that are alike.")
        for name in devices:
            if name in ("unserved", "surplus") or "." in name:
                raise KeyedError(name, "a name cannot hold a dot, or be 'unserved' or 'surplus'.")
        return devices

    @property
    def carriers(self) -> tuple[str, ...]:
        """The carriers, in the order of their first use."""
        return self._contents.carriers

    @property
    def splits(self) -> tuple[str, ...]:
        """The names of the splits that hold episodes."""
        return tuple(name for name, episodes in self._contents.splits.items() if episodes)

    @property
    def dated(self) -> bool:
        """Whether its episodes have real dates, from series or from charging sessions."""
        return self._contents.site is not None

    @property
    def prices(self) -> Prices:
        """The penalties in force, defaults included."""
        return self._contents.prices

    @property
    def price_series(self) -> tuple[str, ...]:
        """The named series that are used as prices."""
        return tuple(name for name, (_, role) in self.timed_series().items() if role is PRICE)

    @property
    def drawn_values(self) -> tuple[str, ...]:
        """The named series that take one value for each episode."""
        drawn = [name for name, about in self.series.named.items() if about.uniform]
        return tuple(name for name in self.series_uses() if name in drawn) if drawn else ()

    def timed_series(self) -> dict[str, tuple[str, Role]]:
        """`series_uses` for the others, which change in time and have a look-ahead."""
        drawn = self.drawn_values
        return {name: use for name, use in self.series_uses().items() if name not in drawn}

    def episodes(self, split: str) -> list[Episode]:
        """The episodes of `train`, `validation` or `test`, or the typical day, `nominal`.

        Those of a continuous hub are the split's unbroken runs: one, unless gaps cut it.
        """
        splits = self._contents.splits
        if split not in splits:
            raise HubError(f"hub '{self.name}' has no split '{split}'. {suggest(split, splits)}")
        if not splits[split]:
            raise HubError(
                f"the {split} split of hub '{self.name}' is empty. Give the series more days, or "
                f"move test_from or validation_from. These have episodes: {', '.join(self.splits)}."
            )
        return list(splits[split])

    def variant(
        self,
        name: str | None = None,
        *,
        drop: Iterable[str] = (),
        change: Mapping[str, Any] | None = None,
        keep_scaling: bool = False,
    ) -> "Hub":
        """A new hub: the file's variant `name`, less the devices in `drop`, with `change` applied.

        `change` maps dotted keys to values, as in `{"battery.capacity_kwh": 50}`. With
        `keep_scaling`, observations and value mode's actions are scaled as in this hub, so that a
        policy that was trained here can be tested there.

        A key starts with a device's name or a top-level key. `None` restores its default, and a
        table with a `kind` adds a device. Entries that only the variant has get its own scaling.
        Power mode's actions remain shares of each device's present limits.

        In a file, put each dotted key in quotes. Without them TOML makes it a table, which is an
        error where it would drop other keys. A quoted key replaces its whole value, a timetable
        too.
        """
        limits.check_tree(dict(change or {}))
        keys = self.model_dump(exclude_none=True, exclude={"variants", "scaling_from"})
        if "episode_steps" not in self.model_fields_set:  # Its default follows from other keys.
            del keys["episode_steps"]
        if name is not None:
            if name not in self.variants:
                hint = suggest(name, self.variants)
                raise HubError(f"hub '{self.name}' has no variant '{name}'. {hint}")
            keys["name"] = f"{self.name}:{name}"
            stated = self.model_dump(include={"series", "penalties"}, exclude_defaults=True)
            for key, table in stated.items():
                refuse_loss(key, table, self.variants[name].change.get(key))
            edit(keys, self.variants[name].drop, self.variants[name].change, Hub.model_fields)
            keep_scaling = keep_scaling or bool(self.variants[name].keep_scaling)
        if keep_scaling:
            keys["scaling_from"] = self
        if drop or change:
            keys["name"] = (
                str(keys.get("name", self.name)).removesuffix(" (changed)") + " (changed)"
            )
        edit(keys, drop, change or {}, Hub.model_fields)
        return Hub(**keys)

    def series_uses(self) -> dict[str, tuple[str, Role]]:
        """For each named series, the key that first uses it and what it means there."""
        uses: dict[str, tuple[str, Role]] = {}
        for name, device in self.devices.items():
            for key, source, role in quantities_of(device):
                if not isinstance(source, str):
                    continue
                first, its_role = uses.get(source, ("", FACTOR))
                # A plain factor says least about a series' unit, so any other use decides.
                if its_role is FACTOR:
                    uses[source] = (f"devices.{name}.{key}", role)
                elif role is not FACTOR and kind_of(role) != kind_of(its_role):
                    if (about := self.series.about(source)).values is not None or about.uniform:
                        continue  # Listed and drawn values are converted to no unit.
                    raise KeyedError(
                        f"devices.{name}.{key}",
                        f"uses '{source}' as {role.name} ({role.unit}), but {first} uses it as "
                        f"{its_role.name} ({its_role.unit}). Give each its own series.",
                    )
        for name, about in self.series.named.items():
            # Where a device uses it too, as in a variant, the device says what it measures.
            if about.observed_as and name not in uses:
                uses[name] = (f"series.{name}.observed_as", OBSERVED_AS[about.observed_as])
        return uses

    def timeline(self, episodes: Sequence[Episode]) -> Timeline:
        """Episodes laid end to end on this hub's clock."""
        rows = sum(each.steps for each in episodes if isinstance(each, Episode))
        check_rows(rows, self._contents.step_size, "Give fewer episodes at a time.")
        return Timeline(episodes, self.step_minutes, self.episode_steps, self.continuous)

    def model(self, episodes: Sequence[Episode]) -> Model:
        """The hub's flows, choices and state in every step of some episodes."""
        if not any(isinstance(each, Window) for each in episodes):
            return complete(declare(self.devices, self.timeline(episodes)), self.prices)
        if len(episodes) > 1 or not isinstance(window := episodes[0], Window):
            raise HubError("windows are solved one at a time. Give whole runs, or one window.")
        whole = self._contents.last_run
        if whole is None or whole.timeline.members[0] is not window.run:
            whole = self._contents.last_run = self.model([window.run])
        if [each.name for each in state_variables(whole)] != list(window.initial):
            raise HubError(f"the window {window.id} is from another hub, which has other devices.")
        rows = window.first, window.first + window.steps
        return excerpt(whole, window.initial, *rows)

    def remember(self, derive: Callable[["Hub"], T]) -> T:
        """`derive(self)`, worked out once. A hub never changes, so it stays true."""
        derived = self._contents.derived
        if derive not in derived:
            derived[derive] = derive(self)
        return cast(T, derived[derive])

    @cached_property
    def _contents(self) -> _Contents:
        uses = self.timed_series()
        limits.at_most(limits.SERIES, len({*uses, *self.series.named}), "series", key="series")
        size = step_size(self.devices, self.step_minutes)
        shape, site = (list(uses), self.step_minutes, self.episode_steps), None
        history: Episode | None = None
        chargers = {n: d.sessions for n, d in self.devices.items() if isinstance(d, EVCharger)}
        try:
            if self.series.dated or chargers:
                roles = {name: role for name, (_, role) in uses.items()}
                site = read_site(self.series, roles, self.step_minutes, size, ends_of(chargers))
                sessions = in_steps(chargers, site, self.step_minutes)
                splits, history = dated_splits(site, self.series, *shape, sessions, self.continuous)
            else:
                self._refuse_what_needs_dates()
                count = drawn_count(self.series, uses)
                drawn = f"A series with an error makes {count:,} episodes. " * (count > 1)
                fix = f"{drawn}Shorten the episodes."
                check_rows(count * self.episode_steps, size, fix, key="episode_steps")
                splits = drawn_splits(self.series, *shape)
        except UnknownSeriesError as error:
            raise KeyedError(uses.get(error.key, ["series"])[0], error.problem) from None
        splits = with_uniform(splits, self.series, self.drawn_values, size)
        everything = list({id(each): each for group in splits.values() for each in group}.values())
        timeline = Timeline(everything, self.step_minutes, self.episode_steps, self.continuous)
        model = declare(self.devices, timeline)
        if site and not self.continuous and (self.episode_steps * self.step_minutes) % DAY_MINUTES:
            check_nothing_is_daily(model)
        prices = self.penalties.prices(model, self.carbon_price)
        return _Contents(splits, tuple(model.carriers), prices, site, history, size)

    def _refuse_what_needs_dates(self) -> None:
        if self.continuous:
            fix = "Add [series] with a file, or remove this key."
            raise KeyedError("continuous", f"needs dated series, to cut its runs from. {fix}")
        for key in ("test_from", "validation_from", "last_day", "whole_months", "draws"):
            if getattr(self.series, key):
                raise KeyedError(
                    f"series.{key}", "needs a dated table. Add file, or remove this key."
                )


def site_of(hub: Hub) -> Site | None:
    """The hub's dated series as they were read, if it has any."""
    return hub._contents.site


def history_of(hub: Hub) -> Episode | None:
    """All of a dated hub's steps as one episode, with NaN in gaps."""
    return hub._contents.history
