import pytest

from small_hubs import engine, gas, grid, hub_of, load, steps_of


def plant(minutes, house, **keys):
    unit = engine(max_input_kw=20, min_input_kw=8, **keys)
    settings = {"step_minutes": minutes}
    return hub_of(2, settings, grid=grid(), gas=gas(), house=load(house), engine=unit)


@pytest.mark.parametrize("minutes", [15, 120])
def test_a_start_and_a_stop_cost_the_same_at_any_step_length(minutes):
    infos = steps_of(plant(minutes, 10, start_cost=3, stop_cost=1), 1, -1)
    assert [info["bill"]["engine.switching"] for info in infos] == [3, 1]


def test_the_surplus_of_a_locked_unit_is_an_energy():
    # It makes at least 4 kW, of which 3 are left over for a quarter of an hour.
    infos = steps_of(plant(15, [10, 1], min_up_hours=0.5), 1, -1)
    assert infos[1]["surplus_kwh"] == pytest.approx(0.75)
