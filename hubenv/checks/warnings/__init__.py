"""What is allowed in a hub, but is likely a mistake. It imports up to `observation`."""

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
