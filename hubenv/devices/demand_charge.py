"""Monthly charges on a supply's highest purchases."""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from hubenv.base.arrays import Array, Flags
from hubenv.base.errors import KeyedError
from hubenv.base.params import Amount, Params
from hubenv.devices.days import Hours, covered
from hubenv.model.blocks import PLAY, Control, Flow, Lever, Peak, Purpose
from hubenv.model.formulas import Formula
from hubenv.model.inputs import Inputs
from hubenv.model.ledger import Ledger
from hubenv.model.quantities import Cost
from hubenv.model.step import Step
from hubenv.model.timeline import Timeline


class DemandCharge(Params):
    """A fee for each calendar month, by its peak: the highest purchase in a step of `window`.

    Each step bills the rise in the fee, with peaks still to come counted as 0. An episode that
    holds part of a month pays that part of the fee.
    """

    per_kw: Cost | None = None
    """Paid for each kW of the peak. Steps in which it is 0 do not count."""
    tiers: Annotated[tuple[tuple[Amount, Amount], ...], Field(min_length=2)] | None = None
    """In place of that, pairs of kW and fee: `[[2, 83], [5, 147]]` costs 83 up to and including
    2 kW. The last fee is also that of any higher peak. So that float32 can hit a threshold, a
    peak may pass it by a millionth of the last one, or of 4 times the last but one if less."""
    window: Hours = "0-24"
    """The times that count, such as `"jun-sep mon-fri 12-18"`."""
    daily_peaks: Annotated[int, Field(strict=True, ge=1, le=31)] | None = None
    """If set, the peak is the mean of the month's so many highest daily peaks."""

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if (self.per_kw is None) == (self.tiers is None):
            raise KeyedError("per_kw", "or tiers is required, and not both. Give one of them.")
        if any(a[0] >= b[0] or a[1] > b[1] for a, b in pairwise(self.tiers or ())):
            raise KeyedError(
                "tiers", "must rise in kW from each pair to the next, and not fall in fee."
            )
        return self

    def _tiers(self) -> tuple[tuple[float, float], ...]:
        """The last threshold only sets scales, which a 999999 for "and above" must not blow up."""
        if self.tiers is None:
            return ()
        *lower, (top, fee) = self.tiers
        return (*lower, (min(top, 4 * lower[-1][0] or top), fee))

    def _rate(self, inputs: Inputs, rate_key: str) -> Array:
        """What a full month costs for each kW, or 1 with tiers, in the steps that count."""
        counts: Flags = covered(self.window, inputs, rate_key.replace("per_kw", "window"))
        return np.asarray(counts * (1.0 if self.tiers else inputs[rate_key]))

    def declare(self, step: Step, buy: Flow, carrier: str, prefix: str, rate_key: str) -> None:
        """`prefix` starts its names in the supply, and `rate_key` is the key of `per_kw` there."""
        months, rate = step.timeline.months, self._rate(step, rate_key)
        step.refuse(
            isinstance(self.per_kw, str | Formula),
            rate_key,
            "cannot be a series, as a month's rate is known ahead",
            'Give a number, or a timetable such as { "jun-sep" = 8, other = 5 }.',
        )
        highest = months.reduce(np.maximum, rate)
        step.refuse(
            (rate > 0) & (rate < highest),
            rate_key,
            "has two rates within one month",
            "Give each month one rate, and 0 for the hours that do not count. "
            "For several rates, use demand_charges.",
        )
        held, length = _minutes_of_the_month(step.timeline)
        name, item, tiers = f"{step.name}.{prefix}", f"{prefix}demand_charge", self._tiers()
        peak = Peak(
            f"{name}peak_kw",
            buy,
            rate * held / length,
            months,
            f"{step.name}.{item}",
            share=held / length,
            daily=self.daily_peaks or 0,
            tiers=tuple((kw, fee - tiers[0][1]) for kw, fee in tiers),
        )
        step.add(peak, Control(f"{name}peak", Lever.PEAK, buy, carrier, peak))
        if self.tiers:
            least = self.tiers[0][1] * highest * held / length * months.opens
            fee = step.flow(None, {}, low=1.0, high=1.0, cost_per_kwh=least / step.hours, item=item)
            fee.purpose = Purpose.INDICATOR

    def audit(self, ledger: Ledger, buy: Array, prefix: str, rate_key: str) -> None:
        """Enter each month's fee, less what was billed before the first step."""
        rate = self._rate(ledger.whole, rate_key)
        times, paid = ledger.whole.timeline.times, np.zeros(len(buy))
        months, dates = times.astype("datetime64[M]"), times.astype("datetime64[D]")
        for month in (np.flatnonzero(months == each) for each in np.unique(months)):
            rows = month[(month >= ledger.first) & (month < ledger.first + len(buy))]
            if not len(rows):
                continue
            first, last = pd.Timestamp(times[month[0]]), pd.Timestamp(times[month[-1]])
            hours = max((last - first).total_seconds() / 3600, 0.0) + ledger.hours
            counted = buy[rows - ledger.first] * (rate[rows] > 0)
            day = (dates if self.daily_peaks else months)[rows]
            days = [float(counted[day == each].max()) for each in np.unique(day)]
            earlier, billed = [], 0.0
            if rows[0] == ledger.first:
                so_far = ledger.start(f"{prefix}peak_kw", 0.0)
                count = range(self.daily_peaks or 0)
                earlier = [ledger.start(f"{prefix}peak_{k + 1}_kw", 0.0) for k in count]
                days[0] = max(days[0], so_far)
                billed = self._fee([so_far, *earlier]) - (rows[0] == month[0]) * self._fee([0.0])
            share = rate[month].max() * hours / (24 * first.days_in_month)
            paid[rows[-1] - ledger.first] = share * (self._fee([*days, *earlier]) - billed)
        ledger.pay(paid)

    def _fee(self, peaks: list[float]) -> float:
        """For a rate of 1."""
        count = self.daily_peaks or 1
        kw = sum(sorted(peaks)[-count:]) / count
        if self.tiers is None:
            return kw
        top, most = self._tiers()[-1]
        return next((fee for limit, fee in self.tiers if kw <= limit + PLAY * top), most)


def _minutes_of_the_month(timeline: Timeline) -> tuple[Array, Array]:
    """Those that each row's episode holds, and all of them."""
    months, month = timeline.months, timeline.times.astype("datetime64[M]")
    length = (month + np.timedelta64(1, "M")).astype("datetime64[m]") - month
    # On the local clock, so that a month with a change of the clock is still one month.
    first, last = months.starts[months.index], np.arange(timeline.rows) + months.left
    held = (timeline.times[last] - timeline.times[first]).astype(np.int64)
    return np.maximum(held, 0) + timeline.step_minutes, length.astype(np.int64)
