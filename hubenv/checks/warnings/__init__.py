"""What is allowed in a hub, but is likely a mistake. It imports up to `observation`.

Besides faults in the devices, such as a carrier that only one of them uses, these are warned of:

- Price: Its median is too high or too low for a kWh in the hub's `currency`.
- Currency: A file's code or sign cannot be the hub's, such as `$` or öre in a hub in EUR.
- Load: It states no unit and its step is not an hour, so kW and kWh differ.
- File without times: It starts on 1 January, beside a CityLearn building that does not.
- Meter: Its reading leaps.
- Forecast: It equals the truth, or the means differ by a factor above 2, or by 10 degrees.
- Irradiance for `pv_yield`: It is centred over 0.6 hours from solar noon, or 1.5 with under 14 days
  of data.
- Other PV: It runs at midnight, or is centred outside 10:00 to 15:00. An error of one hour passes.
- Demand charge: A load is finer than the step, or the episodes hold only parts of months.
- Period: One of its dates covers no step.
- Episode: It has 24 steps, and they are shorter than an hour.
"""

from hubenv.checks.warnings.cars import car_warnings
from hubenv.checks.warnings.data import data_warnings
from hubenv.checks.warnings.devices import device_warnings
from hubenv.checks.warnings.money import money_warnings
from hubenv.checks.warnings.shortfalls import shortfall_warnings
from hubenv.checks.warnings.sun import sun_warnings
from hubenv.hub.hub import Hub
from hubenv.model.blocks import Model


def likely_mistakes(hub: Hub, model: Model) -> list[str]:
    """A sentence for each. `model` covers all the hub's episodes."""
    checks = (
        device_warnings,
        shortfall_warnings,
        money_warnings,
        data_warnings,
        car_warnings,
        sun_warnings,
    )
    return [warning for check in checks for warning in check(hub, model)]
