"""The output of tilted modules from the weather, through pvlib."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from hubenv.base.errors import HubError
from hubenv.base.params import Name, Params
from hubenv.reading import Kind
from hubenv.series.tracks import HOUR, Track, resampled, step_of

POWER_PER_KELVIN = -0.0037
"""PVWatts' value for standard modules."""
LONGEST_STEP = 3 * HOUR


class PVYield(Params):
    """kW per kW of modules: Hay and Davies's sky, Faiman's cell temperature and PVWatts."""

    latitude: Annotated[float, Field(strict=True, ge=-90, le=90)]
    """Degrees north."""
    longitude: Annotated[float, Field(strict=True, ge=-180, le=180)]
    """Degrees east."""
    tilt: Annotated[float, Field(strict=True, ge=0, le=90)] = 30.0
    """Degrees from the horizontal."""
    azimuth: Annotated[float, Field(strict=True, ge=0, le=360)] | None = None
    """Degrees from north, with east at 90. By default they face the equator."""
    losses: Annotated[float, Field(strict=True, ge=0, lt=1)] = 0.14
    """The share lost to dirt, wiring and the inverter."""
    ghi: Name = "ghi"
    """The series of global horizontal irradiance."""
    dhi: Name | None = None
    """The series of diffuse horizontal irradiance. Without it, Erbs's model estimates it."""
    temperature: Name = "temp_air"
    """The series of the outdoor temperature."""

    def inputs(self) -> dict[str, Kind]:
        """The series that it is made from."""
        light: dict[str, Kind] = {name: "irradiance" for name in (self.ghi, self.dhi) if name}
        return {**light, self.temperature: "temperature"}

    def make(self, tracks: Mapping[str, Track], sampled_hours: float | None) -> Track:
        """The output at the irradiance's own times.

        The sun stands where it did `sampled_hours` into each interval, or else at its middle.
        """
        import pvlib  # It is slow to import.

        times, step = pd.DatetimeIndex(tracks[self.ghi].index), step_of(tracks[self.ghi])
        if step > LONGEST_STEP:
            raise HubError(
                f"'{self.ghi}' has steps of {step / HOUR:g} hours, which hide where the sun stood. "
                f"Give irradiance in steps of at most {LONGEST_STEP / HOUR:g} hours."
            )
        given = {name: resampled(tracks[name], times, step) for name in self.inputs()}
        moments = times + (step / 2 if sampled_hours is None else sampled_hours * HOUR)
        sun = pvlib.solarposition.get_solarposition(moments, self.latitude, self.longitude)
        zenith, ghi = sun["apparent_zenith"].to_numpy(), np.maximum(given[self.ghi], 0.0)
        day = moments.day_of_year.to_numpy()
        dhi = given[self.dhi] if self.dhi else pvlib.irradiance.erbs(ghi, zenith, day)["dhi"]
        # Near the horizon, dividing by the sun's height would blow a small error up.
        dhi = np.where(zenith > 87, ghi, np.clip(dhi, 0.0, ghi))
        space = pvlib.irradiance.get_extra_radiation(day)
        dni = np.minimum((ghi - dhi) / np.cos(np.radians(np.minimum(zenith, 87))), space)
        facing = 180.0 * (self.latitude >= 0) if self.azimuth is None else self.azimuth
        plane = pvlib.irradiance.get_total_irradiance(
            *(self.tilt, facing, zenith, sun["azimuth"].to_numpy(), dni, ghi, dhi),
            dni_extra=space,
            model="haydavies",
        )["poa_global"]
        cells = pvlib.temperature.faiman(plane, given[self.temperature])
        output = pvlib.pvsystem.pvwatts_dc(plane, cells, 1.0, POWER_PER_KELVIN)
        missing = np.isnan(sum(given.values()))
        return pd.Series(
            np.where(missing, np.nan, np.maximum(output, 0.0) * (1 - self.losses)), times
        )
