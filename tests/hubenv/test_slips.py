import pytest

import hubenv
from hubenv.summary import summarise
from small_hubs import battery, engine, gas, grid, hub_of, load

DAYLIGHT = [0] * 8 + [1] * 8 + [0] * 8


def pv(availability):
    keys = {"carrier": "electricity", "capacity_kw": 5, "availability": availability}
    return {"kind": "renewable", **keys}


def warnings(**devices):
    hub = hub_of(24, {"currency": "EUR"}, **{"grid": grid(), "house": load(5), **devices})
    return summarise(hub)["warnings"]


@pytest.mark.parametrize(
    ("devices", "text"),
    [
        ({"grid": grid(95)}, "grid.price is about 95 per kWh. Is it per MWh"),
        ({"grid": grid(9e-5)}, "divided by 1,000 twice"),
        ({"grid": grid(co2_kg_per_kwh=400)}, "Is it in grams?"),
        ({"grid": grid(max_kw=3)}, "in 24 steps, by up to 2 kW"),
        ({"pv": pv(DAYLIGHT[12:] + DAYLIGHT[:12])}, "pv gives 5 kW around midnight"),
        ({"pv": pv([80 * each for each in DAYLIGHT])}, "pv.availability reaches 80"),
        ({"gas": gas(), "chp": engine(outputs={"electricity": 35})}, "Efficiencies are fractions"),
        ({"cells": battery(min_kwh=4, max_charge_kw=1)}, "cells starts below min_kwh"),
        ({"cells": battery(final_kwh=9, max_charge_kw=0.25)}, "can reach 6 kWh"),
        ({"cells": battery(final_kwh=9, final="free")}, "final_kwh has no effect"),
        (
            {"spare": grid(max_kw={"3-4": 0, "other": 9}, sell_price=0.01)},
            "limit max_sell_kw too",
        ),
    ],
)
def test_each_slip_gets_one_warning(devices, text):
    (warning,) = warnings(**devices)
    assert text in warning


def test_a_sound_hub_gets_none():
    assert warnings(pv=pv(DAYLIGHT), cells=battery()) == []


@pytest.mark.parametrize("name", hubenv.list_presets())
def test_no_preset_gets_one(name):
    assert summarise(hubenv.load(name))["warnings"] == []


def test_a_splitter_that_is_blocked_says_so():
    found = summarise(hubenv.load("residential").variant(drop=["chp"]))["warnings"]
    assert any("blocks all outputs of split" in warning for warning in found)
