import pytest

from hubenv import HubError, audit
from promises import check_promises
from small_hubs import grid, hub_of, only, steps_of


def laundry(**keys):
    washer = {"kind": "task", "carrier": "electricity", "power_kw": 2, "duration_hours": 2}
    price = [0.01, 0.1, 0.5, 0.2, 0.3, 0.01]
    return hub_of(6, grid=grid(price), washer=washer | {"window": "1-5"} | keys)


def running(hub, *actions):
    return [info["flows"]["washer.on"] for info in steps_of(hub, *actions)]


@pytest.mark.parametrize(("interruptible", "cost"), [(False, 2 * 0.5), (True, 2 * 0.3)])
def test_the_optimum_takes_the_cheapest_hours_that_it_may(interruptible, cost):
    hub = laundry(interruptible=interruptible)
    assert check_promises(hub, only(hub)).cost == pytest.approx(cost)


def test_a_task_that_is_held_back_runs_at_the_last_moment():
    assert running(laundry(), *[-1] * 6) == [0, 0, 0, 1, 1, 0]


def test_idle_runs_tasks_as_soon_as_they_fit_so_that_they_do_not_clash():
    task = {"kind": "task", "carrier": "electricity", "power_kw": 2, "duration_hours": 3}
    hub = hub_of(8, grid=grid(max_kw=3), first=task, second=task)
    infos = steps_of(hub, *[[0, 0]] * 8)
    assert [info["flows"]["grid.buy_kw"] for info in infos] == [2] * 6 + [0] * 2


def test_it_runs_once_and_only_in_its_window():
    assert running(laundry(), *[1] * 6) == [0, 1, 1, 0, 0, 0]


@pytest.mark.parametrize(
    ("interruptible", "on"), [(False, [0, 1, 1, 0, 0, 0]), (True, [0, 1, 0, 1, 0, 0])]
)
def test_only_an_interruptible_task_pauses(interruptible, on):
    assert running(laundry(interruptible=interruptible), -1, 1, -1, 1, -1, -1) == on


def test_the_audit_refuses_a_pause():
    paused, hub = laundry(interruptible=True), laundry()
    schedule = check_promises(paused, only(paused)).schedule
    assert audit(hub, only(hub), schedule).violations == [
        "washer: is interrupted after starting at step 2"
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"duration_hours": 1.5}, "not a whole number of steps"),
        ({"duration_hours": 5}, "does not fit in the window"),
        ({"window": "1-2, 4-5"}, "does not fit in the window"),
    ],
)
def test_a_task_that_cannot_run_is_refused(keys, message):
    with pytest.raises(HubError, match=message):
        laundry(**keys)
