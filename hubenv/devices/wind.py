"""A wind turbine, from the wind speed."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from hubenv.base.arrays import Number
from hubenv.base.errors import KeyedError
from hubenv.base.params import Amount
from hubenv.devices.renewable import Generator
from hubenv.model.inputs import Inputs
from hubenv.model.quantities import Capacity, WindSpeed


class Wind(Generator):
    """A turbine whose power rises in a line from cut-in to rated speed (Onen et al., eq. 18).

    It gives `capacity_kw` from the rated speed up to cut-out, and nothing from there on.
    It may be curtailed.
    """

    kind: Literal["wind"] = "wind"
    capacity_kw: Capacity
    """The rated power."""
    wind_speed_m_per_s: WindSpeed
    """The wind at the height of the hub."""
    cut_in_m_per_s: Amount = 3.0
    """The speed at which it starts."""
    rated_m_per_s: Amount = 12.0
    """The speed at which it reaches the rated power."""
    cut_out_m_per_s: Amount = 25.0
    """The speed at which it stops."""

    @model_validator(mode="after")
    def _speeds_are_in_order(self) -> Self:
        if not self.cut_in_m_per_s < self.rated_m_per_s <= self.cut_out_m_per_s:
            raise KeyedError("rated_m_per_s", "must be above cut-in and no higher than cut-out.")
        return self

    def available_kw(self, inputs: Inputs) -> Number:
        speed = inputs["wind_speed_m_per_s"]
        share = np.interp(speed, [self.cut_in_m_per_s, self.rated_m_per_s], [0.0, 1.0])
        return np.asarray(inputs["capacity_kw"] * share * (speed < self.cut_out_m_per_s))
