import random

import numpy as np
import pytest
import torch

from hubenv import Hub, HubError
from hubenv_agents import PPOSettings, load_policy, train
from hubenv_oracle import evaluate, rollout


def weights(policy):
    return b"".join(layer.weight.tobytes() + layer.bias.tobytes() for layer in policy.layers)


@pytest.mark.parametrize(("size", "money"), [(1, 1), (1e4, 150)])
def test_ppo_solves_the_two_price_battery_at_any_size_and_currency(battery_hub, size, money):
    hub = battery_hub(size, money)
    policy = train(hub, settings=PPOSettings(steps=30_000, envs=64, minibatches=4, checkpoints=4))
    assert evaluate(hub, policy).captured > 0.98


def test_the_seed_alone_decides_the_policy(dated_hub, brief):
    hub = dated_hub()
    first = train(hub, seed=1, settings=brief)
    watched = train(hub, seed=1, settings=brief, progress=lambda *_: None)
    assert weights(watched) == weights(first)
    assert weights(train(hub, seed=2, settings=brief)) != weights(first)


def test_the_test_split_has_no_effect_on_training(dated_hub, brief):
    first, second = (train(dated_hub(factor), settings=brief) for factor in (1.0, 3.0))
    assert weights(first) == weights(second)
    assert first.interface == second.interface
    assert first.record.training == second.record.training


def test_the_callers_generators_and_threads_are_left_as_they_were(hub, brief):
    def state():
        numpy_state = np.random.get_state()[1].tolist()  # noqa: NPY002
        return random.getstate(), numpy_state, torch.get_rng_state().tolist()

    threads, before = torch.get_num_threads(), state()
    torch.set_num_threads(2)
    try:
        train(hub, seed=5, settings=brief)
        assert torch.get_num_threads() == 2
    finally:
        torch.set_num_threads(threads)
    assert state() == before


def test_the_cheapest_checkpoint_is_kept_and_progress_reports_it(dated_hub):
    hub, calls = dated_hub(), []
    erratic = PPOSettings(steps=1900, envs=8, hidden=(8,), learning_rate=0.3, augmented_steps=0)
    policy = train(hub, settings=erratic, progress=lambda *call: calls.append(call))

    training = policy.record.training
    costs = {each["step"]: each["cost"] for each in training["checkpoints"]}
    assert training["chosen_on"] == "validation"
    assert costs[training["kept_step"]] == min(costs.values()) < costs[1920]
    cost = rollout(hub, policy, hub.episodes("validation"))["cost"].sum()
    assert cost == pytest.approx(min(costs.values()))
    assert [call[:2] for call in calls] == [(done, 1920) for done in range(0, 1921, 192)]
    assert calls[-1][2] == pytest.approx(evaluate(hub, policy, "validation").captured)


def test_out_is_saved_and_is_checked_before_training(hub, brief, tmp_path):
    out = tmp_path / "runs" / "a"
    policy = train(hub, steps=1, settings=brief, out=out)
    with pytest.raises(HubError, match=r"already holds weights\.safetensors"):
        train(hub, out=out, progress=lambda *_: pytest.fail("training started"))
    assert weights(load_policy(out)) == weights(policy)
    train(hub, seed=7, steps=1, settings=brief, out=out, overwrite=True)
    assert load_policy(out).record.seed == 7


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"agent": "idle"}, "No agent 'idle'.*ppo"),
        ({"seed": -1}, "seed.*-1"),
        ({"seed": 2**32}, "seed"),
        ({"seed": 0.5}, "seed.*0.5"),
        ({"steps": 0}, "steps = 0.*greater than 0"),
        ({"settings": {"envs": 4}}, "PPOSettings, not a dict"),
    ],
)
def test_bad_arguments_are_named(hub, arguments, message):
    with pytest.raises(HubError, match=message):
        train(hub, **arguments)


def test_an_unknown_setting_lists_the_known_ones():
    with pytest.raises(HubError, match=r"gamma.*gae_lambda"):
        PPOSettings(gamma=0.99)


def test_a_hub_with_nothing_to_decide_is_refused(battery_hub):
    with pytest.raises(HubError, match="nothing to decide"):
        train(battery_hub(store=None))


@pytest.mark.parametrize(
    ("market", "actions", "steps"),
    [(False, 1, 540_000), (False, 20, 1_800_000), (True, 3, 2_000_000), (True, 9, 8_000_000 // 3)],
)
def test_the_default_length_grows_with_the_actions_and_under_a_market(
    hub, dated_hub, market, actions, steps
):
    keys = (dated_hub() if market else hub).model_dump(exclude_none=True)
    keys["devices"] |= {f"more{i}": keys["devices"]["battery"] for i in range(actions - 1)}

    def stop(_done, total, _captured):
        raise StopIteration(total)

    with pytest.raises(StopIteration) as stopped:
        train(Hub(**keys), settings=PPOSettings(augmented_steps=0), progress=stop)
    assert steps <= stopped.value.value < steps + 256 * 24
