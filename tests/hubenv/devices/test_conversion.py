import pytest

from hubenv import HubError
from promises import check_promises
from small_hubs import engine, gas, grid, hub_of, load, only, steps_of

# 100 kW of gas at full load. The outputs at the points are 10, 24, 36 and 50 kW.
CURVE = {"load": [0.4, 0.6, 0.8, 1.0], "factors": {"electricity": [0.5, 0.8, 0.9, 1.0]}}


def plant(house, price=1.0, curve=CURVE, **keys):
    unit = engine(**{"max_input_kw": 100, "part_load": curve, **keys})
    return hub_of(len(house), grid=grid(price), gas=gas(), house=load(house), engine=unit)


def gas_used(hub):
    infos = steps_of(hub, *[0] * hub.episode_steps)
    return [info["flows"]["engine.input_kw"] for info in infos]


def test_output_is_linear_between_the_points_and_nothing_below_the_first():
    hub = plant([9, 10, 17, 24, 30, 43, 60])
    expected = [0, 40, 50, 60, 70, 90, 100]
    assert gas_used(hub) == pytest.approx(expected)
    plan = check_promises(hub, only(hub))
    assert plan.schedule["engine.input_kw"].tolist() == pytest.approx(expected)


def test_a_better_segment_cannot_be_used_before_a_worse_one():
    curve = {"load": [0, 0.5, 1], "factors": {"electricity": [1, 0.2, 1]}}
    hub = plant([2.5, 27.5], curve=curve)
    assert gas_used(hub) == pytest.approx([25, 75])
    assert check_promises(hub, only(hub)).cost == pytest.approx(0.02 * 100)


def test_the_unit_stops_where_its_part_load_is_dearer_than_the_grid():
    # At 10 kW a kWh costs 0.08 in gas, and at 50 kW it costs 0.04.
    assert gas_used(plant([10, 50], price=0.06)) == pytest.approx([0, 100])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"curve": {**CURVE, "load": [0.4, 0.8, 0.6, 1]}}, r"part_load\.load: must rise"),
        ({"curve": {**CURVE, "load": [0.4, 1]}}, "needs 2 values"),
        ({"curve": {"load": [0, 1], "factors": {"heat": [1, 1]}}}, "heat: is not an output"),
        ({"max_input_kw": None}, "max_input_kw: is required with part_load"),
        ({"min_input_kw": 5}, "min_input_kw: is set by the first"),
    ],
)
def test_a_wrong_curve_is_refused(keys, message):
    with pytest.raises(HubError, match=message):
        plant([1], **keys)
