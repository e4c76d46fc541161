"""Demand charges in a horizon that is shorter than the month."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from hubenv.base.arrays import Array
from hubenv.model.blocks import Peak
from hubenv.model.timeline import DAY_MINUTES, Timeline
from hubenv.simulation.outlook import Outlook
from hubenv_oracle.milp.program import Indices
from hubenv_oracle.rolling.branching import Choice
from hubenv_oracle.rolling.live import Term
from hubenv_oracle.rolling.lookahead import Lookahead
from hubenv_oracle.rolling.stages import Stages

STEEP = 20.0
"""With several futures no tier is chosen, so passing a threshold costs this many times more."""


def add_charge(
    ahead: Lookahead,
    peak: Peak,
    timeline: Timeline,
    state: Outlook,
    expected_kw: float | None,
) -> None:
    """A charge on the peak of this month, and one on that of the next.

    With the peak that the month is `expected_kw` to reach anyway, only more than that costs, in
    full. Without, a peak costs the horizon's share of the time in which it is still of use.
    """
    stages, program = ahead.stages, ahead.program
    futures, now = stages.shape[0], int(stages.starts[0])
    later = peak.periods.index[stages.starts] > peak.periods.index[now]
    billed, left = this_month(peak, timeline, state)
    rate = full_rates(peak, timeline, stages) * np.where(later, 1.0, billed)
    inside = stages.steps[~later].sum(), stages.steps[later].sum()
    shares = inside[0] / left if expected_kw is None else 1.0, inside[1] * timeline.step_hours / 730
    rates = [
        rate[part].max(initial=0.0) * min(s, 1.0) / futures
        for part, s in zip((~later, later), shares, strict=True)
    ]
    today = (
        ~later & (stages.starts <= now + timeline.days.left[now]) if peak.daily else later & False
    )
    so_far, earlier = state[peak.name], [state[name] for name in peak.earlier_names]
    floor = 0.0 if peak.tiers else expected_kw or 0.0

    one = (futures, 1)
    rest = program.variables(one, floor if peak.daily else max(so_far, floor))
    following = program.variables(one, 0.0 if peak.tiers else floor)
    terms: list[Term] = [
        (rest, -stages.steps * (~later & ~today)),
        (following, -stages.steps * later),
    ]
    measure = rest
    if peak.daily:
        first = program.variables(one, so_far)
        terms.append((first, -stages.steps * today))
        days = np.ceil((left - timeline.days.left[now] - 1) * timeline.step_minutes / DAY_MINUTES)
        measure = _mean_of_highest(ahead, peak, first, rest, min(days, peak.daily), earlier)
        # Days still to come are as high as today, unless a tier hangs on it.
        excess = program.variables(one, cost=rates[0] * peak.steepest * (days > 0))
        program.rows([(first, 1.0), (rest, -1.0), (excess, -1.0)], high=0.0)
    program.rows(
        [(ahead.flows[peak.flow.index], 1.0), *terms], high=np.where(rate > 0, 0.0, np.inf)
    )
    paid = paid_kw(peak, state)
    _add_fee(ahead, peak, measure, rates[0], max(paid, expected_kw or 0.0), branch=True)
    _add_fee(ahead, peak, following, rates[1], expected_kw or 0.0, branch=False)


def add_one_peak(ahead: Lookahead, peak: Peak, rate: float, paid: float) -> int:
    """A charge on the highest value of all the stages that count. Return its variable."""
    stages, highest = ahead.stages, ahead.program.variables((1, 1), paid)
    counts = np.asarray(stages.reduce(np.maximum, peak.rate)) > 0
    terms: list[Term] = [(ahead.flows[peak.flow.index], 1.0), (highest, -stages.steps)]
    ahead.program.rows(terms, high=np.where(counts, 0.0, np.inf))
    _add_fee(ahead, peak, highest, rate, paid, branch=True)
    return int(highest[0, 0])


def paid_kw(peak: Peak, state: Mapping[str, float]) -> float:
    """The peak that the month is charged for so far."""
    count = peak.daily or 1
    return sum(sorted(state[name] for name in (peak.name, *peak.earlier_names))[-count:]) / count


def full_rates(peak: Peak, timeline: Timeline, stages: Stages) -> Array:
    """By stage. An outlook of a continuous hub holds only part of a month that goes on."""
    rate = peak.rate / peak.share if timeline.continuous else peak.rate
    return np.asarray(np.broadcast_to(stages.reduce(np.maximum, rate), stages.shape)[0])


def this_month(peak: Peak, timeline: Timeline, outlook: Outlook) -> tuple[float, float]:
    """The share of `full_rates` that it is billed, and the steps that are left of it.

    A run that begins or ends within a month pays for its part.
    """
    if not timeline.continuous:
        return 1.0, float(peak.periods.left[outlook.step] + 1)
    now, step = timeline.times[outlook.step], np.timedelta64(timeline.step_minutes, "m")
    start, end = (now.astype("datetime64[M]") + np.arange(2)).astype("datetime64[m]")
    first = start if outlook.began is None else max(start, outlook.began)
    last = min(end, timeline.times[-1] + step) if outlook.ends else end
    return float((last - first) / (end - start)), float((last - now) / step)


def _mean_of_highest(
    ahead: Lookahead, peak: Peak, today: Indices, rest: Indices, days: float, earlier: list[float]
) -> Indices:
    """Of today's peak, the earlier ones, and that of the rest of the month on so many `days`."""
    program, one = ahead.program, today.shape
    cutoff, mean = program.variables(one), program.variables(one)
    terms: list[Term] = [(mean, 1.0), (cutoff, -1.0)]
    values = [
        (today, 1.0),
        (rest, days),
        *((program.variables(one, kw, kw), 1.0) for kw in earlier),
    ]
    for value, count in values:
        excess = program.variables(one)
        program.rows([(excess, 1.0), (cutoff, 1.0), (value, -1.0)], low=0.0)
        terms.append((excess, -count / peak.daily))
    program.rows(terms, low=0.0)
    return mean


