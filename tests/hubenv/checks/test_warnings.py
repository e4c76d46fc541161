import numpy as np
import pandas as pd
import pytest

import hubenv
from hubenv.checks.summary import summarise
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
        ({"pv": pv(DAYLIGHT[4:] + DAYLIGHT[:4])}, "pv's output is centred on 08:00"),
        ({"pv": pv([80 * each for each in DAYLIGHT])}, "pv.availability reaches 80"),
        ({"gas": gas(), "chp": engine(outputs={"electricity": 35})}, "Efficiencies are fractions"),
        ({"cells": battery(min_kwh=4, max_charge_kw=1)}, "cells starts below min_kwh"),
        ({"cells": battery(final_kwh=9, max_charge_kw=0.25)}, "can reach 6 kWh"),
        (
            {
                "cells": battery(
                    min_kwh=2, initial_kwh=2, loss_per_hour=0.01, final="free", max_charge_kw=0
                )
            },
            "loss_per_hour takes it below min_kwh at step 1",
        ),
        (
            {"cells": battery(min_kwh={"2-3": 9, "other": 0}, max_charge_kw=1)},
            "cannot be charged in time, and is below min_kwh at step 3",
        ),
        (
            {
                "grid": grid(max_kw=6),
                "car": {"kind": "flexible_load", "carrier": "electricity", "daily_kwh": 30},
            },
            "car falls 6 kWh short",
        ),
        (
            {"gas": gas(), "chp": engine(min_input_kw=0, start_cost=5)},
            "chp has a start_cost but no minimum load",
        ),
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


def ramp(name, step="h", level=1.0):
    times = pd.date_range("2024-06-01", "2024-07-01", freq=step, tz="UTC", inclusive="left")
    return pd.Series(level * (1 + times.hour / 100), times, name=name)


def dated(series, steps=24, supply=None, **settings):
    settings["series"] = {"load": ramp("kW"), **series}
    hub = hub_of(steps, settings, grid=supply or grid(), house=load("load"))
    return summarise(hub)["warnings"]


@pytest.mark.parametrize(
    ("currency", "right", "wrong"),
    [("SEK", 2.5, 40), ("NOK", 1, 800), ("DKK", 3, 60), ("PLN", 1, 450), ("kr", 1, 60)],
)
def test_a_lone_price_is_judged_by_its_currency(currency, right, wrong):
    assert dated({}, supply=grid(right), currency=currency) == []
    (warning,) = dated({}, supply=grid(wrong), currency=currency)
    assert "Is it per MWh" in warning


@pytest.mark.parametrize(
    ("unit", "same", "other"),
    [("$/kWh", "CAD", "EUR"), ("öre/kWh", "SEK", "EUR"), ("EUR/kWh", "€", "cent")],
)
def test_a_file_in_another_currency(unit, same, other):
    series = {"spot": ramp(f"spot [{unit}]", level=2)}
    assert dated(series, supply=grid("spot"), currency=same) == []
    (warning,) = dated(series, supply=grid("spot"), currency=other)
    assert f"the hub's currency is {other}" in warning


@pytest.mark.parametrize(
    ("series", "keys", "text"),
    [
        ({"load": ramp("use", "15min")}, {}, "Is it kWh in each 15 minutes?"),
        ({}, {"step_minutes": 15}, "lasts only 6 hours. For a day, set episode_steps = 96"),
        ({}, {"supply": grid(max_kw={"2023-06-05 14-18": 0, "other": 5})}, "covers no step"),
        (
            {},
            {"supply": grid(demand_charge_per_kw=9)},
            "With dated series, set continuous = true.",
        ),
        ({"load": {"data": ramp("kW"), "forecast": "fc"}, "fc": ramp("kW")}, {}, "equals its true"),
        ({"load": {"data": ramp("kW"), "forecast": "fc"}, "fc": ramp("MW")}, {}, "a mean of 1115"),
    ],
)
def test_each_slip_of_a_dated_hub_gets_one_warning(series, keys, text):
    (warning,) = dated(series, **keys)
    assert text in warning


def test_a_demand_charge_on_means_of_a_finer_load():
    found = dated({"load": ramp("kW", "15min")}, supply=grid(demand_charge_per_kw=9))
    assert "hide the 15-minute peaks of 'load'" in found[0]


@pytest.mark.parametrize(
    ("longitude", "text"), [(0, None), (15, "1.0 h after"), (-15, "1.0 h before")]
)
def test_irradiance_is_held_against_solar_noon(longitude, text):
    air = ramp("temp_air")
    ghi = 800 * np.maximum(np.cos((air.index.hour + 0.5 - 12) * np.pi / 12), 0)
    series = {"data": air.to_frame().assign(ghi=ghi)}
    series["sun"] = {"pv_yield": {"latitude": 50, "longitude": longitude}}
    hub = hub_of(24, {"series": series}, grid=grid(), house=load(1), pv=pv("sun"))
    found = summarise(hub)["warnings"]
    assert [f"{text} solar noon" in each for each in found] == [True] * bool(text)
