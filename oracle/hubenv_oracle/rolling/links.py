"""What links a horizon's stages: stocks, switches and ramps. Every limit on a stock is soft."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hubenv.base.arrays import Array, Flags, Number
from hubenv.model.blocks import Ramp, Stock, Switch
from hubenv_oracle.milp.program import Indices
from hubenv_oracle.rolling.live import Term
from hubenv_oracle.rolling.lookahead import Lookahead


@dataclass(frozen=True)
class EndValue:
    """What a store should hold when the horizon ends before the episode does."""

    level: float
    below: float
    """The price of each kWh short of that."""
    above: float
    """The credit for each kWh beyond it."""


def add_stock(
    ahead: Lookahead,
    stock: Stock,
    renews: bool,
    level: float,
    end: EndValue | None,
    ceiling: float | None,
) -> None:
    """A stock that starts from `level`, and should not pass `ceiling` in the first step."""
    program, stages, kwh = ahead.program, ahead.stages, stock.kwh_per_unit
    price, one = stock.miss_price(ahead.template.prices.missed) / kwh, (stages.shape[0], 1)
    level = ahead.template.rounded(stock.name, level)
    start = program.variables(one, kwh * level, kwh * level)
    first, last = program.once(stock, _add_levels, ahead, stock, renews, start, price)
    if not renews:
        program.once((stock, end), _add_end, ahead, stock, last, end, price)
    if stock.name in ahead.template.caps:
        over = program.variables(one, cost=price / one[0])
        program.rows([*first, (over, -1.0)], high=np.inf if ceiling is None else ceiling)
    if handover := stock.handover:
        owed = ahead.full(stages.total(handover.due_kwh))
        owed[:, 1:] = np.minimum(owed, stages.total(handover.flow.high * stock.gain))[:, 1:]
        owed[:, 0] = np.maximum(owed[:, 0] - level, 0.0)
        short = program.variables(stages.shape, cost=price * ahead.weight)
        program.rows(
            [(short, 1.0), (ahead.flows[handover.flow.index], stages.mean(stock.gain))], owed, owed
        )


def _add_end(
    ahead: Lookahead, stock: Stock, last: list[Term], end: EndValue | None, price: float
) -> None:
    """The last level is held against `end`, or without one against the episode's target."""
    program, one = ahead.program, (ahead.stages.shape[0], 1)
    if end:
        low, high, below, above = end.level, end.level, end.below, -end.above
    else:
        targets = stock.target_low, stock.target_high
        low, high = (stock.kwh_per_unit * float(np.ravel(each)[-1]) for each in targets)
        below = above = price
    short, extra = (program.variables(one, cost=p * ahead.weight[-1]) for p in (below, above))
    program.rows([*last, (short, 1.0), (extra, -1.0)], low, high)


def _add_levels(
    ahead: Lookahead, stock: Stock, renews: bool, start: Indices, price: float
) -> tuple[list[Term], list[Term]]:
    """Return the level after the first stage and after the last.

    It is a part within the limits, less a part under them, plus a part over them.
    """
    program, stages, template, kwh = ahead.program, ahead.stages, ahead.template, stock.kwh_per_unit
    limits = (stock.band.low, stock.band.high) if stock.band else (stock.minimum, stock.capacity)
    low, high = (kwh * stages.reduce(np.maximum, each) for each in limits)
    keep: Number = stages.product(stock.retention)
    # What is put in over a block is on average half as old as the block.
    fresh = (
        1.0 if renews or stages.single == stages.shape[1] else keep ** (0.5 - 0.5 / stages.steps)
    )
    if renews:
        due, low = _targets(ahead, stock, high)
        keep = ahead.full(keep)
        keep[:, 1:] *= ~due[:, :-1]
    hold = -ahead.trace / 8 * stages.steps * (not (stock.band or stock.name in template.caps))
    level = program.variables(stages.shape, low, high, hold / stages.shape[0])
    parts = [(level, 1.0)]
    if stock.name in template.may_fall:
        below = (
            price
            if stock.band or renews
            else stages.reduce(np.maximum, template.prices.below_minimum(stock))
        )
        parts.append(
            (
                program.variables(
                    stages.shape, 0.0, np.inf if stock.band else low, below * ahead.weight
                ),
                -1.0,
            )
        )
    if stock.name in template.may_rise:
        above = price if stock.band else template.prices.breach
        parts.append((program.variables(stages.shape, cost=above * ahead.weight), 1.0))
    terms: list[Term] = [*parts, (ahead.before(level, start), -keep)]
    terms += [(ahead.before(variables), -sign * keep) for variables, sign in parts[1:]]
    terms.append((ahead.flows[stock.inflow.index], -kwh * fresh * stages.mean(stock.gain)))
    if stock.outflow:
        terms.append((ahead.flows[stock.outflow.index], kwh * fresh * stages.mean(stock.drain)))
    program.rows(terms, *[kwh * fresh * stages.total(stock.drift)] * 2)
    return [(v[:, :1], sign) for v, sign in parts], [(v[:, -1:], sign) for v, sign in parts]


