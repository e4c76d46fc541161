import random

import numpy as np
import pytest

import hubenv
from hubenv import HubError, devices
from hubenv_agents import BestSettings, load_policy
from hubenv_agents.deploy.loading import stored_generalist
from hubenv_agents.learners.generalist.hubs import draw_hub
from hubenv_agents.learners.generalist.training import train_generalist
from hubenv_agents.policies.generalist import wired_to
from hubenv_oracle import evaluate, rollout
from random_hubs import random_hub
from random_sites import random_site
from running_sites import estate
from small_hubs import grid, hub_of, load


@pytest.mark.parametrize(("size", "money"), [(1, 1), (1e4, 1e-3)])
def test_it_runs_a_battery_of_any_size_without_training(battery_hub, size, money):
    hub = battery_hub(size, money)
    assert evaluate(hub, load_policy("generalist", hub)).captured > 0.95


def test_it_saves_most_of_what_can_be_saved_on_the_campus(shared):
    hub = hubenv.load(shared / "sites/campus/hub.toml")
    score = evaluate(hub, load_policy("generalist", hub), "validation", episodes=20)
    assert (score.captured > 0.9, score.unserved_kwh) == (True, 0)


def test_it_knows_every_kind_that_is_built_in():
    kinds = {getattr(devices, name) for name in devices.__all__} - {devices.Device}
    known = stored_generalist().record.training["kinds"]
    assert sorted(kind.model_fields["kind"].default for kind in kinds) == known


@pytest.mark.parametrize("draw", [random_hub, random_site])
@pytest.mark.parametrize("seed", range(8))
def test_it_runs_on_odd_hubs(draw, seed):
    hub = draw(random.Random(seed))
    table = rollout(hub, load_policy("generalist", hub), hub.episodes("test")[:1])
    assert np.isfinite(table["cost"]).all()


def test_it_refuses_a_kind_that_it_does_not_know():
    class Dynamo(devices.Demand):
        kind: str = "dynamo"

    hub = hub_of(2, grid=grid(), wheel=Dynamo(carrier="electricity", power_kw=1))
    with pytest.raises(HubError, match=r"kind 'dynamo' of the device 'wheel'.*--agent best"):
        load_policy("generalist", hub)


def test_it_rests_where_there_is_nothing_to_decide():
    hub = hub_of(2, grid=grid(), house=load(1))
    assert evaluate(hub, load_policy("generalist", hub)).regret == pytest.approx(0)


def test_once_wired_it_is_saved_like_any_policy(tmp_path):
    hub = estate()
    (policy := load_policy("generalist", hub)).save(tmp_path)
    costs = (rollout(hub, p, hub.episodes("test")) for p in (policy, load_policy(tmp_path, hub)))
    np.testing.assert_array_equal(*costs)


def test_training_lowers_the_cost_of_its_hubs():
    hub, policies = draw_hub(0), []
    settings = BestSettings(steps=60_000, hidden=(16,), envs=16, batch_size=64)
    train_generalist(2, settings, lambda _, policy: policies.append(wired_to(policy(), hub)))
    days = hub.episodes("train")[:20]
    first, last = (rollout(hub, policies[k], days)["cost"].sum() for k in (0, -1))
    assert last < first
