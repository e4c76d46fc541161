import pytest

from small_hubs import grid, hub_of, steps_of


def test_a_task_draws_its_useful_power_and_its_losses():
    pump = {"kind": "task", "carrier": "electricity", "power_kw": 2, "duration_hours": 1}
    infos = steps_of(hub_of(2, grid=grid(), pump=pump | {"efficiency": 0.8}), 1, 1)
    assert [info["flows"]["grid.buy_kw"] for info in infos] == pytest.approx([2.5, 0])
    assert [info["missed_kwh"] for info in infos] == [0, 0]
