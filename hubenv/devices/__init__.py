"""The kinds of device. Importing a kind's class is what makes hub files know it."""

from hubenv.devices.base import Device
from hubenv.devices.converter import Converter
from hubenv.devices.demand import Demand
from hubenv.devices.renewable import Renewable
from hubenv.devices.storage import Storage
from hubenv.devices.supply import Supply

__all__ = ["Converter", "Demand", "Device", "Renewable", "Storage", "Supply"]
