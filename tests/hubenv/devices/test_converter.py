import pytest

from hubenv import HubEnv, HubError
from small_hubs import engine, gas, grid, hub_of, load, steps_of


def inputs(infos):
    return [info["flows"]["engine.input_kw"] for info in infos]


def plant(steps, house, price=0.1, settings=None, **keys):
    unit = engine(**{"max_input_kw": 20, **keys})
    return hub_of(steps, settings, grid=grid(price), gas=gas(), house=load(house), engine=unit)


def test_the_dispatch_takes_the_cheaper_source_and_respects_a_minimum_load():
    hub = plant(4, [2, 6, 15, 6], [0.1, 0.1, 0.1, 0.03], min_input_kw=8)
    assert HubEnv(hub).action_names == ("none",)
    assert inputs(steps_of(hub, 0, 0, 0, 0)) == pytest.approx([0, 12, 20, 0])


def test_a_by_product_cannot_be_dumped_for_free():
    unit = engine(outputs={"electricity": 0.4, "heat": 0.5})
    hub = hub_of(1, grid=grid(), gas=gas(), house=load(40), tap=load(5, "heat"), engine=unit)
    assert inputs(steps_of(hub, 0)) == pytest.approx([10])


def test_a_committed_unit_pays_to_switch_and_keeps_its_minimum_times():
    hub = plant(6, 10, min_input_kw=8, start_cost=3, stop_cost=1, min_up_hours=2, min_down_hours=2)
    infos = steps_of(hub, 1, -1, -1, 1, 1, 0)
    assert [info["flows"]["engine.on"] for info in infos] == [1, 1, 0, 0, 1, 1]
    assert [info["requested"]["engine.on"] for info in infos] == [1, 0, 0, 1, 1, 1]
    assert [info["bill"]["engine.switching"] for info in infos] == [3, 0, 1, 0, 3, 0]


@pytest.mark.parametrize(("minutes", "steps_on"), [(60, 2), (30, 3), (15, 6)])
def test_a_minimum_time_is_in_hours_rounded_up_to_steps(minutes, steps_on):
    hub = plant(8, 10, settings={"step_minutes": minutes}, min_up_hours=1.5)
    assert sum(info["flows"]["engine.on"] for info in steps_of(hub, 1, *[-1] * 7)) == steps_on


def test_a_start_that_would_make_a_surplus_is_declined():
    (info,) = steps_of(plant(1, 1, min_input_kw=8, start_cost=1), 1)
    assert (info["applied"]["engine.on"], info["surplus_kwh"]) == (0, 0)


def test_a_locked_unit_reports_its_surplus():
    infos = steps_of(plant(2, [10, 1], min_input_kw=8, min_up_hours=2), 1, -1)
    assert infos[1]["surplus_kwh"] == pytest.approx(3)


def test_an_agent_can_set_the_input():
    infos = steps_of(plant(4, 8, control="agent"), -1, -0.5, 1, 0)
    assert inputs(infos) == pytest.approx([0, 5, 16, 16])
    assert infos[2]["requested"]["engine"] == 20


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"min_input_kw": 30}, "min_input_kw: is above max_input_kw"),
        ({"outputs": {"gas": 1, "electricity": 1}}, "also the input"),
        ({"outputs": {"electricity": -1}}, r"outputs\.electricity: must be 0 or more"),
        ({"control": "agent", "max_input_kw": None}, "max_input_kw: is required"),
    ],
)
def test_contradictory_keys_are_refused(keys, message):
    with pytest.raises(HubError, match=message):
        plant(1, 1, **keys)
