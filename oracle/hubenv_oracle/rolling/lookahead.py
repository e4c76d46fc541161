"""The flows and choices of a model as a live program over some stages and futures.

In single steps it has the oracle's meaning. Unlike the oracle's program, its shape depends on no
number. A flow's variable in a block of steps is its sum over them.
"""

from functools import reduce

import numpy as np

from hubenv.base.arrays import Array, Number
from hubenv.model import blocks
from hubenv.model.blocks import Flow, Model, Purpose
from hubenv_oracle.milp.program import Indices
from hubenv_oracle.rolling.branching import Choice
from hubenv_oracle.rolling.live import LiveProgram, Term
from hubenv_oracle.rolling.stages import Stages
from hubenv_oracle.rolling.template import Template

DELAY_PER_HOUR = 5e-5
"""Breaks ties for buying and selling later, by which time the forecast may prove it needless."""
HASTE = 2.0
"""But a converter that saves purchases uses its spare power now, since later it may have none. In
delays of the usual price."""
TRACE = 2e-6
"""Breaks the other ties, as a share of the usual price: for keeping energy, and against running
opposed flows together. The optimum is then one point, whatever basis a solve starts from."""

OPPOSED = np.array([[np.nan, 0.0], [0.0, np.nan]])


def _at_most(values: Number, most: Number) -> Number:
    if isinstance(most, float) and (isinstance(values, float) or most == np.inf):
        return min(values, most) if isinstance(values, float) else values
    return np.minimum(values, most)


def _first(values: Number, count: int) -> Number:
    return values if isinstance(values, float) else values[..., :count]


