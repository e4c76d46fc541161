"""The three promises, as checks that any hub and episode can be put through."""

import numpy as np
import pandas as pd
import pytest

from hubenv import HubEnv, audit
from hubenv.model.episodes import WindowsOf
from hubenv_oracle import solve


def play(hub, episode, actions, **options):
    """The cost, the schedule and the infos of playing `actions`, an array or a function of none."""
    return play_in(HubEnv(hub, episodes=[episode], **options), episode, actions)


def play_in(env, episode, actions):
    observation, _ = env.reset(seed=0, options={"episode": episode})
    infos, cost = [], 0.0
    for t in range(episode.steps):
        assert observation in env.observation_space
        action = actions(len(env.action_names)) if callable(actions) else actions[t]
        observation, reward, terminated, truncated, info = env.step(action)
        last = t == episode.steps - 1
        assert (terminated, truncated) == ((False, last) if episode.open_ended else (last, False))
        assert abs(sum(info["bill"].values()) + reward) <= 1e-9 * turnover([info])
        infos.append(info)
        cost -= reward
    flows = np.array([list(info["flows"].values()) for info in infos])
    return cost, pd.DataFrame(flows, columns=list(info["flows"])), infos


def turnover(infos):
    """The money that changes hands: the scale for errors, since a net cost can be near zero."""
    return sum(abs(money) for info in infos for money in info["bill"].values())


def rounding(hub, schedule):
    """What one part in 1e9 of the energy moved would cost at the hub's price for a miss."""
    moved = max(np.abs(schedule.to_numpy()).sum(), 1e-9)
    return 1e-9 * moved * max(hub.prices.unserved, hub.prices.missed, hub.prices.highest)


def check_physics(hub, episode, schedule, cost, scale):
    found = audit(hub, episode, schedule)
    assert found.violations == [], found.violations
    assert found.cost == pytest.approx(cost, abs=1e-7 * scale + rounding(hub, schedule))


def in_each_mode(hub, episodes):
    return {mode: HubEnv(hub, episodes=episodes, action_mode=mode) for mode in ("power", "value")}


def check_promises(hub, episode, seed=0, tries=3, envs=None):
    """Bound, replay and physics, for the oracle, for idle, and for random actions in each mode."""
    envs = envs or in_each_mode(hub, [episode])
    plan = solve(hub, episode)
    assert plan.status == "optimal"
    cost, schedule, infos = play_in(envs["power"], episode, plan.actions)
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
        for mode in envs:
            cost, schedule, infos = play_in(envs[mode], episode, policy)
            check_physics(hub, episode, schedule, cost, turnover(infos))
            assert cost >= plan.bound - 1e-7 * scale - noise
    return plan


def check_site(hub, seed):
    """The promises on a hub's one test episode and, if that is a run, on a window of it."""
    (run,) = hub.episodes("test")
    check_promises(hub, run, seed, tries=1)
    if hub.continuous:
        envs = in_each_mode(hub, WindowsOf([run]))
        envs["power"].reset(seed=seed)
        check_promises(hub, envs["power"].episode, seed, tries=1, envs=envs)
