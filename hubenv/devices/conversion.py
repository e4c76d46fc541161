"""One way of turning a carrier into others: all of a converter, or one mode of a unit."""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from hubenv.base import limits
from hubenv.base.arrays import Array, Flags, Number
from hubenv.base.errors import KeyedError, suggest
from hubenv.base.params import Amount, Name, Params
from hubenv.model.blocks import Control, Flow, Lever, Option
from hubenv.model.ledger import Ledger
from hubenv.model.quantities import Capacity, Limit, Price, Ratio
from hubenv.model.step import Step


class PartLoad(Params):
    """Efficiency that changes with load. Between the points, output is linear in input."""

    load: tuple[Annotated[float, Field(strict=True, ge=0, le=1)], ...] = Field(min_length=2)
    """Rising shares of `max_input_kw`, ending at 1. The first is the minimum load."""
    factors: dict[Name, tuple[Amount, ...]] = Field(min_length=1)
    """For an output, what its entry in `outputs` is multiplied by at each load."""

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        limits.at_most(limits.PART_LOAD_POINTS, len(self.load), "points", key="load")
        if any(a >= b for a, b in pairwise(self.load)) or self.load[-1] != 1:
            raise KeyedError("load", "must rise from each share to the next, and end at 1.")
        for carrier, factors in self.factors.items():
            if len(factors) != len(self.load):
                raise KeyedError(f"factors.{carrier}", f"needs {len(self.load)} values, as load.")
        return self

    def made(self, carrier: str) -> Array:
        """An output at each point, over what it would be at full load with a factor of 1."""
        return np.asarray(np.multiply(self.load, self.factors.get(carrier, 1.0)))


class Conversion(Params):
    """The keys of a conversion. In a mode, `key` and `column` prefix its keys and columns."""

    input: Name
    """The carrier that it takes."""
    outputs: dict[Name, Ratio] = Field(min_length=1)
    """For each carrier that it makes, the kW made per kW of input."""
    max_input_kw: Limit | None = None
    """The most that it takes."""
    min_input_kw: Capacity = 0.0
    """The least that it takes when on."""
    cost_per_kwh: Price = 0.0
    """Paid for each kWh of input."""

    @model_validator(mode="after")
    def _changes_the_carrier(self) -> Self:
        if self.input in self.outputs:
            raise KeyedError("outputs", f"'{self.input}' is also the input. Use another carrier.")
        return self

    def check_curve(self, curve: PartLoad) -> None:
        """Refuse a part-load curve that does not go with these keys."""
        if self.max_input_kw is None:
            raise KeyedError("max_input_kw", "is required with part_load. Add it.")
        if self.min_input_kw:
            raise KeyedError("min_input_kw", "is set by the first of part_load.load. Remove it.")
        for carrier in curve.factors.keys() - self.outputs.keys():
            problem = f"is not an output. {suggest(carrier, self.outputs)}"
            raise KeyedError(f"part_load.factors.{carrier}", problem)

    def declare_draw(self, step: Step, key: str = "", column: str = "") -> tuple[Flow, Number]:
        """Declare the input and its outputs. Return it, and its minimum while on."""
        least, most = step[f"{key}min_input_kw"], step.limit(f"{key}max_input_kw")
        if np.ndim(least) == np.ndim(most) == 0 and most > 0:
            step.refuse(least > most, f"{key}min_input_kw", "is above max_input_kw", "Lower it.")
        outputs = {carrier: step[f"{key}outputs.{carrier}"] for carrier in self.outputs}
        draw = step.flow(
            f"{column}input_kw",
            {self.input: -1.0, **outputs},
            high=np.where(least > most, 0.0, most),
            cost_per_kwh=step[f"{key}cost_per_kwh"],
        )
        for carrier, ratio in outputs.items():
            step.report(f"{column}{carrier}_out_kw", {draw: ratio})
        return draw, np.where(least > most, 0.0, least)

    def declare_curve(self, step: Step, curve: PartLoad) -> tuple[Flow, Flow, list[Option]]:
        """Declare the input, an indicator that carries the minimum load, and a flow per segment.

        Return the first two, and an option for each segment: those before it full, those after
        it empty.
        """
        most = step.finite("max_input_kw")
        link = step.link("load")
        cost = step["cost_per_kwh"]
        draw = step.flow("input_kw", {self.input: -1.0, link: 1.0}, high=most, cost_per_kwh=cost)
        made = {c: (step[f"outputs.{c}"], curve.made(c)) for c in self.outputs}
        base = {c: most * ratio * points[0] for c, (ratio, points) in made.items()}
        on = step.indicator({link: -most * curve.load[0], **base})
        segments = []
        for k, width in enumerate(np.diff(curve.load)):
            slopes = {c: r * (points[k + 1] - points[k]) / width for c, (r, points) in made.items()}
            segments.append(step.flow(None, {link: -1.0, **slopes}, high=most * width))
        for carrier in self.outputs:
            step.report(f"{carrier}_out_kw", {f: f.terms[carrier] for f in (on, *segments)})
        options: list[Option] = [
            {f: (f.high, f.high) for f in segments[:k]} | dict.fromkeys(segments[k + 1 :], (0, 0))
            for k in range(len(segments))
        ]
        return draw, on, options

    def hand_to_agent(self, step: Step, draw: Flow, name: str, key: str = "") -> None:
        """Make the input an entry of the action."""
        most = step.finite(f"{key}max_input_kw")
        step.add(Control(name, Lever.SET_POINT, draw, self.input, high=most))

    def audit_draw(
        self,
        ledger: Ledger,
        on: Flags,
        curve: PartLoad | None = None,
        key: str = "",
        column: str = "",
    ) -> None:
        """Check the input against its limits where it is `on`, and enter what it makes."""
        draw, most = ledger.column(f"{column}input_kw"), ledger.limit(f"{key}max_input_kw")
        least = ledger[f"{key}min_input_kw"] if curve is None else curve.load[0] * most
        able = least <= most
        limits = np.where(on & able, least, 0.0), np.where(able, most, 0.0)
        ledger.within(f"{column}input_kw", draw, *limits)
        ledger.feed(self.input, -draw)
        ledger.pay(ledger.hours * ledger[f"{key}cost_per_kwh"] * draw)
        for carrier in self.outputs:
            made = ledger[f"{key}outputs.{carrier}"] * draw
            if curve is not None and carrier in curve.factors:
                share = draw / np.where(most > 0, most, 1.0)
                points = np.array(curve.load) * curve.factors[carrier]
                at_full = ledger[f"{key}outputs.{carrier}"] * most
                made = on * at_full * np.interp(share, curve.load, points)
            ledger.agrees(f"{column}{carrier}_out_kw", made)
            ledger.feed(carrier, made)
