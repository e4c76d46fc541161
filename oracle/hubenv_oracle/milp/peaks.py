"""Demand charges as rows of a program."""

import numpy as np

from hubenv.model.blocks import Peak
from hubenv.model.timeline import Timeline
from hubenv_oracle.milp.disjunction import Bounds, Disjunction
from hubenv_oracle.milp.program import Indices, Program

USED_PLAY = 0.875
"""The share of a threshold's tolerance that a plan may use. The rest is for its own rounding."""


def add_plain_peak(program: Program, peak: Peak, flow: Indices) -> None:
    """A price on the rise of each period's highest value."""
    periods, counts = peak.periods, np.full(len(flow), peak.rate) > 0
    rates = periods.reduce(np.maximum, peak.rate)[periods.starts]
    rise = program.variables(len(rates), cost=rates)[periods.index[counts]]
    paid = np.full(len(flow), peak.paid_kw, dtype=np.float64)[counts]
    program.rows([(rise, 1.0), (flow[counts], -1.0)], low=-paid)


def add_ranked_peak(
    program: Program, peak: Peak, flow: Indices, timeline: Timeline, play_price: float
) -> tuple[list[Disjunction], Indices]:
    """A price or tiers on the mean of each period's N highest daily values.

    Their sum is the least of `N t + sum(max(peak - t, 0))` over `t` (Ogryczak and Tamir, 2003).
    It returns the choices of a tier, and the variables by which a threshold is passed. Those cost
    `play_price`, which is not billed: a plan that used the tolerance by choice could not be
    replayed in float32.
    """
    periods, count, counts = peak.periods, max(peak.daily, 1), np.full(len(flow), peak.rate) > 0
    rates = periods.reduce(np.maximum, peak.rate)[periods.starts]
    days = timeline.days if peak.daily else periods
    today = float(np.ravel(peak.paid_kw)[0])
    cutoff, excess = program.variables(len(rates)), program.variables(len(days.starts))
    month, day = periods.index[counts], days.index[counts]
    program.rows([(cutoff[month], 1.0), (excess[day], 1.0), (flow[counts], -1.0)], low=0.0)
    known = np.array([today, *peak.earlier_kw])
    earlier = np.append(excess[0], program.variables(len(known) - 1))
    program.rows([(cutoff[np.zeros(len(known), int)], 1.0), (earlier, 1.0)], low=known)

    # One row for each period, over a table of its days that is filled up with no variable.
    of_day = periods.index[days.starts]
    place = np.arange(len(of_day)) - np.searchsorted(of_day, of_day)
    table = np.full((place.max() + len(known), len(rates)), -1)
    table[place, of_day], table[place.max() + 1 :, 0] = excess, earlier[1:]
    terms = [(cutoff, -1.0), *((each, -1.0 / count) for each in table)]
    so_far = np.where(np.arange(len(rates)) == 0, np.sort(known)[-count:].sum() / count, 0.0)
    if not peak.tiers:
        program.rows([(program.variables(len(rates), cost=rates), 1.0), *terms], low=-so_far)
        return [], cutoff[:0]

    limits, fees = np.array(peak.tiers).T
    limits[-1] = max(limits[-2], float(np.max(peak.flow.high)), known.max())
    paid = fees[np.minimum(np.searchsorted(limits + peak.play_kw, so_far), len(fees) - 1)]
    mean = program.variables(len(rates), high=limits[-1])
    play = program.variables(len(rates), high=USED_PLAY * peak.play_kw, cost=play_price)
    program.rows([(mean, 1.0), (play, 1.0), *terms], low=0.0)
    top = fees[-1] or 1.0
    rise = program.variables(len(rates), high=1.0, cost=rates * top, energy=False)
    options: list[Bounds] = [
        {0: (0.0, limit), 1: (np.maximum(fee - paid, 0.0) / top, 1.0)}
        for limit, fee in zip(limits, fees, strict=True)
    ]
    return [Disjunction(program, [mean, rise], options)], play
