"""What is allowed in a hub, but is more likely a slip than meant."""

from hubenv.hub import Hub
from hubenv.model.blocks import Model
from hubenv.slips.data import data_slips
from hubenv.slips.devices import device_slips
from hubenv.slips.money import money_slips
from hubenv.slips.sun import sun_slips


def likely_slips(hub: Hub, model: Model) -> list[str]:
    """A sentence for each. `model` covers all the hub's episodes."""
    checks = (device_slips, money_slips, data_slips, sun_slips)
    return [slip for check in checks for slip in check(hub, model)]
