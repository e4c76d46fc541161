"""The building blocks that devices declare. Any `Number` is one value, or one for each row."""

from dataclasses import dataclass, field
from enum import IntEnum
from itertools import pairwise

import numpy as np

from hubenv.base.arrays import Array, Flags, Integers, Number
from hubenv.model.timeline import Periods, Timeline


class Purpose(IntEnum):
    """What a flow stands for."""

    POWER = 0
    INDICATOR = 1
    """1 when a unit is on and 0 when it is off."""
    UNSERVED = 2
    SURPLUS = 3


@dataclass(eq=False)
class Flow:
    """One variable of a step, in kW unless it is an indicator."""

    index: int
    device: str
    terms: dict[str, Number]
    """What one unit of the flow adds to each balance. Every balance sums to zero."""
    low: Number
    high: Number
    cost: Number = 0.0
    """Money per unit of the flow, for one step."""
    co2: Number = 0.0
    """Kilograms per unit of the flow, for one step."""
    item: str = ""
    """The line of the bill that the cost goes on."""
    purpose: Purpose = Purpose.POWER
    unlimited: bool = False
    """The file gives no maximum, so `high` is a stand-in."""
    can_grow: bool | Flags = False
    """Where a `high` of 0 is derived from the other flows, and more demand would raise it."""


Option = dict[Flow, tuple[Number, Number]]
"""Narrower bounds on some flows."""


@dataclass(eq=False)
class Choice:
    """In each step, the bounds of at least one option hold."""

    options: list[Option]
    pair: tuple[Flow, Flow] | None = None
    """Set when the choice only keeps two opposed flows from running together."""


@dataclass(eq=False)
class Band:
    """The levels between which a stock should end each step. Leaving them has a price."""

    low: Number
    high: Number
    kwh_per_unit: float
    """The energy that moves the level by one of its units within a step."""
    price: float | None = None
    """Money per unit outside the band, for one step. By default that of the energy missed."""


@dataclass(eq=False)
class Handover:
    """Lets one of a stock's periods end inside the step in which the next begins.

    In that step `flow` completes the old period, while the stock's inflow starts the new one.
    """

    flow: Flow
    due_kwh: Number
    """In such a step, the level that the old period is due to reach. Otherwise 0."""
    deferred_kwh: Number
    """In each row of a period that ends so, what it can still take after its last row."""


@dataclass(eq=False)
class Stock:
    """What is carried from step to step, which is energy unless it has a band:

        level = retention * level + drift + gain * in - drain * out

    The level is due between `target_low` and `target_high` at the end of each of its periods,
    and starts the next from `initial`.
    """

    name: str
    carrier: str
    inflow: Flow
    gain: Number
    capacity: Number
    periods: Periods
    outflow: Flow | None = None
    drain: Number = 1.0
    retention: Number = 1.0
    minimum: Number = 0.0
    initial: Number = 0.0
    target_low: Number = 0.0
    target_high: Number = np.inf
    sags: bool | Flags = field(default=False, kw_only=True)
    """Where only standing loss can have taken the level below `minimum`."""
    drift: Number = field(default=0.0, kw_only=True)
    band: Band | None = field(default=None, kw_only=True)
    handover: Handover | None = field(default=None, kw_only=True)
    scale: tuple[float, float] | None = field(default=None, kw_only=True)
    """The offset and scale of its observation. By default 0 and its capacity."""

    @property
    def kwh_per_unit(self) -> float:
        """The energy in one unit of the level."""
        return 1.0 if self.band is None else self.band.kwh_per_unit

    @property
    def caps_a_supply(self) -> bool:
        """Whether it counts what is given to its carrier, and not what is taken from it."""
        return bool(np.all(self.inflow.terms.get(self.carrier, 0.0) > 0))

    @property
    def due(self) -> Flags:
        """The rows after which the level is held against its target, and a new period begins."""
        return self.periods.closes & (self.handover.deferred_kwh == 0 if self.handover else True)

    @property
    def floor(self) -> Number:
        """A `target_low` that asks for nothing."""
        return np.minimum(self.minimum, 0.0)

    def miss_price(self, missed: float) -> float:
        """What one unit of the level costs when it is missed, given the price of a kWh."""
        if self.band is None or self.band.price is None:
            return missed * self.kwh_per_unit
        return self.band.price

    def comfort(self) -> tuple[Array, Array]:
        """The band in each row, with the end target where one is due."""
        assert self.band is not None
        closes, band = self.periods.closes, self.band
        low = np.where(closes, np.maximum(band.low, self.target_low), band.low)
        high = np.where(closes, np.minimum(band.high, self.target_high), band.high)
        return np.minimum(low, band.high), np.maximum(high, band.low)


@dataclass(eq=False)
class Switch:
    """An indicator with a memory: costs to start and stop, and least times on and off."""

    name: str
    on: Flow
    periods: Periods
    """Each period starts from the initial state."""
    start_cost: Number = 0.0
    stop_cost: Number = 0.0
    up_steps: int = 1
    down_steps: int = 1
    initially_on: bool | Flags = False
    initially_locked: int | Integers = 0
    """How many more steps the initial state must last."""
    can_start: bool | Flags = True


PLAY = 2.0**-20
"""A threshold may be passed by this share, as float32 does by rounding."""


@dataclass(eq=False)
class Ramp:
    """A limit on how far a flow moves in one step. It may start to `least`, and stop from it."""

    name: str
    flow: Flow
    step_kw: float
    least: Number
    play_kw: Number
    initial: float = 0.0
    switch: Switch | None = None


