"""The building blocks that devices declare. Any `Number` is one value, or one for each row."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from hubenv.base.arrays import Flags, Integers, Number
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


Option = dict[Flow, tuple[Number, Number]]
"""Narrower bounds on some flows."""


@dataclass(eq=False)
class Choice:
    """In each step, the bounds of at least one option hold."""

    options: list[Option]
    pair: tuple[Flow, Flow] | None = None
    """Set when the choice only keeps two opposed flows from running together."""


@dataclass(eq=False)
class Stock:
    """Energy carried from step to step: `level = retention * level + gain * in - drain * out`.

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


@dataclass(eq=False)
class Peak:
    """A charge on the highest value of a flow in each period."""

    name: str
    flow: Flow
    rate: Number
    """Money per kW: one rate for each period, and 0 in the steps that do not count."""
    periods: Periods
    item: str
    paid_kw: Number = 0.0
    """The peak before the model's first row, for a model that starts in mid-episode."""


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

    @property
    def top(self) -> Number:
        """`high` in kW. By default it is the maximum of the controlled flow."""
        high = self.flow if self.high is None else self.high
        return high.high if isinstance(high, Flow) else high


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
    controls: list[Control] = field(default_factory=list)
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

    def add_flow(self, device: str, terms: dict[str, Number], low: Number, high: Number) -> Flow:
        """Append a flow that costs nothing yet."""
        self.flows.append(Flow(len(self.flows), device, terms, low, high))
        return self.flows[-1]
