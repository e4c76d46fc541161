"""Solar panels, from irradiance and temperature."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hubenv.base.arrays import Number
from hubenv.base.errors import KeyedError
from hubenv.base.params import Amount, Positive, Real
from hubenv.devices.renewable import Generator
from hubenv.model.inputs import Inputs
from hubenv.model.quantities import Capacity, Efficiency, Irradiance, Temperature


class Panels(Generator):
    """The weather that both models of a PV array see."""

    irradiance_w_per_m2: Irradiance
    """On the plane of the panels."""
    temperature_c: Temperature = 25.0
    """The air's temperature."""
    noct_c: Annotated[float, Field(strict=True, ge=20, le=100)] = 45.0
    """The cells' temperature at 800 W/m2 and 20 C. Give 20 if `temperature_c` is the cells'."""

    def cell_c(self, inputs: Inputs) -> Number:
        """The cells' temperature (Namvar and Salehi, eq. 10)."""
        return inputs["temperature_c"] + inputs["irradiance_w_per_m2"] * (self.noct_c - 20) / 800


class PV(Panels):
    """An array by its rating (Onen et al., eq. 19; Namvar and Salehi, eq. 16). May be curtailed.

    cell_c = temperature_c + irradiance * (noct_c - 20) / 800
    most   = capacity_kw * derating * irradiance / 1000
             * (1 + temperature_coefficient * (cell_c - reference_c))
    """

    kind: Literal["pv"] = "pv"
    capacity_kw: Capacity
    """The power at 1,000 W/m2 and the reference temperature."""
    derating: Efficiency = 1.0
    """The share that is left after soiling, wiring and ageing."""
    temperature_coefficient: Annotated[float, Field(strict=True, ge=-0.02, le=0.02)] = -0.004
    """The relative change of power per degree, as a fraction: -0.004 is -0.4%."""
    reference_c: Temperature = 25.0
    """The cell temperature of the rating."""

    def available_kw(self, inputs: Inputs) -> Number:
        warmth = 1 + self.temperature_coefficient * (self.cell_c(inputs) - inputs["reference_c"])
        rated = inputs["capacity_kw"] * inputs["derating"]
        return np.asarray(rated * inputs["irradiance_w_per_m2"] / 1000 * np.maximum(warmth, 0.0))


class PVModules(Panels):
    """An array by its modules' data sheet (Namvar and Salehi, eq. 10-14). May be curtailed.

    current = irradiance / 1000 * (short_circuit_a + current_a_per_c * (cell_c - 25))
    voltage = open_circuit_v - voltage_drop_v_per_c * (cell_c - voltage_reference_c)
    fill    = mpp_v * mpp_a / (open_circuit_v * short_circuit_a)
    most    = modules * fill * voltage * current / 1000
    """

    kind: Literal["pv_modules"] = "pv_modules"
    modules: Amount
    """How many there are."""
    open_circuit_v: Positive
    """The open-circuit voltage."""
    short_circuit_a: Positive
    """The short-circuit current."""
    mpp_v: Positive
    """The voltage at the maximum power point."""
    mpp_a: Positive
    """The current at the maximum power point."""
    current_a_per_c: Real = 0.0
    """The rise of the current per degree."""
    voltage_drop_v_per_c: Amount = 0.0
    """The fall of the voltage per degree."""
    voltage_reference_c: Real = 25.0
    """The cell temperature of `open_circuit_v`: 25 on a data sheet. 0 gives the paper's eq. 12."""

    @model_validator(mode="after")
    def _best_point_is_inside(self) -> Self:
        if self.mpp_v > self.open_circuit_v or self.mpp_a > self.short_circuit_a:
            problem = "the maximum power point must be within open_circuit_v and short_circuit_a."
            raise KeyedError("mpp_v" if self.mpp_v > self.open_circuit_v else "mpp_a", problem)
        return self

    def available_kw(self, inputs: Inputs) -> Number:
        cell, suns = self.cell_c(inputs), inputs["irradiance_w_per_m2"] / 1000
        current = suns * (self.short_circuit_a + self.current_a_per_c * (cell - 25))
        voltage = self.open_circuit_v - self.voltage_drop_v_per_c * (
            cell - self.voltage_reference_c
        )
        fill = self.mpp_v * self.mpp_a / (self.open_circuit_v * self.short_circuit_a)
        watts = fill * np.maximum(voltage, 0.0) * np.maximum(current, 0.0)
        return np.asarray(self.modules * watts / 1000)