class Lookahead:
    """One live program. Beyond the first `exact` stages, either/or choices stay relaxed."""

    def __init__(self, template: Template, exact: int) -> None:
        self.template, self._exact = template, exact
        hours = template.model.timeline.step_hours
        self.program = LiveProgram(template.kw, template.price * template.kw * hours / 100)
        self.trace = TRACE * template.price * hours
        self._indices: dict[tuple[int, ...], Indices] = {}
        self._grid = b""
        self._surplus: dict[str, Indices] = {}

    def begin(self, model: Model, stages: Stages) -> None:
        """Start a pass with the flows, balances and choices of a model of each future in turn."""
        self.stages, program, grid = stages, self.program, stages.steps.tobytes()
        program.begin(afresh=grid != self._grid)
        if grid != self._grid:
            self._grid = grid
            self._delay = (
                DELAY_PER_HOUR * (stages.starts - stages.starts[0]) * model.timeline.step_hours
            )
            self.weight = (1 - self._delay) / stages.shape[0]
            """What a cost counts for in each stage of a future."""
        self._count = min(self._exact, stages.single)
        opposed = {each.pair[1]: each.pair[0] for each in model.choices if each.pair}
        self.flows = [program.once(f, self._add_flow, f, opposed.get(f)) for f in model.flows]
        slacks = self.template.model.flows[len(model.flows) :]
        variables = self.flows + [self._add_slack(slack, model) for slack in slacks]
        weights = [weight for flow in model.flows for weight in flow.terms.values()]
        key = weights if np.ndarray not in map(type, weights) else object()
        program.once(key, self._add_balances, model.flows + slacks, variables)
        self.choices: list[Choice] = []
        for choice in model.choices:
            self._add_choice(choice, model.flows)
        if stages.shape[0] > 1:
            program.once(None, self._share_the_first_stage)

    def _cost(self, flow: Flow) -> tuple[Number, Number]:
        """As it is, and with the delay."""
        carbon = self.template.prices.carbon
        cost = self.stages.mean(flow.cost + carbon * flow.co2 if carbon else flow.cost)
        return cost, cost - self._delay * abs(cost)

    def _add_flow(self, flow: Flow, opposed: Flow | None) -> Indices:
        stages, (true, cost) = self.stages, self._cost(flow)
        if opposed:  # The delay must not pay for buying in order to sell.
            other, delayed = self._cost(opposed)
            cost = np.maximum(cost, np.minimum(true + other, 0.0) - delayed)
        if flow.index in self.template.limited:
            cost = (
                cost
                + HASTE
                * self._delay
                * self.template.price
                * self.template.model.timeline.step_hours
            )
        cost = (cost + self.trace * (1 + flow.index * 0.618 % 1)) / stages.shape[0]
        bounds = (
            stages.total(flow.low),
            stages.total(_at_most(flow.high, self.template.most[flow.index])),
        )
        return self.program.variables(
            stages.shape, *bounds, cost, energy=flow.purpose != Purpose.INDICATOR
        )

    def _add_slack(self, slack: Flow, model: Model) -> Indices:
        """As the completed model has it, at the lowest of its prices."""
        stages, (name,) = self.stages, slack.terms
        high: Number = np.inf
        if (
            slack.purpose == Purpose.UNSERVED
            and slack.cost < self.template.prices.breach * model.timeline.step_hours
        ):
            high = stages.total(model.sheddable[name])
        variables = self.program.variables(stages.shape, 0.0, high, slack.cost * self.weight)
        if slack.purpose == Purpose.SURPLUS:
            self._surplus[name] = variables
        return variables

    def _add_balances(self, flows: list[Flow], variables: list[Indices]) -> None:
        terms = dict[str, list[Term]]()
        for flow, indices in zip(flows, variables, strict=True):
            for name, weight in flow.terms.items():
                terms.setdefault(name, []).append((indices, self.stages.mean(weight)))
        for each in terms.values():
            self.program.rows(each, 0.0, 0.0)

    def _add_choice(self, choice: blocks.Choice, every: list[Flow]) -> None:
        """Opposed flows need nothing until they run together. Any other is its convex hull."""
        stages, program = self.stages, self.program
        if choice.pair:
            pair = self.stacked([self.flows[flow.index] for flow in choice.pair])
            self.choices.append(Choice(pair, [], pair, OPPOSED))
            return
        flows = list(dict.fromkeys(flow for option in choice.options for flow in option))
        on = next((flow for flow in flows if flow.purpose == Purpose.INDICATOR), None)
        is_pick = on and len(choice.options) == 2 and choice.options[1].get(on) == (1.0, 1.0)
        if on and is_pick:
            picks = [self.flows[on.index]]
        else:
            picks = [
                program.variables(stages.shape, 0.0, stages.steps, energy=False)
                for _ in choice.options[1:]
            ]
            if len(picks) > 1:
                program.rows([(pick, 1.0) for pick in picks], high=stages.steps)
        bounds = []
        for flow in flows:
            top = _at_most(flow.high, self.template.most[flow.index])
            pairs = [option.get(flow, (flow.low, top)) for option in choice.options]
            if takers := self.template.takers.get(flow.index):
                # The hull is only as tight as the maxima, so these are what can be put to use.
                made = np.maximum(flow.terms[carrier := takers[0][0]], 1e-9)
                useful = self._usable(takers, every) / made
                top = _at_most(top, reduce(np.maximum, [low for low, _ in pairs], useful))
                if carrier in self._surplus and self.template.has_minimum[flow.index]:
                    # A minimum above that is waste, even if the option is taken only in part.
                    first, *others = (stages.mean(_at_most(high, useful)) for _, high in pairs)
                    waste = self._surplus[carrier], -1 / stages.mean(made)
                    mix = [(pick, first - other) for pick, other in zip(picks, others, strict=True)]
                    terms = [(self.flows[flow.index], 1.0), waste, *mix]
                    program.rows(terms, high=first * stages.steps)
            lows, highs = (
                [stages.mean(low) for low, _ in pairs],
                [stages.mean(_at_most(high, top)) for _, high in pairs],
            )
            bounds.append(
                [
                    (_first(low, self._count), _first(high, self._count))
                    for low, high in zip(lows, highs, strict=True)
                ]
            )
            for (first, *others), side in (
                () if flow is on and is_pick else ((lows, "low"), (highs, "high"))
            ):
                mix = [(pick, first - other) for pick, other in zip(picks, others, strict=True)]
                program.rows([(self.flows[flow.index], 1.0), *mix], **{side: first * stages.steps})
        variables = self.stacked([self.flows[flow.index] for flow in flows])
        by_option = [list(each) for each in zip(*bounds, strict=True)]
        values = np.eye(len(picks) + 1)[:, 1:]
        self.choices.append(Choice(variables, by_option, self.stacked(picks), values))

    def _usable(self, takers: list[tuple[str, int]], every: list[Flow], depth: int = 2) -> Number:
        """The most that some flows take, if what they make of it is not to be wasted in turn."""
        total: Number = 0.0
        for carrier, i in takers:
            flow, high = every[i], every[i].high
            if depth and (further := self.template.takers.get(i)):
                made = np.maximum(flow.terms[further[0][0]], 1e-9)
                if not self.template.has_minimum[i]:
                    high = np.minimum(high, self._usable(further, every, depth - 1) / made)
            total = total - flow.terms[carrier] * high
        return total

    def stacked(self, variables: list[Indices]) -> Indices:
        """The exact stages of some variables, as one array."""
        key = (0, *map(id, variables))
        if key not in self._indices:
            self._indices[key] = np.array(variables)[:, :, : self._count]
        return self._indices[key]

    def before(self, variables: Indices, first: Indices | None = None) -> Indices:
        """Each stage's predecessor, which for the first is `first` or none."""
        if (key := (id(variables),)) not in self._indices:
            first = np.full((len(variables), 1), -1) if first is None else first
            self._indices[key] = np.hstack([first, variables[:, :-1]])
        return self._indices[key]

    def full(self, values: Number) -> Array:
        """A new array with a value for each future and stage."""
        full = np.empty(self.stages.shape)
        full[...] = values
        return full

    def _share_the_first_stage(self) -> None:
        """One decision is taken now, whichever future comes."""
        first = np.array([each[:, 0] for each in self.flows]).T
        self.program.rows([(first[1:], 1.0), (first[:1], -1.0)], 0.0, 0.0)
