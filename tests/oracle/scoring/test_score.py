import dataclasses

import numpy as np
import pytest

import hubenv
from hubenv import HubError
from hubenv_oracle import evaluate, rollout, solve_all
from small_hubs import battery, grid, hub_of, load


def half_hearted(observation):
    return np.array([0.5 if observation[0] == 1 else -0.5])


def arbitrage(**grid_keys):
    store = battery(max_charge_kw=10, max_discharge_kw=10)
    return hub_of(2, grid=grid([0.1, 0.3], **grid_keys), house=load(10), battery=store)


def test_regret_and_captured_by_hand():
    score = evaluate(arbitrage(), half_hearted)
    assert (score.idle, score.optimum, score.cost) == pytest.approx((4, 2, 3))
    assert (score.regret, score.captured) == pytest.approx((1, 0.5))
    (note,) = score.notes
    assert note.startswith("1 of 1 episodes are in the training split")


def test_captured_keeps_its_sign_when_the_hub_earns_money():
    pv = {"kind": "renewable", "carrier": "electricity", "capacity_kw": 100}
    keys = arbitrage(sell_price=[0.1, 0.3]).model_dump()
    score = evaluate(hubenv.Hub(**keys | {"devices": keys["devices"] | {"pv": pv}}), half_hearted)
    assert score.cost < 0
    assert (score.regret, score.captured) == pytest.approx((1, 0.5))


def test_nothing_to_save_has_no_captured():
    score = evaluate(hub_of(2, grid=grid(), house=load(3)), lambda observation: [0.0])
    assert score.captured is None
    assert "no saving" in score.notes[0]


def test_penalties_paid_by_idle_are_pointed_out():
    score = evaluate(arbitrage(max_kw=[20, 5]), half_hearted)
    assert "flattered" in score.notes[0]


def test_an_unproven_optimum_is_replaced_by_its_bound_and_pointed_out():
    hub = arbitrage()
    (plan,) = solve_all(hub, hub.episodes("test"))
    cut = dataclasses.replace(plan, status="time_limit", bound=1.5)
    score = evaluate(hub, half_hearted, plans=[cut])
    assert score.optimum == 1.5
    assert "not proven" in score.notes[0]


def test_plans_for_other_episodes_or_another_hub_are_refused():
    hub = hubenv.load("village")
    plans = solve_all(hub, hub.episodes("validation")[:1])
    with pytest.raises(HubError, match="other episodes"):
        evaluate(hub, lambda observation: [0.0], episodes=1, plans=plans)
    dearer = arbitrage(max_kw=15)
    with pytest.raises(HubError, match="another hub"):
        evaluate(arbitrage(), half_hearted, plans=solve_all(dearer, dearer.episodes("test")))


def test_a_batched_policy_costs_the_same_as_one_step_at_a_time():
    def policy(observations):
        return np.sin(5 * observations[..., 1:2])

    episodes = hubenv.load("village").episodes("test")[:5]
    single = rollout("village", policy, episodes)
    policy.batched = True
    assert rollout("village", policy, episodes).equals(single)


def test_a_name_is_not_a_policy():
    with pytest.raises(HubError, match="load_policy"):
        evaluate("village", "idle")


def test_scoring_on_training_episodes_is_pointed_out():
    day = hubenv.load("village").episodes("test")[0]
    assert evaluate("village", lambda _: [0.0], episodes=day, time_limit=60).notes == []
    (note,) = evaluate("village", lambda _: [0.0], "train", episodes=2).notes
    assert note.startswith("2 of 2 episodes are in the training split")


def test_a_policy_is_not_run_in_another_action_mode():
    def policy(_):
        return [0.0]

    policy.env_options = {"action_mode": "power"}
    with pytest.raises(HubError, match="would mean something else"):
        evaluate("village", policy, action_mode="value")


def test_an_episode_of_another_step_length_is_refused():
    hub = hubenv.load("village")
    halved = hub_of(24, {"step_minutes": 30}, grid=grid(), house=load(1))
    with pytest.raises(HubError, match="steps of 60 minutes, but the hub has 30"):
        evaluate(halved, lambda _: [0.0], episodes=hub.episodes("nominal"))
