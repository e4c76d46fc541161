"""The kinds of device. Importing a kind's class is what makes hub files know it.

It imports up to `model`.
"""

from hubenv.devices.base import Device
from hubenv.devices.building import Building
from hubenv.devices.converter import Converter
from hubenv.devices.demand import Demand
from hubenv.devices.ev_charger import EVCharger
from hubenv.devices.flexible_load import FlexibleLoad
from hubenv.devices.multimode import Multimode
from hubenv.devices.pv import PV, PVModules
from hubenv.devices.renewable import Renewable
from hubenv.devices.splitter import Splitter
from hubenv.devices.storage import Storage
from hubenv.devices.supply import Supply
from hubenv.devices.task import Task
from hubenv.devices.wind import Wind

__all__ = [
    "PV",
    "Building",
    "Converter",
    "Demand",
    "Device",
    "EVCharger",
    "FlexibleLoad",
    "Multimode",
    "PVModules",
    "Renewable",
    "Splitter",
    "Storage",
    "Supply",
    "Task",
    "Wind",
]
