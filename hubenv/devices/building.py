"""A heated or cooled building, whose mass stores heat within a comfort band."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hubenv.base.errors import KeyedError
from hubenv.base.params import Amount, Name, Positive
from hubenv.devices.base import Device
from hubenv.model.blocks import Band, Control, Lever, Stock
from hubenv.model.inputs import Inputs
from hubenv.model.ledger import Ledger
from hubenv.model.quantities import Capacity, Power, Temperature
from hubenv.model.step import Step

COLDEST, HOTTEST = -273.15, 10_000.0
"""Bounds that only keep the program finite."""
REACH_K = 5.0
"""Without a maximum, one step's power can cross the band and so much more."""


class Building(Device):
    """One temperature `T`, with the loss `U` and the capacity `C`. Over `h` hours:

        T = S + (T - S) * exp(-h * U / C)
        S = outdoor_c + (gains_kw + heat_kw - cooling_kw) / U

    `T` should end each step between `min_c` and `max_c`, and an episode at `initial_c` or above
    (or below, if it is only cooled). It is never heated and cooled in one step. The entry 0 of the
    action is a thermostat that does no more than keep the band.
    """

    steered = True
    unforeseen = ("outdoor_c", "gains_kw")

    kind: Literal["building"] = "building"
    carrier: Name | None = None
    """What heats it."""
    cooling_carrier: Name | None = None
    """What cools it."""
    loss_kw_per_k: Positive
    """The heat that it loses for each kelvin above the outdoor temperature."""
    capacity_kwh_per_k: Positive
    """The heat that warms it by one kelvin."""
    outdoor_c: Temperature
    """The outdoor temperature."""
    gains_kw: Power = 0.0
    """Heat from the sun, people and appliances."""
    min_c: Temperature
    """The bottom of the comfort band."""
    max_c: Temperature
    """The top of the comfort band."""
    initial_c: Annotated[float, Field(strict=True, ge=-100, le=150)]
    """The temperature at the start of each episode."""
    max_kw: Capacity | None = None
    """The most heat that it takes, which is what the entry 1 of the action asks for."""
    max_cooling_kw: Capacity | None = None
    """The most cooling that it takes, which is what -1 asks for."""
    discomfort_per_k_hour: Amount | None = None
    """Paid for each kelvin outside the band for an hour. By default the energy that would bring it
    back within the step is priced as missed."""

    @model_validator(mode="after")
    def _is_heated_or_cooled(self) -> Self:
        if self.carrier is None and self.cooling_carrier is None:
            raise KeyedError("carrier", "is required, unless cooling_carrier is given. Add it.")
        for key, carrier in (("max_kw", "carrier"), ("max_cooling_kw", "cooling_carrier")):
            if getattr(self, key) and getattr(self, carrier) is None:
                raise KeyedError(key, f"has no effect without {carrier}. Add that.")
        return self

    def needs(self) -> set[str]:
        return {each for each in (self.carrier, self.cooling_carrier) if each}

    def _settling(self, inputs: Inputs) -> float:
        """The share of the way to its steady temperature that it goes in a step."""
        return -math.expm1(-min(inputs.hours * self.loss_kw_per_k / self.capacity_kwh_per_k, 25.0))

    def declare(self, step: Step) -> None:
        low, high, episodes = step["min_c"], step["max_c"], step.timeline.episodes
        step.refuse(low > high, "min_c", "is above max_c", "The band is upside down: swap them.")
        free_c = step["outdoor_c"] + step["gains_kw"] / self.loss_kw_per_k
        fix = "Check its unit, and loss_kw_per_k."
        step.refuse(free_c > HOTTEST / 2, "gains_kw", "would melt the building", fix)
        settling = self._settling(step)
        kept, gain, drift = 1 - settling, settling / self.loss_kw_per_k, settling * free_c
        coldest = np.minimum(episodes.reduce(np.minimum, low), self.initial_c) - REACH_K
        warmest = np.maximum(episodes.reduce(np.maximum, high), self.initial_c) + REACH_K
        flows, main = [], self.carrier or self.cooling_carrier or ""
        for column, carrier, key, kelvin in (
            ("heat_kw", self.carrier, "max_kw", high - kept * coldest - drift),
            ("cooling_kw", self.cooling_carrier, "max_cooling_kw", kept * warmest + drift - low),
        ):
            most = np.maximum(kelvin, 0.0) / gain if getattr(self, key) is None else step[key]
            flows.append(step.flow(column, {carrier or main: -1.0}, high=most if carrier else 0.0))
        heat, cooling = flows
        if self.carrier and self.cooling_carrier:
            step.never_both(heat, cooling)
        price = self.discomfort_per_k_hour
        temperature = Stock(
            f"{step.name}.temperature_c",
            main,
            inflow=heat,
            outflow=cooling,
            gain=gain,
            drain=gain,
            retention=kept,
            drift=drift,
            minimum=COLDEST,
            capacity=HOTTEST,
            initial=self.initial_c,
            periods=episodes,
            target_low=self.initial_c if self.carrier else COLDEST,
            target_high=np.inf if self.carrier else self.initial_c,
            band=Band(low, high, step.hours / gain, price and price * step.hours),
            scale=(self.initial_c, REACH_K),
        )
        step.add(
            temperature, Control(step.name, Lever.STORE, heat, main, temperature, -cooling.high)
        )

    def audit(self, ledger: Ledger) -> None:
        heat, cooling = ledger.column("heat_kw", 0.0), ledger.column("cooling_kw", 0.0)
        for column, kw, carrier, key in (
            ("heat_kw", heat, self.carrier, "max_kw"),
            ("cooling_kw", cooling, self.cooling_carrier, "max_cooling_kw"),
        ):
            ledger.within(column, kw, 0.0, ledger.limit(key) if carrier else 0.0)
            if carrier:
                ledger.feed(carrier, -kw)
        ledger.forbid(ledger.runs(heat) & ledger.runs(cooling), "is heated and cooled at once")
        steady = ledger["outdoor_c"] + (ledger["gains_kw"] + heat - cooling) / self.loss_kw_per_k
        settling, now = self._settling(ledger), ledger.start("temperature_c", self.initial_c)
        reached = np.empty(len(heat))
        for t, towards in enumerate(steady.tolist()):
            reached[t] = now = now + settling * (towards - now)
        ledger.agrees("temperature_c", reached, 20.0)
        low, high = (np.full(len(heat), ledger[key]) for key in ("min_c", "max_c"))
        if not ledger.open_ended:
            (low if self.carrier else high)[-1] = np.clip(self.initial_c, low[-1], high[-1])
        kwh_per_k = ledger.hours * self.loss_kw_per_k / settling
        price = self.discomfort_per_k_hour
        ledger.miss(
            kwh_per_k * np.maximum(low - reached, reached - high),
            kwh_per_k * HOTTEST,
            "the comfort band is missed, in kWh,",
            price=price and price * ledger.hours / kwh_per_k,
        )
