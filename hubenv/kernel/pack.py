"""Compiling a model into the kernel's record, and a table of the numbers that change by row."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hubenv.base.arrays import Array, Flags, Integers, Number
from hubenv.base.errors import HubError
from hubenv.base.limits import LIMITS
from hubenv.kernel.layout import PLACES, RECORD, SCRATCH, new_memory
from hubenv.kernel.run import choose_bases
from hubenv.model.blocks import Choice, Lever, Model, Prices, Purpose, Stock
from hubenv.model.totals import TOTALS
from hubenv.observation.interface import Interface


class Corridor(NamedTuple):
    """A stock's lowest and highest level after each row."""

    need: Array
    allow: Array


Corridors = Sequence[tuple[Corridor, Corridor]]


@dataclass(eq=False)
class Packed:
    """A model as the kernel reads it."""

    head: Array
    """The record up to its scratch space, for `new_memory`."""
    numbers: Array
    """For each row, the numbers to copy into the record."""
    parts: dict[str, tuple[list[str], slice]]
    """The names and place of `requested`, `applied`, `bill`, `flows` and `shadow_prices`."""
    width: int
    """The length of a step's result with all its detail."""


class _Packer:
    def __init__(self, rows: int) -> None:
        self.memory = new_memory(0.0)
        self.record = self.memory.view(RECORD)[0]
        self.rows = rows
        self.places: list[int] = []
        self.columns: list[Array] = []
        self.items: list[str] = []

    def count(self, **counts: int) -> None:
        for name, count in counts.items():
            if count > LIMITS[name]:
                raise HubError(f"the hub has {count} {name}; the limit is {LIMITS[name]}.")
            if name in PLACES:
                self.record[name] = count

    def put(self, index: int | None, **fields: Number | Flags | Integers) -> None:
        for name, value in fields.items():
            first = value.flat[0] if isinstance(value, np.ndarray) else value
            if isinstance(value, np.ndarray) and (value != first).any():
                self.places.append(PLACES[name] + (index or 0))
                self.columns.append(np.asarray(value, dtype=np.float64))
            elif index is None:
                self.record[name] = first
            else:
                self.record[name][index] = first

    def table(self) -> Array:
        """The numbers that vary, by row. The record learns where they go."""
        self.record["varying"] = len(self.places)
        self.record["varying_at"][: len(self.places)] = self.places
        numbers = np.empty((self.rows, len(self.columns)))
        for v, column in enumerate(self.columns):
            numbers[:, v] = column
        return numbers

    def item(self, name: str) -> int:
        if name not in self.items:
            self.items.append(name)
        return self.items.index(name)


def pack(
    model: Model,
    corridors: Corridors,
    prices: Prices,
    interface: Interface,
    bill: Sequence[str],
    scales: Sequence[tuple[Number, Number]] = (),
) -> Packed:
    """Lay a model out for the kernel. `bill` names the items to list.

    `scales` are the offset and scale of each control's marginal value.
    """
    packer = _Packer(model.timeline.rows)
    packer.items = list(bill)
    # A penalty below the price of ordinary energy is an ordinary price, which a request outranks.
    penalties = [each for each in (prices.unserved, prices.surplus) if each >= prices.highest]
    least_penalty = min(penalties, default=np.inf)
    packer.put(
        None,
        hours=model.timeline.step_hours,
        open_ended=model.timeline.open_ended,
        size_kw=model.size_kw,
        value_mode=interface.action_mode != "power",
        slices=interface.slices or 0,
        indexed=interface.indexed,
        always_firm=interface.firm,
        carbon_price=prices.carbon,
        missed_price=prices.missed,
        breach_price=prices.breach,
        unserved_price=prices.unserved,
        request_price=min(2 * prices.highest, 0.98 * least_penalty),
        ceiling_price=min(4 * prices.highest, 0.99 * least_penalty),
        firm_price=10 * prices.breach,
        carbon_item=packer.item("carbon"),
        missed_item=packer.item("missed"),
    )
    _pack_flows(packer, model)
    _pack_choices(packer, model, tie_break=1e-10 * prices.highest * model.timeline.step_hours)
    _pack_stocks(packer, model, corridors, prices)
    _pack_switches(packer, model)
    _pack_peaks_and_ramps(packer, model)
    _pack_controls(packer, model, scales or [(0.0, 1.0)] * len(model.controls))
    controls = [control.name for control in model.controls]
    flows = [*model.reports, *(stock.name for stock in model.stocks)]
    names = {"requested": controls, "applied": controls, "bill": packer.items, "flows": flows}
    names["shadow_prices"] = model.carriers  # Last, so that a shorter result spares their work.
    parts, at = {}, len(TOTALS)
    for part, its_names in names.items():
        parts[part] = (its_names, slice(at, at + len(its_names)))
        packer.record["reports_at" if part == "flows" else f"{part}_at"] = at
        at += len(its_names)
    packer.record["levels_at"] = parts["flows"][1].stop - len(model.stocks)
    packer.count(varying=len(packer.places))
    if model.controls:  # Without any, a row is solved no more often than it would be here.
        _pack_bases(packer, len(model.balances))
    numbers = packer.table()
    return Packed(packer.memory[:SCRATCH].copy(), numbers, parts, at)


