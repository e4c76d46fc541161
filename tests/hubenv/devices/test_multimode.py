import pytest

from hubenv import audit
from promises import check_promises
from small_hubs import grid, hub_of, load, only, steps_of


def building(heat, cooling, least=0, **keys):
    def mode(carrier, cop):
        return {"input": "electricity", "outputs": {carrier: cop}, "min_input_kw": least}

    modes = {"heating": mode("heat", 3), "cooling": mode("cooling", 2)}
    return hub_of(
        len(heat),
        grid=grid(),
        district_heat=grid(0.2, carrier="heat"),
        district_cold=grid(0.2, carrier="cooling"),
        radiators=load(heat, "heat"),
        rooms=load(cooling, "cooling"),
        pump={"kind": "multimode", "modes": modes, **keys},
    )


def draws(infos):
    return [
        tuple(round(info["flows"][f"pump.{mode}_input_kw"], 9) for mode in ("heating", "cooling"))
        for info in infos
    ]


def test_it_takes_the_one_mode_that_saves_more():
    hub = building([30, 3], [4, 40])
    assert draws(steps_of(hub, 0, 0)) == [(10, 0), (0, 20)]
    assert check_promises(hub, only(hub)).cost == pytest.approx(0.1 * 30 + 0.2 * 7)


def test_a_minimum_load_holds_in_each_mode():
    hub = building([14, 15, 0], [9, 0, 10], least=5)
    assert draws(steps_of(hub, 0, 0, 0)) == [(0, 0), (5, 0), (0, 5)]


def test_changing_mode_is_not_a_start():
    hub = building([30, 0], [0, 40], start_cost=1)
    assert check_promises(hub, only(hub)).cost == pytest.approx(1 + 0.1 * 30)


def test_the_audit_refuses_both_modes_at_once():
    hub = building([30], [4])
    schedule = check_promises(hub, only(hub)).schedule
    schedule["pump.cooling_input_kw"] = 2.0
    assert "pump: runs in two modes at once at step 1" in audit(hub, only(hub), schedule).violations