@dataclass(eq=False)
class Peak:
    """A charge on the highest value of a flow in each period, or on its highest daily values."""

    name: str
    flow: Flow
    rate: Number
    """Money per kW: one rate for each period, and 0 in the steps that do not count."""
    periods: Periods
    item: str
    paid_kw: Number = 0.0
    """The peak before the model's first row, for a model that starts in mid-episode."""
    share: Number = field(default=1.0, kw_only=True)
    """How much of each month the episode holds, which is a factor of `rate`."""
    daily: int = field(default=0, kw_only=True)
    """If set, the mean of so many highest daily peaks is charged, and `name` is today's peak."""
    earlier_kw: tuple[float, ...] = field(default=(), kw_only=True)
    """Those of the days before the model's first row, the highest first."""
    tiers: tuple[tuple[float, float], ...] = field(default=(), kw_only=True)
    """If set, the charge is `rate` times the fee of the first pair (kW, fee) that holds the peak.
    The last pair holds any peak, and the first's fee is 0."""

    @property
    def play_kw(self) -> float:
        """By how much a peak may pass a tier's threshold."""
        return PLAY * max((kw for kw, _ in self.tiers), default=0.0)

    @property
    def steepest(self) -> float:
        """The most that a kW adds for a rate of 1, with each jump spread over its tier."""
        rises = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(self.tiers)]
        return max(rises, default=1.0)

    @property
    def earlier_names(self) -> list[str]:
        """The state's names for `earlier_kw`."""
        return [f"{self.name.removesuffix('_kw')}_{k + 1}_kw" for k in range(self.daily)]


class Lever(IntEnum):
    """What an entry of the action decides."""

    STORE = 0
    """A stock's power, positive when charging."""
    PACE = 1
    """The draw that fills a stock towards its target."""
    ALLOWANCE = 2
    """A ceiling on the draw that uses up a stock's capacity."""
    TOGGLE = 3
    """A switch: on, off, or left to the dispatch."""
    PEAK = 4
    """A ceiling on a flow whose peak is charged."""
    SET_POINT = 5
    """A flow's value."""
    POOL = 6
    """The sum of the draws that fill several stocks, the most urgent first."""

    @property
    def has_curve(self) -> bool:
        """Whether curve mode gives it an entry for each slice, and not one alone."""
        return self not in (Lever.TOGGLE, Lever.PEAK)


@dataclass(eq=False)
class Control:
    """An entry of the action."""

    name: str
    lever: Lever
    flow: Flow
    carrier: str
    """The carrier whose prices scale the entry in value mode."""
    owner: Stock | Switch | Peak | None = None
    low: Number = 0.0
    """The kW that -1 asks for."""
    high: Number | Flow | None = None
    """The kW that 1 asks for, or a switched unit's size. A flow stands for its maximum."""
    pooled: list[Stock] = field(default_factory=list, kw_only=True)

    @property
    def top(self) -> Number:
        """`high` in kW. By default it is the maximum of the controlled flow."""
        high = self.flow if self.high is None else self.high
        return high.high if isinstance(high, Flow) else high


@dataclass(eq=False)
class Shown:
    """An entry of the observation: `value + weight * level` of a stock, in the present step."""

    name: str
    stock: Stock
    value: Number
    weight: Number
    scale: float


@dataclass(frozen=True)
class Prices:
    """The hub's prices per kWh for what goes wrong, and per kg of CO2."""

    highest: float
    """An upper estimate of what it can cost to get, or be rid of, one kWh by ordinary means."""
    missed: float
    unserved: float
    surplus: float
    breach: float
    """For a limit that nothing can keep: a level out of range, a locked unit without input."""
    carbon: float
    sag: float
    """For a level that standing loss alone took below its minimum, which may be unavoidable."""

    def below_minimum(self, stock: Stock) -> Number:
        """For each kWh that a stock is below its minimum after a step."""
        return np.where(stock.sags, self.sag, self.breach)


@dataclass(eq=False)
class Model:
    """Everything that a hub's devices declared, for each row of a timeline."""

    timeline: Timeline
    flows: list[Flow] = field(default_factory=list)
    choices: list[Choice] = field(default_factory=list)
    stocks: list[Stock] = field(default_factory=list)
    switches: list[Switch] = field(default_factory=list)
    peaks: list[Peak] = field(default_factory=list)
    ramps: list[Ramp] = field(default_factory=list)
    controls: list[Control] = field(default_factory=list)
    shown: list[Shown] = field(default_factory=list)
    reports: dict[str, dict[Flow, Number]] = field(default_factory=dict)
    """The columns of a schedule, each a weighted sum of flows."""
    sheddable: dict[str, Number] = field(default_factory=dict)
    """The demand on each carrier, which is the most that can go unserved."""
    starvable: dict[str, Number] = field(default_factory=dict)
    """The least draw on each carrier of the units that can be locked on."""
    links: set[str] = field(default_factory=set)
    """Balances inside one device, which are not carriers."""
    size_kw: Number = 0.0
    """The sum of the hub's stated limits: a scale for what counts as large."""

    @property
    def balances(self) -> list[str]:
        """The carriers and links, in the order of their first use."""
        return list(dict.fromkeys(name for flow in self.flows for name in flow.terms))

    @property
    def carriers(self) -> list[str]:
        """The carriers, in the order of their first use."""
        return [name for name in self.balances if name not in self.links]

    @property
    def stores(self) -> list[Stock]:
        """The stocks that are neither a load's nor a building's."""
        return [s for s in self.stocks if s.outflow and not (s.band or s.handover)]

    def add_flow(self, device: str, terms: dict[str, Number], low: Number, high: Number) -> Flow:
        """Append a flow that costs nothing yet."""
        self.flows.append(Flow(len(self.flows), device, terms, low, high))
        return self.flows[-1]