def _pack_bases(packer: _Packer, balances: int) -> None:
    numbers, bases = packer.table(), np.empty((packer.rows, balances), dtype=np.int64)
    choose_bases(new_memory(packer.memory[:SCRATCH]), numbers, bases)
    for i in range(balances):
        packer.put(i, first_basis=bases[:, i])


def _pack_flows(packer: _Packer, model: Model) -> None:
    balances = model.balances
    entries = [(name, weight) for flow in model.flows for name, weight in flow.terms.items()]
    terms = [
        (report, flow, weight)
        for report, weights in enumerate(model.reports.values())
        for flow, weight in weights.items()
    ]
    packer.count(balances=len(balances), flows=len(model.flows))
    packer.count(entries=len(entries), terms=len(terms))
    first = 0
    for j, flow in enumerate(model.flows):
        item = packer.item(flow.item) if np.any(flow.cost) or flow.item in packer.items else -1
        packer.put(j, low=flow.low, high=flow.high, cost=flow.cost, co2=flow.co2)
        packer.put(j, purpose=flow.purpose, item=item, unlimited=flow.unlimited)
        packer.put(j, can_grow=flow.can_grow)
        first += len(flow.terms)
        packer.put(j + 1, first_entry=first)
    varying = len(packer.places)
    for e, (name, weight) in enumerate(entries):
        packer.put(e, entry_balance=balances.index(name), entry_weight=weight)
    packer.put(None, weights_vary=len(packer.places) > varying)
    for c, carrier in enumerate(model.carriers):
        packer.put(c, carrier_balance=balances.index(carrier))
    for t, (report, flow, weight) in enumerate(terms):
        packer.put(t, term_report=report, term_flow=flow.index, term_weight=weight)


def _pack_choices(packer: _Packer, model: Model, tie_break: float) -> None:
    every = [option for choice in model.choices for option in choice.options]
    packer.count(choices=len(model.choices), options=len(every), bounds=sum(map(len, every)))
    options = bounds = 0
    # The search takes the first broken choice, and an action or a lock mostly settles a switch's.
    for c, choice in enumerate(sorted(model.choices, key=_has_no_indicator)):
        # A trace of cost keeps a lossless pair from running both ways for nothing, and branching.
        for flow in choice.pair or ():
            packer.put(flow.index, tie_break=tie_break)
        for option in choice.options:
            for flow, (low, high) in option.items():
                packer.put(bounds, bound_flow=flow.index, bound_low=low, bound_high=high)
                bounds += 1
            options += 1
            packer.put(options, first_bound=bounds)
        packer.put(c + 1, first_option=options)


def _has_no_indicator(choice: Choice) -> bool:
    return all(flow.purpose != Purpose.INDICATOR for flow in choice.options[0])