def _add_fee(
    ahead: Lookahead, peak: Peak, measure: Indices, rate: float, paid: float, *, branch: bool
) -> None:
    program, one = ahead.program, measure.shape
    if not peak.tiers:
        program.rows([(program.variables(one, cost=rate), 1.0), (measure, -1.0)], low=0.0)
        return
    limits, fees = np.array(peak.tiers).T
    most = min(float(np.max(peak.flow.high)), ahead.template.most[peak.flow.index]) + paid
    taken: Array = 1.0 * (paid > limits[:-1] + peak.play_kw)
    exact = branch and one[0] == 1
    jumps = rate * np.diff(fees) * (1 if exact else STEEP)
    steps = [
        program.variables(one, low, 1.0, cost, energy=False)
        for low, cost in zip(taken, jumps, strict=True)
    ]
    # A peak that sits on a threshold may have passed it by a hair.
    hair = np.clip(paid - limits[int(taken.sum())], 0.0, peak.play_kw)
    beyond = program.variables(
        one, cost=0.0 if exact else STEEP * rate * peak.steepest * (1 - taken[-1])
    )
    if exact:  # The last tier has no end.
        program.rows([(beyond, 1.0), (steps[-1], -most)], high=0.0)
    program.rows(
        [(measure, 1.0), (beyond, -1.0), *zip(steps, -np.diff(limits), strict=True)],
        high=limits[0] + hair,
    )
    for lower, higher in pairwise(steps):
        program.rows([(lower, 1.0), (higher, -1.0)], low=0.0)
    for step in steps if exact else ():
        whole = [[(0.0, 0.0)], [(1.0, 1.0)]]
        ahead.choices.insert(0, Choice(step[None], whole, step[None], np.array([[0.0], [1.0]])))
