import itertools
import sys
from random import Random
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import hubenv
from hubenv import HubEnv, HubError
from hubenv.devices.base import Device
from hubenv_oracle import evaluate, hindsight, solve
from promises import play, rounding, turnover
from random_hubs import random_hub
from small_hubs import battery, grid, hub_of, load, only


def scripted(actions):
    rows = iter(actions)
    return lambda observation: np.atleast_1d(next(rows))


def shop(**keys):
    store = battery(max_charge_kw=10, max_discharge_kw=10)
    return hub_of(4, grid=grid([0.1, 0.2, 0.5, 0.3], **keys), lights=load(10), battery=store)


def test_a_case_worked_by_hand():
    # Best is to charge at 0.1 and discharge at 0.5: 11 - 4 = 7. Waiting leaves only 0.2 to charge
    # at, which loses 1. Charging then is right. Holding through 0.5 leaves 0.3, which loses 2.
    hub = shop()
    found = hindsight(hub, scripted([0, 1, 0, -1]), only(hub))
    assert found.steps["regret"].tolist() == pytest.approx([1, 0, 2, 0])
    assert found.steps["cost"].tolist() == pytest.approx([1, 4, 5, 0])
    assert found.steps["best_before"].tolist() == pytest.approx([7, 7, 3, 0])
    assert found.steps["time"].dt.hour.tolist() == [0, 1, 2, 3]
    assert (found.regret, found.notes) == (pytest.approx(3), [])


def test_a_peak_is_blamed_on_the_step_that_set_it_and_is_free_afterwards():
    hub = shop(demand_charge_per_kw=1000, max_kw=30)
    rate = 1000 * 4 / (24 * pd.Timestamp(only(hub).times[0]).days_in_month)
    # The optimum never charges. Charging at once adds 10 kW to the peak and earns 4.
    found = hindsight(hub, scripted([[1, 1], [1, 0], [1, -1], [1, 0]]), only(hub))
    assert found.steps["regret"].tolist() == pytest.approx([10 * rate - 4, 0, 0, 0])


def test_steps_are_never_negative_and_sum_to_the_regret_on_random_hubs(thorough):
    kinds, charged, blamed = set(), 0, 0
    for seed in range(2000 if thorough else 45):
        hub, rng = random_hub(Random(seed)), np.random.default_rng(seed)
        episode, mode = only(hub), ("power", "value")[seed % 2]
        shape = (episode.steps, len(HubEnv(hub).action_names))
        actions = rng.uniform(-1, 1, shape) * (2.0**-91 if seed % 6 == 0 else 1)
        cost, schedule, infos = play(hub, episode, actions, action_mode=mode)
        plan = solve(hub, episode)
        scale = turnover(infos) + abs(plan.cost)
        noise = 1e-6 * scale + rounding(hub, schedule) + rounding(hub, plan.schedule)

        found = hindsight(hub, scripted(actions), episode, action_mode=mode)
        assert (len(found.steps), found.notes) == (episode.steps, []), seed
        assert found.steps["regret"].min() >= -noise, seed
        assert found.steps["regret"].sum() == pytest.approx(cost - plan.cost, abs=noise), seed
        # The sum holds whatever is in between. That the optimum loses nothing pins those down.
        perfect = hindsight(hub, scripted(plan.actions), episode)
        assert perfect.steps["regret"].abs().max() <= 100 * noise, seed

        kinds |= {device.kind for device in hub.devices.values()}
        charged += bool(hub.model([episode]).peaks)
        blamed += found.steps["regret"].max() > 100 * noise
    assert kinds | {"building", "ev_charger"} == set(all_kinds(Device))  # Those are on sites.
    assert min(charged, blamed) >= 10


def all_kinds(base):
    for each in base.__subclasses__():
        kind = each.model_fields["kind"].default
        if isinstance(kind, str) and each.__module__.startswith("hubenv.devices"):
            yield kind
        yield from all_kinds(each)


def test_a_time_limit_joins_steps_into_spans_and_says_so(monkeypatch):
    hub, ticks = shop(), itertools.count()
    clock = SimpleNamespace(monotonic=lambda: 100.0 * next(ticks))
    monkeypatch.setattr(sys.modules["hubenv_oracle.scoring.hindsight"], "time", clock)
    found = hindsight(hub, scripted([0, 1, 0, -1]), only(hub), time_limit=250)
    # The dearer half is the one that there was time to split.
    assert found.steps["span"].to_dict() == {0: 2, 2: 1, 3: 1}
    assert found.steps["regret"].tolist() == pytest.approx([1, 2, 0])
    assert found.notes[0].startswith("Time ran out, so the 4 steps are taken in 3 spans.")


def test_it_agrees_with_the_score_on_a_preset():
    hub = hubenv.load("village")
    episode, policy = only(hub), lambda observation: [0.3]
    regret = evaluate(hub, policy, episodes=[episode]).regret
    assert hindsight(hub, policy, episode).steps["regret"].sum() == pytest.approx(regret)


def test_indexed_curves_are_replayed_as_they_were_played():
    hub = hub_of(4, grid=grid([0.1, 0.2, 0.4, 0.3]), house=load(10), battery=battery(8))
    options = {"action_mode": "curve", "indexed": True, "slices": 2}
    # The upper half is worth less than any price, and the lower half the mean of those left.
    found = hindsight(hub, lambda _: [0.0, -1.0], only(hub), **options)
    assert found.steps["cost"].tolist() == pytest.approx([1.4, 2.0, 2.4, 3.0])
    assert found.regret == pytest.approx(4 * (0.4 - 0.1))


def test_bad_arguments_are_named():
    hub = shop()
    with pytest.raises(HubError, match="takes one episode"):
        hindsight(hub, scripted([]), hub.episodes("test"))
    with pytest.raises(HubError, match="time_limit"):
        hindsight(hub, scripted([]), only(hub), time_limit=0)
