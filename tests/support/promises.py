"""The three promises, as checks that any hub and episode can be put through."""

import numpy as np
import pandas as pd
import pytest

from hubenv import HubEnv, audit
from hubenv.model.episodes import WindowsOf
from hubenv_oracle import solve


def play(hub, episode, actions, **options):
    """The cost, the schedule and the infos of playing `actions`, an array or a function of none."""
    env = HubEnv(hub, episodes=[episode], **options)
    observation, _ = env.reset(seed=0)
    infos, cost = [], 0.0
    for t in range(episode.steps):
        assert observation in env.observation_space
        action = actions(len(env.action_names)) if callable(actions) else actions[t]
        observation, reward, terminated, truncated, info = env.step(action)
        last = t == episode.steps - 1
        assert (terminated, truncated) == ((False, last) if episode.open_ended else (last, False))
        assert sum(info["bill"].values()) == pytest.approx(-reward, abs=1e-9 * turnover([info]))
        infos.append(info)
        cost -= reward
    return cost, pd.DataFrame([info["flows"] for info in infos]), infos


def turnover(infos):
    """The money that changes hands: the scale for errors, since a net cost can be near zero."""
    return sum(abs(money) for info in infos for money in info["bill"].values())


def rounding(hub, schedule):
    """What one part in 1e9 of the energy moved would cost at the hub's price for a miss."""
    moved = max(schedule.abs().to_numpy().sum(), 1e-9)
    return 1e-9 * moved * max(hub.prices.unserved, hub.prices.missed, hub.prices.highest)


def check_physics(hub, episode, schedule, cost, scale):
    found = audit(hub, episode, schedule)
    assert found.violations == [], found.violations
    assert found.cost == pytest.approx(cost, abs=1e-7 * scale + rounding(hub, schedule))


def check_promises(hub, episode, seed=0, tries=3):
    """Bound, replay and physics, for the oracle, for idle, and for random actions in each mode."""
    plan = solve(hub, episode)
    assert plan.status == "optimal"
    cost, schedule, infos = play(hub, episode, plan.actions)
    scale, noise = turnover(infos), rounding(hub, plan.schedule)
    check_physics(hub, episode, plan.schedule, plan.cost, scale)
    check_physics(hub, episode, schedule, cost, scale)
    assert plan.actions.dtype == np.float32
    assert np.abs(plan.actions).max() <= 1
    if not any(getattr(device, "pooled", False) for device in hub.devices.values()):
        assert cost == pytest.approx(plan.cost, abs=1e-5 * scale + 100 * noise)

    rng = np.random.default_rng(seed)
    policies = [
        np.zeros,
        lambda n: rng.uniform(-1, 1, n),
        lambda n: rng.choice([-1.0, 0.0, 1.0], n),
        lambda n: rng.uniform(-1, 1, n) * 2.0**-91,
    ]
    for policy in policies * tries:
        for mode in ("power", "value"):
            cost, schedule, infos = play(hub, episode, policy, action_mode=mode)
            check_physics(hub, episode, schedule, cost, turnover(infos))
            assert cost >= plan.bound - 1e-7 * scale - noise
    return plan


def check_site(hub, seed):
    """The promises on a hub's one test episode and, if that is a run, on a window of it."""
    (run,) = hub.episodes("test")
    check_promises(hub, run, seed, tries=1)
    if hub.continuous:
        env = HubEnv(hub, episodes=WindowsOf([run]))
        env.reset(seed=seed)
        check_promises(hub, env.episode, seed, tries=1)
