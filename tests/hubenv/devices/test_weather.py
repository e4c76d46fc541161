"""Wind and PV against the papers' equations, worked by hand."""

import pytest

from hubenv import HubError
from small_hubs import grid, hub_of, steps_of

SHEET = {"open_circuit_v": 40, "short_circuit_a": 10, "mpp_v": 32, "mpp_a": 9}


def made(steps, **keys):
    hub = hub_of(steps, grid=grid(sell_price=0.05), plant={"carrier": "electricity", **keys})
    return [info["flows"]["plant.power_kw"] for info in steps_of(hub, *[0] * steps)]


def test_wind_rises_from_cut_in_to_rated_speed_and_stops_at_cut_out():
    kw = made(7, kind="wind", capacity_kw=900, wind_speed_m_per_s=[0, 3, 6, 12, 24.9, 25, 30])
    assert kw == pytest.approx([0, 0, 300, 900, 900, 0, 0])


def test_pv_is_derated_and_loses_power_as_its_cells_warm():
    weather = {"irradiance_w_per_m2": [0, 800, 400], "temperature_c": [10, 20, 12.5]}
    kw = made(3, kind="pv", capacity_kw=100, derating=0.9, **weather)
    assert kw == pytest.approx([0, 100 * 0.9 * 0.8 * (1 - 0.004 * 20), 100 * 0.9 * 0.4])


@pytest.mark.parametrize(("reference", "degrees"), [({}, 20), ({"voltage_reference_c": 0}, 45)])
def test_modules_follow_their_data_sheet(reference, degrees):
    keys = {"current_a_per_c": 0.005, "voltage_drop_v_per_c": 0.1, "temperature_c": 20, **SHEET}
    kw = made(1, kind="pv_modules", modules=1000, irradiance_w_per_m2=800, **keys, **reference)
    assert kw == pytest.approx([0.72 * (40 - 0.1 * degrees) * 0.8 * (10 + 0.005 * 20)])


def test_a_module_gives_its_rated_power_at_standard_test_conditions():
    sheet = {"open_circuit_v": 37, "short_circuit_a": 8.5, "mpp_v": 31, "mpp_a": 8}
    drifts = {"voltage_drop_v_per_c": 0.12, "current_a_per_c": 0.005}
    cells = {"irradiance_w_per_m2": 1000, "temperature_c": 25, "noct_c": 20}
    kw = made(1, kind="pv_modules", modules=1, **sheet, **drifts, **cells)
    assert kw == pytest.approx([0.248])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "wind", "wind_speed_m_per_s": 5, "rated_m_per_s": 2}, "must be above cut-in"),
        ({"kind": "pv", "irradiance_w_per_m2": 800, "temperature_c": 293}, "degrees C"),
        ({"kind": "pv", "irradiance_w_per_m2": 8, "temperature_coefficient": -0.4}, "-0.02"),
    ],
)
def test_slips_of_unit_are_refused(keys, message):
    with pytest.raises(HubError, match=message):
        made(1, capacity_kw=1, **keys)
