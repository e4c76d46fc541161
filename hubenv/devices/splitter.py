"""A fixed division of one carrier, such as the gas that a CHP unit and a boiler share."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hubenv.base.arrays import Number
from hubenv.base.errors import KeyedError
from hubenv.base.params import Name
from hubenv.devices.base import Device
from hubenv.model.ledger import Ledger
from hubenv.model.quantities import Share
from hubenv.model.step import Step


class Splitter(Device):
    """Divides whatever it takes in given shares, and sends the remainder to `rest`.

    output_kw[carrier] = shares[carrier] * input_kw
    output_kw[rest] = (1 - sum of shares) * input_kw
    """

    kind: Literal["splitter"] = "splitter"
    input: Name
    """The carrier that it divides."""
    shares: dict[Name, Share] = Field(min_length=1)
    """For each carrier that it feeds, its share."""
    rest: Name
    """The carrier that gets the remainder."""

    @model_validator(mode="after")
    def _carriers_differ(self) -> Self:
        if len({self.input, self.rest, *self.shares}) < len(self.shares) + 2:
            raise KeyedError("shares", "input, rest and each share need carriers of their own.")
        return self

    def provides(self, supplied: set[str]) -> set[str]:
        return {self.rest, *self.shares} if self.input in supplied else set()

    def declare(self, step: Step) -> None:
        shares: dict[str, Number] = {c: step[f"shares.{c}"] for c in self.shares}
        rest = 1 - sum(shares.values())
        step.refuse(rest < -1e-9, "shares", "add up to more than 1", "Lower them.")
        shares[self.rest] = np.where(rest > 1e-9, rest, 0.0)
        draw = step.flow("input_kw", {self.input: -1.0, **shares})
        for carrier, share in shares.items():
            step.report(f"{carrier}_out_kw", {draw: share})

    def audit(self, ledger: Ledger) -> None:
        draw = ledger.column("input_kw")
        ledger.within("input_kw", draw, 0.0, np.inf)
        ledger.feed(self.input, -draw)
        parts = {carrier: ledger[f"shares.{carrier}"] * draw for carrier in self.shares}
        parts[self.rest] = draw - sum(parts.values())
        for carrier, kw in parts.items():
            ledger.agrees(f"{carrier}_out_kw", kw, draw)
            ledger.feed(carrier, kw)
