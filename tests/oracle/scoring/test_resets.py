import pytest

from hubenv import Hub
from hubenv_oracle import evaluate, solve
from hubenv_oracle.scoring.resets import reset_notes
from small_hubs import battery, grid, hub_of, load, only


def notes_of(price, **keys):
    hub = hub_of(2, grid=grid(price), lights=load(1), battery=battery(initial_kwh=2, **keys))
    return evaluate(hub, lambda _: [0.0]).notes


def test_being_paid_to_fill_a_store_that_the_reset_empties_is_noted():
    note = notes_of([0.3, -0.1])[0]
    assert "8 kWh in battery" in note
    assert "continuous = true, with dated series," in note


@pytest.mark.parametrize(("price", "keys"), [([0.3, 0.1], {}), ([0.3, -0.1], {"final_kwh": 10})])
def test_a_store_that_ends_where_it_must_is_not(price, keys):
    assert not any("reset" in note for note in notes_of(price, **keys))


def test_energy_that_is_left_over_by_a_tie_is_not():
    hub = hub_of(2, grid=grid([0.3, 0.0]), lights=load(1), battery=battery(initial_kwh=2))
    plan = solve(hub, only(hub))
    plan.schedule.loc[1, "battery.level_kwh"] = 10.0  # As cheap as any other level.
    assert reset_notes(hub, [plan]) == []


def test_a_session_that_needs_more_than_its_stay_allows_is_noted():
    cars = [
        {"arrival": f"2024-01-0{day} 08:00", "departure": f"2024-01-0{day} 10:00", "kwh": 25}
        for day in (1, 2)
    ]
    charger = {"kind": "ev_charger", "carrier": "electricity", "max_kw": 10, "sessions": cars}
    hub = Hub(continuous=True, devices={"grid": grid(), "car": charger})
    notes = evaluate(hub, lambda _: [0.0]).notes
    assert any("car: 1 session needs more than the stay allows" in note for note in notes)


def test_what_is_left_over_counts_from_each_drawn_hubs_own_start():
    devices = {
        "grid": grid([0.3, -0.1]),
        "lights": load(1),
        "battery": battery(initial_kwh="first"),
    }
    hub = Hub(episode_steps=2, series={"first": {"uniform": [1, 5]}}, devices=devices)
    episodes = [hub.episodes("test")[0].replace(first=kwh) for kwh in (2, 4)]
    assert "7 kWh in battery" in reset_notes(hub, [solve(hub, each) for each in episodes])[0]