def _pack_stocks(packer: _Packer, model: Model, corridors: Corridors, prices: Prices) -> None:
    packer.count(stocks=len(model.stocks))
    for s, (stock, (easy, hard)) in enumerate(zip(model.stocks, corridors, strict=True)):
        packer.put(
            s,
            inflow=stock.inflow.index,
            outflow=-1 if stock.outflow is None else stock.outflow.index,
            gain=stock.gain,
            drain=stock.drain,
            retention=stock.retention,
            minimum=stock.minimum,
            low_price=prices.below_minimum(stock),
            capacity=stock.capacity,
            initial=stock.initial,
            easy_need=easy.need,
            easy_allow=easy.allow,
            hard_need=hard.need,
            hard_allow=hard.allow,
            due=stock.due,
            renews=stock.periods is not model.timeline.episodes,
            drift=stock.drift,
            kwh_per_unit=stock.kwh_per_unit,
            miss_price=stock.miss_price(prices.missed),
            pool=-1,
        )
        if stock.band:
            low, high = stock.comfort()
            packer.put(s, banded=True, band_low=low, band_high=high)
        if handover := stock.handover:
            packer.put(s, handover_flow=handover.flow.index, handover_kwh=handover.due_kwh)


def _pack_switches(packer: _Packer, model: Model) -> None:
    packer.count(switches=len(model.switches))
    episodes = model.timeline.episodes
    for w, switch in enumerate(model.switches):
        renews = switch.periods is not episodes
        packer.put(
            w,
            switch_flow=switch.on.index,
            start_cost=switch.start_cost,
            stop_cost=switch.stop_cost,
            start_item=-1 if renews else packer.item(f"{switch.name}.switching"),
            up_steps=switch.up_steps,
            down_steps=switch.down_steps,
            initially_on=switch.initially_on,
            initially_locked=switch.initially_locked,
            can_start=switch.can_start,
            switch_closes=switch.periods.closes & renews,
        )


def _pack_peaks_and_ramps(packer: _Packer, model: Model) -> None:
    tiers = [tier for peak in model.peaks for tier in peak.tiers]
    packer.count(peaks=len(model.peaks), tiers=len(tiers), ramps=len(model.ramps))
    slot, first, timeline = len(model.stocks) + 2 * len(model.switches), 0, model.timeline
    for p, peak in enumerate(model.peaks):
        packer.put(p, peak_flow=peak.flow.index, peak_item=packer.item(peak.item))
        packer.put(
            p, peak_rate=peak.rate, peak_closes=peak.periods.closes & ~timeline.episodes.closes
        )
        packer.put(p, peak_slot=slot, peak_days=peak.daily, peak_play=peak.play_kw)
        slot, first = slot + 1 + peak.daily, first + len(peak.tiers)
        packer.put(p + 1, first_tier=first)
    if any(peak.daily for peak in model.peaks):
        packer.put(None, day_closes=timeline.days.closes)
    for t, (kw, fee) in enumerate(tiers):
        packer.put(t, tier_kw=kw, tier_fee=fee)
    for r, ramp in enumerate(model.ramps):
        packer.put(r, ramp_flow=ramp.flow.index, ramp_slot=slot + r, ramp_kw=ramp.step_kw)
        packer.put(r, ramp_least=ramp.least, ramp_play=ramp.play_kw)


def _pack_controls(packer: _Packer, model: Model, scales: Sequence[tuple[Number, Number]]) -> None:
    packer.count(controls=len(model.controls))
    groups: tuple[Sequence[object], ...] = (model.stocks, model.switches, model.peaks)
    owners = {id(block): i for group in groups for i, block in enumerate(group)}
    for c, (control, (offset, scale)) in enumerate(zip(model.controls, scales, strict=False)):
        owner = owners.get(id(control.owner), 0)
        packer.put(c, lever=control.lever, control_flow=control.flow.index, owner=owner)
        packer.put(c, control_low=control.low, control_high=control.top)
        packer.put(c, centre=offset, spread=scale)
        if control.lever == Lever.ALLOWANCE:
            packer.put(owner, later_steps=model.stocks[owner].periods.left + 1.0)
        elif control.lever == Lever.PACE:
            _pack_pace(packer, owner, model.stocks[owner])
        for stock in control.pooled:
            packer.put(owners[id(stock)], pool=c)
            _pack_pace(packer, owners[id(stock)], stock)


def _pack_pace(packer: _Packer, s: int, stock: Stock) -> None:
    """What is owed beyond the minima that are left, and the most that can be taken beyond them."""
    flow, periods = stock.inflow, stock.periods
    free = stock.target_low - periods.remaining(stock.gain * flow.low)
    span = periods.remaining(stock.gain * (flow.high - flow.low))
    if stock.handover:
        free, span = np.asarray(stock.capacity), span + stock.handover.deferred_kwh
    packer.put(s, free_kwh=free, later_span=span)