def _targets(ahead: Lookahead, stock: Stock, capacity: Number) -> tuple[Flags, Array]:
    """The stages in which a period ends, and the least level of each stage."""
    stages, periods = ahead.stages, stock.periods
    due = np.asarray(stages.reduce(np.logical_or, periods.closes), dtype=bool)
    wanted = ahead.full(stages.reduce(np.maximum, np.where(periods.closes, stock.target_low, 0.0)))
    last = int(stages.starts[-1] + stages.steps[-1]) - 1
    if left := int(periods.left[last]):  # What is owed later must still be in reach.
        target, reach = (
            np.broadcast_to(v, periods.left.shape)
            for v in (stock.target_low, stock.gain * stock.inflow.high)
        )
        wanted[:, -1] = np.maximum(wanted[:, -1], target[last] - reach[last + 1 :][:left].sum())
    return due, np.minimum(wanted, capacity)


def add_switch(ahead: Lookahead, switch: Switch, state: Mapping[str, float]) -> None:
    """Blocks have no memory: starts are paid for, and times kept, in single steps alone."""
    stages, program, count = ahead.stages, ahead.program, ahead.stages.single
    shape, every = (stages.shape[0], count), ahead.flows[switch.on.index]
    on, places = every[:, :count], np.arange(count)
    was, locked, can_start, start_cost, stop_cost = (
        stages.near(stages.reduce(np.maximum, each))
        for each in (
            switch.initially_on,
            switch.initially_locked,
            switch.can_start,
            switch.start_cost,
            switch.stop_cost,
        )
    )
    opens = stages.rows(switch.periods.opens)[0, :count] | (places == 0)
    age = places - np.maximum.accumulate(places * opens)
    was = np.where(age == places, round(state[f"{switch.name}.on"]), was) * opens
    free = np.float64(1) * (
        age >= np.where(age == places, round(state[f"{switch.name}.locked_steps"]), locked)
    )
    start = program.variables(
        shape, 0.0, can_start * free, start_cost * ahead.weight[:count], energy=False
    )
    stop = program.variables(shape, 0.0, free, stop_cost * ahead.weight[:count], energy=False)
    program.rows(
        [(on, 1.0), (ahead.before(every)[:, :count], opens - 1.0), (start, -1.0), (stop, 1.0)],
        was,
        was,
    )
    for events, steps, sign in ((start, switch.up_steps, -1.0), (stop, switch.down_steps, 1.0)):
        terms: list[Term] = [(on, sign)]
        for lag in range(min(steps, count)):
            terms.append((events, (age >= lag).astype(np.float64)))
            events = ahead.before(events)
        program.rows(terms, high=max(sign, 0.0))


def add_ramp(ahead: Lookahead, ramp: Ramp, before: float) -> None:
    """The first step has the true limits. Later ones may jump wherever that might be allowed."""
    stages, count, flow = ahead.stages, ahead.stages.single, ahead.flows[ramp.flow.index]
    least, high = (
        ahead.full(stages.reduce(np.maximum, v))[:, :count] for v in (ramp.least, ramp.flow.high)
    )
    up = np.maximum(least, ramp.step_kw)
    may_stop = before <= up[0, 0] + float(np.max(ramp.play_kw))
    down = np.maximum(up, -np.diff(high, prepend=0.0))
    terms: list[Term] = [(flow[:, :count], 1.0), (ahead.before(flow)[:, :count], -1.0)]
    if ramp.switch:  # It jumps only as far as it comes on or goes off.
        on, jump = ahead.flows[ramp.switch.on.index], (up - ramp.step_kw) * (np.arange(count) > 0)
        terms += [(on[:, :count], -jump), (ahead.before(on)[:, :count], jump)]
        up, down = up - jump, down - jump
    down[:, 0] = 0.0 if may_stop else -np.minimum(before - ramp.step_kw, high[:, 0])
    up[:, 0] = np.maximum(before + ramp.step_kw, least[:, 0])
    ahead.program.rows(terms, -down, up)
