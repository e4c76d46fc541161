import random

import numpy as np
import pytest
import torch
from gymnasium.error import ResetNeeded

from hubenv import HubError, HubVectorEnv
from hubenv.model.episodes import excerpt_of
from hubenv_agents import DifferentiableEnv
from random_hubs import random_hub
from random_sites import random_site
from small_hubs import battery, grid, hub_of, load, site, site_table

LEVEL = "battery.level_kwh"


def two_prices(**keys):
    store = battery(4, max_charge_kw=2, max_discharge_kw=2, final="free", **keys)
    return hub_of(4, grid=grid([0.1, 0.1, 0.3, 0.3]), house=load(3), battery=store)


@pytest.mark.parametrize("make", [random_hub, random_site])
def test_it_runs_as_the_vector_environment_does(make, thorough):
    for seed in range(200 if thorough else 8):
        hub, dtype = make(random.Random(seed)), [torch.float32, torch.float64][seed % 2]
        ours, theirs = DifferentiableEnv(3, hub, "test", dtype=dtype), HubVectorEnv(3, hub, "test")
        assert np.array_equal(ours.reset(seed=seed).float(), theirs.reset(seed=seed)[0])
        theirs.action_space.seed(seed)
        for _ in range(theirs.get_state()[0].episode.steps):
            actions = 1.2 * theirs.action_space.sample()
            seen, costs, over = ours.step(torch.from_numpy(actions))
            expected, rewards, terminated, truncated, _ = theirs.step(actions)
            assert seen.dtype == costs.dtype == dtype
            assert np.array_equal(seen.float(), expected)
            assert torch.equal(costs, torch.from_numpy(-rewards).to(dtype))
            assert np.array_equal(over, terminated | truncated)
            assert ours.state.tolist() == [list(each.values()) for each in theirs.get_state()]


def test_it_draws_the_same_training_windows(tmp_path):
    hub = site(tmp_path, site_table(), {"continuous": True, "episode_steps": 5})
    ours, theirs = DifferentiableEnv(4, hub), HubVectorEnv(4, hub)
    for seed in (3, None):
        assert np.array_equal(ours.reset(seed=seed), theirs.reset(seed=seed)[0])
        for _ in range(5):
            seen, _, over = ours.step(torch.full((4, 1), 0.3))
            assert np.array_equal(seen, theirs.step(np.full((4, 1), np.float32(0.3)))[0])
        assert over.all()


def car_park(folder):
    hub = site(folder, site_table(), {"continuous": True, "episode_steps": 6})
    start = hub.episodes("test")[0].times[0].astype("datetime64[h]")
    stay = {"arrival": str(start + 1) + ":00", "departure": str(start + 6) + ":00"}
    cars = {"kind": "ev_charger", "carrier": "electricity", "max_kw": 7}
    cars["sessions"] = [stay | {"kwh": 17, "station": "a"}]
    series = {"file": folder / "series.csv"}
    return type(hub)(series=series, continuous=True, devices={**hub.devices, "cars": cars})


def test_gradcheck_through_an_episode_and_a_policy(tmp_path):
    hub = car_park(tmp_path)
    episode = excerpt_of(hub.episodes("test")[0], 0, 7)
    env = DifferentiableEnv(2, hub, episodes=[episode], lookahead_hours=0, dtype=torch.float64)
    (needed,) = (i for i, name in enumerate(env.observation_names) if "needed_kwh" in name)
    torch.manual_seed(0)
    weights = 0.2 * torch.randn(len(env.observation_names), 2, dtype=torch.float64)

    def play(weights, levels):
        seen, total, needs = env.reset(state={LEVEL: levels}), 0, []
        for _ in range(episode.steps):
            seen, costs, _ = env.step(torch.tanh(seen @ weights))
            total = total + costs
            needs.append(seen[:, needed])
        return total, env.state, torch.stack(needs)

    inputs = weights.requires_grad_(), torch.tensor([7.0, 12.0]).double().requires_grad_()
    assert torch.autograd.gradcheck(play, inputs)
    for output in (0, 2):
        assert torch.autograd.grad(play(*inputs)[output].sum(), weights)[0].abs().max() > 0.01


