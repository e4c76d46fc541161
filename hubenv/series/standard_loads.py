"""Loads for a site without meter data: the German BDEW standard profiles, through demandlib."""

import warnings
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from hubenv.base.errors import HubError
from hubenv.base.extras import require
from hubenv.base.params import Amount, Name, Params
from hubenv.reading import Kind
from hubenv.series.clock import Clock
from hubenv.series.tracks import DAY, HOUR, Span, Track, resampled, span_of

ELECTRIC = {"households": "H25", "business": "G25", "farm": "L25"}
HEAT = {"house_heat": "EFH", "flats_heat": "MFH", "business_heat": "GHD"}


class StandardLoad(Params):
    """A load in kW from its yearly total. Public holidays count as ordinary days."""

    profile: Literal["households", "business", "farm", "house_heat", "flats_heat", "business_heat"]
    """`households`, `business` or `farm` for electricity (H25, G25, L25). `house_heat`,
    `flats_heat` or `business_heat` for space heat with hot water (EFH, MFH, GHD)."""
    yearly_kwh: Amount
    """The energy of a year."""
    temperature: Name = "temp_air"
    """For heat, the series of the outdoor temperature. It must cover a year."""
    building_class: Annotated[int, Field(strict=True, ge=1, le=11)] = 11
    """For houses and flats, from 1 (mostly old buildings) to 10 (mostly new). 11 is the mean."""

    def inputs(self) -> dict[str, Kind]:
        """The series that it is made from."""
        return {self.temperature: "temperature"} if self.profile in HEAT else {}

    def make(self, tracks: Mapping[str, Track], clock: Clock, years: Span) -> Track:
        """The load over these whole years, or for heat over the temperature's span."""
        bdew = require("demandlib.bdew", "profiles")
        with warnings.catch_warnings():
            # demandlib's use of pandas is nothing that our users can fix.
            warnings.simplefilter("ignore", DeprecationWarning)
            warnings.simplefilter("ignore", FutureWarning)
            if self.profile in HEAT:
                return self._heat(bdew, tracks[self.temperature], clock, years)
            return self._electric(bdew, clock, years)

    def _electric(self, bdew: Any, clock: Clock, years: Span) -> Track:
        times = pd.date_range(*years, freq="15min", inclusive="left")
        local = clock.local(times)
        plain = pd.date_range(local[0], local[-1], freq="15min")
        shape = getattr(bdew, ELECTRIC[self.profile])(plain).to_numpy()[plain.get_indexer(local)]
        load = pd.Series(shape, times)
        return load * self.yearly_kwh / (load.groupby(local.year).transform("sum") / 4)

    def _heat(self, bdew: Any, temperature: Track, clock: Clock, years: Span) -> Track:
        start, end = span_of(temperature)
        start, end = years if start <= years[0] and end >= years[1] else (start.ceil("h"), end)
        times = pd.date_range(start, end - HOUR, freq="h")
        if len(times) < 8760 - 48:
            raise HubError(
                f"'{self.temperature}' covers {len(times) // 24} days, but yearly_kwh can only be "
                "shared out over a whole year. Give a year of temperatures, or a typical year."
            )
        degrees = resampled(temperature, times, HOUR)
        # demandlib wants whole days without changes of the clock, and from -20 to 40 degrees.
        local = clock.local(times).floor("h")
        plain = pd.date_range(local[0].normalize(), local[-1].normalize() + DAY - HOUR, freq="h")
        shown = pd.Series(degrees, local).groupby(level=0).mean().reindex(plain).ffill().bfill()
        building = bdew.HeatBuilding(
            plain,
            temperature=shown.clip(-20, 39),
            shlp_type=HEAT[self.profile],
            building_class=0 if self.profile == "business_heat" else self.building_class,
            wind_class=0,
        )
        shape = building.get_normalized_bdew_profile().to_numpy()[plain.get_indexer(local)]
        whole_years = max((len(times) + 48) // 8760, 1)
        counted = shape if len(times) <= whole_years * 8784 else shape[: whole_years * 8766]
        load = shape * self.yearly_kwh * whole_years / counted.sum()
        return pd.Series(np.where(np.isnan(degrees), np.nan, load), times)
