from xml.etree import ElementTree

from hubenv import Hub
from hubenv_experiments.diagram import diagram
from small_hubs import battery, engine, gas, load


def test_each_device_is_marked_on_its_carriers_and_names_stay_text():
    devices = {"<b>&": gas(), "engine": engine(), "house": load(1), "battery": battery()}
    root = ElementTree.fromstring(diagram(Hub(devices=devices)))
    assert "<b>& (supply)" in [each.text for each in root.findall("{*}text")]
    marks = [[shape.get("fill") for shape in mark][:2] for mark in root.findall("{*}g")][:-3]
    gas_colour, power_colour = "#0072B2", "#E69F00"
    assert marks == [[gas_colour], ["white"], [power_colour], ["white"], ["white", power_colour]]
