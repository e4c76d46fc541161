"""Each control as a price taker: the marginal values that it would have if all others rested.

They rest on the marginal prices of the day ahead, and take the forecasts as certain. A network
learns what that leaves out: the other devices, the forecasts' errors, and the days beyond.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from hubenv.base.arrays import Array, Flags, Number
from hubenv.kernel import price_taker as columns
from hubenv.kernel.pack import Corridors
from hubenv.kernel.price_taker import start_values, stock_values, switch_values
from hubenv.model.blocks import Control, Flow, Lever, Model, Peak, Stock, Switch
from hubenv.model.timeline import Periods
from hubenv.observation.scaling import scaling_of
from hubenv.observation.summary import CELLS, PIECES, as_entry
from hubenv.simulation.marginal_prices import offers, saving_when_on, usual_draw
from hubenv.simulation.marginal_values import MarginalValues, is_bonus
from hubenv.simulation.supposed import Supposed

TINY = 1e-30
MONTH_HOURS = 744
REFILL_HOURS = 24.0
"""A slow refill would fill an empty store in this time."""


@dataclass
class PriceTaker:
    """One control, row by row."""

    curve: Array
    """For each cell of its levels, the curve-mode entry."""
    offers: Array
    """True, published, expected; by row; taking, giving; by piece; its kW and its cost."""
    left: Array
    """The rows that follow in its period."""
    reach: Sequence[Number]
    """The first columns of its table in `observation.summary`."""
    ratios: Sequence[Number]
    """Six numbers of about 1 that describe the device."""
    most_kw: float = PIECES


class PriceTakers:
    """Controls on one carrier share the measurement of its prices."""

    def __init__(self, day: Supposed, levels: Corridors) -> None:
        self._day, self._levels, self._model = day, levels, day.model
        self._rows, self._hours = day.timeline.rows, day.timeline.step_hours
        self._most_kw = day.hub.remember(MarginalValues).most_kw
        self._offers = cache(self._measure_offers)

    def of(self, control: Control, centre: Array, spread: Array) -> PriceTaker:
        """`centre` and `spread` are the offset and scale of its entries."""
        owner = control.owner
        if isinstance(owner, Stock):
            return self._stock(owner, centre, spread)
        if isinstance(owner, Peak):
            return self._peak(control, owner, centre, spread)
        if isinstance(owner, Switch) and is_bonus(control, self._model):
            return self._unit(control, owner, spread)
        if isinstance(owner, Switch):
            return self._task(control, owner, centre, spread)
        return self._flow(control)

    def _all(self, how: Callable[[Model], Array]) -> Array:
        return np.array([how(self._model), *self._day.measure(how)])

    def _measure_offers(self, carrier: str, sign: float) -> Array:
        day, kw = self._day, sign * self._most_kw.get(carrier, 0.0)
        if not kw:
            return np.zeros((3, self._rows, PIECES, 2))
        return self._all(lambda model: offers(model, day.hub, carrier, kw, day.highest))

    def _offers_to(self, *flows: Flow | None) -> Array:
        found = np.zeros((3, self._rows, 2, PIECES, 2))
        for way, flow in enumerate(flows):
            if flow is not None:
                carrier, weight = next(iter(flow.terms.items()))
                found[:, :, way] = self._offers(carrier, -1.0 if np.all(weight > 0) else 1.0)
        return found

    def _as_offers(self, values: Array) -> Array:
        """Offers of 1 kW, whose prices per kWh are these."""
        found = np.ones((3, self._rows, 2, PIECES, 2))
        found[..., 1] = values[..., np.newaxis, np.newaxis] * [[self._hours], [-self._hours]]
        return found

    def _table(self, *values: Number) -> Array:
        return np.column_stack([np.full(self._rows, each, dtype=float) for each in values])

    def _left(self, periods: Periods) -> Array:
        timeline = self._day.timeline
        return np.where(timeline.open_ended & (periods is timeline.episodes), np.inf, periods.left)

    def _hands_over(self, stock: Stock) -> Flags:
        """The rows of a car that leaves within the step in which the next one comes."""
        deferred = stock.handover.deferred_kwh if stock.handover else 0.0
        goes_on = stock.periods.left < self._day.timeline.episodes.left
        return np.asarray(np.greater(deferred, 0) & goes_on)

    def _stock(self, stock: Stock, centre: Array, spread: Array) -> PriceTaker:
        s, hours = self._model.stocks.index(stock), self._hours
        hard = self._levels[s][1]
        need = np.maximum(stock.minimum, hard.need)
        allow = np.maximum(np.minimum(stock.capacity, hard.allow), need)
        floor, ceiling = stock.comfort() if stock.band else (stock.minimum, stock.capacity)
        size = np.maximum(ceiling - floor, 1e-6 * np.abs(ceiling) + TINY)
        rise = stock.gain * stock.inflow.high
        fall = stock.drain * stock.outflow.high if stock.outflow else 0.0
        lowest = stock.drift + stock.gain * stock.inflow.low - fall
        taker = PriceTaker(
            np.repeat((-centre / spread)[:, np.newaxis], CELLS, axis=1),
            self._offers_to(*(() if stock.caps_a_supply else (stock.inflow, stock.outflow))),
            self._left(stock.periods) + self._hands_over(stock),
            (
                s,
                stock.retention,
                lowest,
                stock.drift + rise,
                need,
                allow,
                floor + size / 2,
                size / 2,
            ),
            (
                *(np.sqrt(np.minimum(each / size / hours, 4.0)) for each in (rise, fall)),
                np.sqrt(np.clip(1 - stock.gain / stock.drain, 0, 1)) * bool(stock.outflow),
                np.sqrt(np.minimum(24 * (1 - stock.retention) / hours, 1.0)),
                *(np.clip(each / size, 0, 1) for each in (need - floor, ceiling - allow)),
            ),
            max(self._most_kw.get(stock.carrier, 0.0), TINY),
        )
        if not stock.caps_a_supply:  # A cap that is never reached costs nothing.
            self._work_back(s, taker, (floor, ceiling, need, allow), centre, spread)
        if self._model.peaks and self._day.hub.continuous and stock in self._model.stores:
            self._refill_early(taker, need, allow, size)
        taker.curve = as_entry(taker.curve)
        return taker

    def _refill_early(self, taker: PriceTaker, need: Array, allow: Array, size: Array) -> None:
        """Near a run's end, value most the energy that a slow refill could no longer bring.

        A price taker does not know of demand charges, and would refill in the cheapest step at full
        power. A network cannot learn better, since its training windows have no end target.
        """
        left = np.where(np.isfinite(taker.left), taker.left, 0).astype(int)
        share_to_go = taker.left * self._hours / REFILL_HOURS
        due = need[np.arange(self._rows) + left] - size * share_to_go
        levels = np.linspace(need, allow, 2 * CELLS + 1, axis=1)[:, 1::2]
        taker.curve[levels < due[:, np.newaxis]] = columns.FAR

    def _work_back(
        self, s: int, taker: PriceTaker, levels: Sequence[Number], centre: Array, spread: Array
    ) -> None:
        day, stock = self._day, self._model.stocks[s]
        stock = day.published.stocks[s] if stock.band else stock  # Its weather is not known.
        inflow, outflow, unit = stock.inflow, stock.outflow, self._model.stocks[s].kwh_per_unit
        kw, money = np.moveaxis(taker.offers[1:].sum(axis=-2), -1, 0)
        shift = np.subtract(*money / np.maximum(kw, TINY)) * (kw > 0).all(axis=0)
        seen = np.minimum(day.seen, taker.left)
        # A store's corridor rests on what is expected up to its end, and a building's a day on.
        own_period = self._model.stocks[s].periods is not day.timeline.episodes
        rows = self._table(
            *(stock.gain, stock.drain, stock.retention, stock.drift),
            *(inflow.low, inflow.high - inflow.low, outflow.high if outflow else 0.0),
            *(inflow.cost, outflow.cost if outflow else 0.0),
            *(*levels, centre * unit, spread * unit, *shift.T),
            *(seen, seen == taker.left, (seen == taker.left) & (not stock.band) | own_period),
            day.known,
        )
        work = np.empty((4, 2 * (PIECES + 1) * len(day.leads) + 8))
        # A car does not know of the next, so it counts the row that they share as its own. That
        # row is also the next car's first, so every other such row is given to the old car in turn.
        own = self._model.stocks[s]
        shared = np.roll(self._hands_over(own) & own.periods.closes, 1)
        turns, curve = np.cumsum(shared) % 2, np.empty_like(taker.curve)
        for turn in np.unique(turns):
            table = _with_last_steps(own, rows, shared & (turns != turn))
            stock_values(taker.offers[1:], table, day.leads, day.fading, work, curve)
            taker.curve[turns == turn] = curve[turns == turn]

    def _task(self, control: Control, switch: Switch, centre: Array, spread: Array) -> PriceTaker:
        stock = next(s for s in self._model.stocks if s.inflow.device == control.flow.device)
        taker, day = self._stock(stock, centre, spread), self._day
        if switch.up_steps > 1:
            kw, money = np.moveaxis(taker.offers[1:, :, 0, 0], -1, 0)
            prices = np.where(kw > 0, money / np.maximum(kw, TINY) / self._hours, day.highest)
            can_start = np.asarray(switch.can_start, dtype=float)
            rows = self._table(can_start, np.minimum(day.seen, taker.left), day.known)
            start_values(prices, rows, switch.up_steps, values := np.empty(self._rows))
            taker.curve[:] = as_entry((values - centre) / spread)[:, np.newaxis]
            taker.ratios = (*taker.ratios[:1], 1.0, *taker.ratios[2:])
        return taker

    def _unit(self, control: Control, switch: Switch, spread: Array) -> PriceTaker:
        day, kwh = self._day, np.maximum(control.top * self._hours, TINY)
        saved = self._all(lambda m: saving_when_on(m, day.hub, switch.on, day.highest * kwh))
        rows = self._table(switch.start_cost, switch.stop_cost, day.seen, day.known)
        work, values = np.empty((3, day.leads[-1] + 2)), np.empty((self._rows, 2))
        switch_values(saved[1:], rows, switch.up_steps, switch.down_steps, work, values)
        slot = len(self._model.stocks) + 2 * self._model.switches.index(switch)
        return PriceTaker(
            np.repeat(as_entry(values / (spread * kwh)[:, np.newaxis]), CELLS // 2, axis=1),
            self._as_offers(saved / kwh),
            self._left(switch.periods),
            (slot, 1, 0, 0, 0, 1, 0.5, 0.5),
            (
                *(as_entry(each / spread / kwh) for each in (switch.start_cost, switch.stop_cost)),
                *(np.log1p(n * self._hours) / 2 for n in (switch.up_steps, switch.down_steps)),
                *(0.0, 0.0),
            ),
        )

    def _peak(self, control: Control, peak: Peak, centre: Array, spread: Array) -> PriceTaker:
        """Its entry and its prices are in kW. It is told the calendar, not the episode's end."""
        day, times = self._day, self._day.timeline.times
        hours = ((times.astype("datetime64[M]") + 1) - times) / np.timedelta64(1, "h")
        draws = self._all(lambda model: usual_draw(model, day.hub, control.flow))
        slot = scaling_of(day.hub).state_names.index(peak.name)
        return PriceTaker(
            np.zeros((self._rows, CELLS)),
            self._as_offers(draws),
            self._left(day.timeline.episodes),
            (slot, 1, 0, 0, centre - 4 * spread, centre + 4 * spread, centre, spread),
            (
                np.greater(peak.rate, 0),
                np.log1p(peak.daily),
                bool(peak.tiers),
                hours / MONTH_HOURS,
                0,
                0,
            ),
        )

    def _flow(self, control: Control) -> PriceTaker:
        """A pool of cars buys below the usual price. A converter's input is worth nothing later."""
        falling = np.linspace(0.3, -0.3, CELLS) * (control.lever == Lever.POOL)
        ramp = next((each for each in self._model.ramps if each.flow is control.flow), None)
        size = np.maximum(control.flow.high, TINY)
        slot = scaling_of(self._day.hub).state_names.index(ramp.name) if ramp else -1
        step = np.minimum(ramp.step_kw, size) if ramp else size
        found = np.zeros((3, self._rows, 2, PIECES, 2))
        found[:, :, 0] = self._offers(control.carrier, 1.0)
        return PriceTaker(
            np.tile(falling, (self._rows, 1)),
            found,
            self._left(self._day.timeline.episodes),
            (slot, 1, -step, step, 0, size, size / 2, size / 2),
            (step / size, bool(ramp), 0, 0, 0, 0),
            max(self._most_kw.get(control.carrier, 0.0), TINY),
        )


def _with_last_steps(stock: Stock, rows: Array, shared: Flags) -> Array:
    """A station's rows, with the `shared` ones as they would be if no next car came."""
    if stock.handover is None:
        return rows
    table, before = rows.copy(), np.roll(shared, -1)
    last = rows[before]
    kw = np.asarray(stock.handover.deferred_kwh)[before] / last[:, columns.GAIN]
    table[shared, columns.RETENTION], table[shared, columns.MOST_IN] = 1.0, kw
    table[shared, columns.MOST_OUT] = last[:, columns.MOST_OUT] * kw / last[:, columns.MOST_IN]
    table[shared, columns.CEILING : columns.ALLOW + 1] = last[:, [columns.CEILING]]
    return table
