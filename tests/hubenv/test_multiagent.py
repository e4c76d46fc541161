import importlib
import sys

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

import hubenv
from hubenv import HubEnv, HubError
from hubenv.multiagent import HubParallelEnv
from running_sites import estate
from small_hubs import battery, engine, gas, grid, hub_of, load

TWO_ENTRIES = hub_of(
    4,
    grid=grid([0.1, 0.3, 0.1, 0.3]),
    gas=gas(),
    house=load(5),
    engine=engine(max_input_kw=10, min_input_kw=2, start_cost=0.1, control="agent"),
    battery=battery(),
)


@pytest.fixture(scope="module")
def microgrid():
    return hubenv.load("microgrid")


@pytest.mark.filterwarnings("error")
def test_pettingzoos_own_tests(microgrid):
    def make():
        return HubParallelEnv(microgrid, "validation")

    parallel_api_test(make(), num_cycles=30)
    parallel_seed_test(make, num_cycles=30)


@pytest.mark.parametrize("mode", ["power", "value", "curve"])
def test_it_costs_what_the_single_environment_does(microgrid, mode):
    rng = np.random.default_rng(0)
    for hub in (microgrid, TWO_ENTRIES):
        team, env = (kind(hub, "test", action_mode=mode) for kind in (HubParallelEnv, HubEnv))
        np.testing.assert_equal(team.reset(seed=3)[0]["battery"], env.reset(seed=3)[0])
        for _ in range(hub.episode_steps):
            entries = {name: rng.uniform(-1, 1) for name in env.action_names}
            theirs = team.step({a: [entries[n] for n in team.action_names[a]] for a in team.agents})
            ours = env.step(list(entries.values()))
            for agent in team.possible_agents:
                np.testing.assert_equal([each[agent] for each in theirs], ours)
        np.testing.assert_equal(team.state(), ours[0])
        assert team.agents == []


def test_a_device_with_two_entries_is_one_agent():
    team = HubParallelEnv(TWO_ENTRIES)
    assert {a: team.action_space(a).shape for a in team.possible_agents} == {
        "engine": (2,),
        "battery": (1,),
    }


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ({"engine": [0, 0]}, "no action for the agent 'battery'"),
        ({"engine": [0, 0], "batery": [0]}, "Did you mean 'battery'"),
        ({"engine": [0], "battery": [0]}, "action of 'engine' must have one number for each"),
        ({"engine": [0, 0], "battery": [np.nan]}, "'battery' is nan"),
        ([0, 0, 0], "dictionary by agent"),
    ],
)
def test_a_wrong_action_is_named(actions, message):
    team = HubParallelEnv(TWO_ENTRIES)
    team.reset()
    with pytest.raises(HubError, match=message):
        team.step(actions)


def test_a_hub_without_decisions_and_a_misspelt_option_are_refused():
    with pytest.raises(HubError, match="nothing to decide"):
        HubParallelEnv(hub_of(2, grid=grid(), house=load(1)))
    with pytest.raises(HubError, match="Did you mean 'episode'"):
        HubParallelEnv(TWO_ENTRIES).reset(options={"episod": None})


def test_without_pettingzoo_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    monkeypatch.delitem(sys.modules, "hubenv.multiagent")
    with pytest.raises(HubError, match=r"pip install 'pettingzoo[<>=,.\d]+'$"):
        importlib.import_module("hubenv.multiagent")


def test_the_agents_leave_when_a_window_is_truncated():
    env = HubParallelEnv(estate(episode_steps=2))
    env.reset(seed=0)
    rest = {agent: np.zeros(len(names)) for agent, names in env.action_names.items()}
    env.step(rest)
    _, _, terminated, truncated, _ = env.step(rest)
    assert (env.agents, terminated["park"], truncated["park"]) == ([], False, True)
    assert env.action_names["park"] == ("park.a", "park.b")
    parallel_api_test(env)