def test_a_network_learns_a_two_price_battery():
    torch.manual_seed(0)
    env = DifferentiableEnv(32, two_prices())
    network = torch.nn.Linear(len(env.observation_names), 1)
    optimizer = torch.optim.Adam(network.parameters(), 0.1)

    def cost(noise):
        seen, total = env.reset(), 0
        for _ in range(4):
            seen, costs, _ = env.step((network(seen) + noise * torch.randn(32, 1)).tanh())
            total = total + costs.mean()
        return total

    for _ in range(80):
        optimizer.zero_grad()
        cost(noise=1.0).backward()
        optimizer.step()
    idle, optimum = 2.4, 1.6
    assert idle - cost(noise=0.0).item() > 0.97 * (idle - optimum)


@pytest.mark.parametrize(
    ("level", "entry", "cost", "stored"),
    [(1, 0.0, 0.2, 1.0), (4, 0.0, 0.2, 2.0), (1, 1.0, 0.2, 1.0), (1, 1.5, 0, 0), (3, -2.0, 0, 0)],
)
def test_the_slopes_at_rest_and_at_the_ends_of_the_range(level, entry, cost, stored):
    env = DifferentiableEnv(1, two_prices(charge_efficiency=0.5))
    env.reset(state={LEVEL: level})
    action = torch.tensor([[entry]], requires_grad=True)
    outputs = env.step(action)[1], env.state
    slopes = [torch.autograd.grad(each, action, retain_graph=True)[0].item() for each in outputs]
    assert slopes == pytest.approx([cost, stored])


def test_a_copy_that_has_ended_waits_for_the_others(tmp_path):
    hub = site(tmp_path, site_table(), {"continuous": True})
    episodes = [excerpt_of(hub.episodes("test")[0], 0, steps) for steps in (1, 3)]
    env, actions = DifferentiableEnv(2, hub), torch.full((3, 2, 1), 0.2, requires_grad=True)
    env.reset(episodes=episodes)
    seen, costs, over = map(torch.stack, zip(*map(env.step, actions), strict=True))
    assert over.tolist() == [[True, False], [True, False], [True, True]]
    assert (costs != 0).tolist() == [[True, True], [False, True], [False, True]]
    assert torch.equal(seen[0, 0], seen[2, 0])
    env.state.sum().backward()
    assert actions.grad[..., 0].T.numpy() == pytest.approx(4.5 * np.array([[1, 0, 0], [1, 1, 1]]))
    with pytest.raises(ResetNeeded, match="reset"):
        env.step(actions[0])


def test_detach_lets_a_run_be_learnt_in_parts():
    env, action = DifferentiableEnv(1, two_prices()), torch.tensor([[0.25]], requires_grad=True)
    env.reset()
    for _ in range(2):
        seen, action.grad = env.step(action)[0], None
        env.state.sum().backward()
        assert action.grad.item() == 2
        assert torch.equal(cut := env.detach(), seen)
        assert not cut.requires_grad


def test_bad_input_is_refused_and_changes_nothing():
    env = DifferentiableEnv(2, two_prices())
    with pytest.raises(ResetNeeded, match="reset"):
        env.step(torch.zeros(2, 1))
    seen = env.reset(state={LEVEL: torch.tensor([1.0, 2.0])})
    for call, message in [
        (lambda: env.step(torch.tensor([[0.5], [torch.nan]])), "'battery' in environment 1 is nan"),
        (lambda: env.step(torch.zeros(2)), r"shape \(2, 1\)"),
        (lambda: env.step("charge"), "must be a tensor"),
        (lambda: env.reset(state={LEVEL: torch.zeros(3)}), "each of the 2"),
        (lambda: env.reset(state={LEVEL: 9}), "out of range"),
        (lambda: env.reset(state={"battery.level": 1}), LEVEL),
        (lambda: env.reset(state=torch.zeros(2, 1)), "dictionary by name"),
        (lambda: DifferentiableEnv(2, two_prices(), dtype=torch.float16), "dtype"),
    ]:
        with pytest.raises(HubError, match=message):
            call()
        assert torch.equal(env.detach(), seen)
    assert env.step(torch.full((2, 1), 0.5))[1].tolist() == pytest.approx([0.4, 0.4])
    assert env.state.tolist() == [[2], [3]]
