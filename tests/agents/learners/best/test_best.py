import numpy as np
import pytest
import torch

from hubenv.simulation.interfaces import interface_of
from hubenv_agents import BestSettings, load_policy, train
from hubenv_agents.learners.best.learner import wiring_for
from hubenv_agents.learners.best.network import Network
from hubenv_agents.learners.best.rollouts import Course
from hubenv_agents.learners.best.targets import Teacher
from hubenv_agents.policies.control_network import ENV_OPTIONS, forward
from hubenv_agents.policies.generalist import shared_wiring
from hubenv_oracle import evaluate
from running_sites import estate, home
from small_hubs import battery, engine, gas, grid, hub_of, load, site_table

BRIEF = BestSettings(steps=6000, envs=32, hidden=(16,), checkpoints=4)


@pytest.mark.parametrize(("size", "money"), [(1, 1), (1e4, 1e-3)])
def test_it_solves_a_two_price_battery_of_any_size(battery_hub, size, money):
    hub = battery_hub(size, money)
    settings = BestSettings(steps=40_000, envs=64, hidden=(32,))
    assert evaluate(hub, train(hub, "best", settings=settings)).captured > 0.98


def test_the_prior_is_kept_where_learning_makes_it_worse(dated_hub):
    wild = BRIEF.model_copy(update={"learning_rate": 30.0})
    training = train(dated_hub(), "best", settings=wild).record.training
    prior, *learned = (each["cost"] for each in training["checkpoints"])
    assert (training["kept_step"], len(learned)) == (0, 4)
    assert prior < min(learned)


def course_of(hub):
    return Course(hub, hub.episodes("train"), wiring_for(hub, interface_of(hub, **ENV_OPTIONS)))


def lessons_of(course, act, copies=8):
    """By step and copy."""
    rollout = course.play(act, copies, 0.0, np.random.default_rng(0))
    lessons = Teacher(course).lessons(rollout, 1.0)
    return (each.reshape(course.length, copies, -1) for each in (lessons.targets, lessons.weights))


def test_a_stored_kwh_is_worth_the_price_that_it_later_saves():
    """It charges at 0.1, and a large load empties it at 0.3."""
    store = battery(4, discharge_efficiency=0.8, max_discharge_kw=10, final="free")
    course = course_of(hub_of(2, grid=grid([0.1, 0.3]), house=load(10), battery=store))
    targets, weights = lessons_of(course, lambda _, own: own[..., :16].copy())
    ((centre, spread),) = course.transitions.scales
    assert centre[0] + spread[0] * targets[0] == pytest.approx(0.8 * 0.3, rel=1e-5)
    assert weights[0].all()


def test_it_learns_to_keep_a_unit_on_through_a_cheap_hour():
    prices = [0.1, 0.3, 0.3, 0.12, 0.3, 0.3, 0.1, 0.1]
    unit = engine(max_input_kw=20, min_input_kw=16, start_cost=2.0)
    hub = hub_of(8, grid=grid(prices), gas=gas(0.08), house=load(10), engine=unit)
    score = evaluate(hub, train(hub, "best", settings=BestSettings(steps=20_000, envs=64)))
    assert score.captured == pytest.approx(1)


def test_it_shaves_a_months_peak_under_a_flat_price():
    """The price taker sees no reason to charge, so all of this is learned."""
    table = site_table(150)
    table["load"] += 8 * np.exp(-(((np.arange(len(table)) % 24 - 14) / 3) ** 2))
    splits = {"validation_from": "2024-04-01", "test_from": "2024-05-01"}
    supply = grid(0.1, max_kw=60, demand_charge_per_kw=20)
    hub = home(table, series=splits, devices={"grid": supply})
    settings = BestSettings(steps=400_000, hidden=(16,), envs=16, checkpoints=3)
    assert evaluate(hub, train(hub, "best", settings=settings)).captured > 0.6


@pytest.mark.parametrize("shared", [False, True])
def test_the_saved_network_is_the_trained_one(shared):
    hub, rng = estate(), np.random.default_rng(0)
    interface = interface_of(hub, **ENV_OPTIONS)
    groups = ["task.toggle", "supply.peak", "converter.set_point", "ev_charger.pace"]
    groups += ["storage.store", "building.store", "flexible_load.pace"]
    wiring = shared_wiring(hub, groups) if shared else wiring_for(hub, interface)
    torch.manual_seed(0)
    network = Network(len(wiring.groups), len(wiring.context), 8, 12)
    for weights in network.parameters():
        weights.data += 0.1 * torch.randn(weights.shape)
    seen = rng.normal(0, 0.3, (5, len(interface.observations))).astype("f4")
    curves, flat = network.act(wiring, *wiring.split(seen)), ~np.array(wiring.curved)
    curves[:, flat] = curves[:, flat].mean(axis=2, keepdims=True)
    curved = dict(zip(wiring.members, wiring.curved, strict=True))
    layers = network.layers(curved.get(g, False) for g in range(len(wiring.groups)))
    expected = curves.reshape(5, -1)[:, wiring.entries].clip(-1, 1)
    np.testing.assert_allclose(forward(layers, wiring, seen), expected, atol=1e-5)


def test_the_settings_of_the_first_release_are_taken(hub):
    settings = BestSettings(
        steps=500, hidden=(8, 8, 8), components=2, guided_steps=100, imitation_updates=5, epochs=2
    )
    assert train(hub, "best", settings=settings).record.settings["imitation_updates"] == 5


def test_the_test_split_has_no_say_and_the_saved_policy_acts_alike(dated_hub, tmp_path):
    first = train(dated_hub(), "best", settings=BRIEF, out=tmp_path)
    second = train(dated_hub(test_factor=3.0), "best", settings=BRIEF)
    seen = np.random.default_rng(0).uniform(0, 1, (20, len(first.interface.observations)))
    np.testing.assert_array_equal(first(seen), second(seen))
    np.testing.assert_array_equal(first(seen), [load_policy(tmp_path)(row) for row in seen])


def test_a_resumed_run_gives_the_same_policy(dated_hub, tmp_path):
    def stop(done, total, captured):
        if done > total / 2:
            raise KeyboardInterrupt

    hub = dated_hub()
    with pytest.raises(KeyboardInterrupt):
        train(hub, "best", settings=BRIEF, out=tmp_path, progress=stop)
    started = []
    resumed = train(
        hub, "best", settings=BRIEF, out=tmp_path, progress=lambda *a: started.append(a)
    )
    assert started[0][0] > 0
    assert resumed.record.training == train(hub, "best", settings=BRIEF).record.training
