import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

import hubenv
from hubenv import HubEnv, HubError
from small_hubs import battery, grid, hub_of, load, steps_of

IDS = [name for name in gym.registry if name.startswith("hubenv/")]
REAL = hubenv.list_presets(real=True)


@pytest.mark.parametrize("mode", ["power", "value"])
@pytest.mark.parametrize("name", [n for n in IDS if gym.spec(n).kwargs.get("hub") not in REAL])
def test_gymnasium_finds_nothing_to_warn_of(name, mode):
    options = {"hub": "village"} if name == "hubenv/Hub-v0" else {}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        env = gym.make(name, action_mode=mode, **options)
        check_env(env.unwrapped)
        env.reset(seed=0)
        assert env.step(env.action_space.sample())[0] in env.observation_space


def test_every_preset_has_an_id():
    hubs = {gym.spec(name).kwargs.get("hub") for name in IDS}
    assert hubs == {None, *hubenv.list_presets(), *REAL}


def test_importing_loads_no_solver_and_no_torch():
    code = "import sys, hubenv; print({'torch', 'pulp', 'highspy', 'numba'} & set(sys.modules))"
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert ran.stdout.strip() == "set()"


@pytest.mark.parametrize(
    ("action", "message"),
    [
        ([np.nan], "'battery' is nan"),
        ([np.inf], "'battery' is inf"),
        ([0.1, 0.2], r"shape \(1,\).*battery"),
        ([[0.1]], r"shape \(1,\)"),
        (0.1, r"shape \(1,\)"),
        ("charge", "must be numbers"),
    ],
)
def test_a_bad_action_is_refused_and_changes_nothing(action, message):
    env, twin = HubEnv("village"), HubEnv("village")
    for each in (env, twin):
        each.reset(seed=1)
        each.step([0.3])
    with pytest.raises(HubError, match=message):
        env.step(action)
    np.testing.assert_equal(env.step([-0.1]), twin.step([-0.1]))


def test_stepping_needs_a_running_episode():
    env = HubEnv(hub_of(1, grid=grid(), house=load(1)))
    with pytest.raises(ResetNeeded):
        env.step([0])
    env.reset()
    assert env.step([0])[2] is True
    with pytest.raises(ResetNeeded):
        env.step([0])


def test_a_seed_fixes_the_episodes_and_resets_stay_in_the_split():
    def draws(seed):
        env = HubEnv("village", "validation")
        env.reset(seed=seed)
        return [env.reset() and env.episode.id for _ in range(30)]

    assert draws(3) == draws(3) != draws(4)
    assert len(set(draws(3))) > 20
    assert all(name.startswith("validation") for name in draws(3))


def test_any_episode_can_be_asked_for_without_joining_the_pool():
    env = HubEnv("village")
    guest = env.hub.episodes("test")[0].replace(load_kw=7.0)
    env.reset(seed=0, options={"episode": guest})
    assert env.step([0])[4]["flows"]["houses.power_kw"] == 7
    env.reset()
    assert env.episode.id.startswith("train")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: HubEnv("village", "tset"), "Did you mean 'test'"),
        (lambda: HubEnv("village", action_mode="price"), "action_mode"),
        (lambda: HubEnv("village", lookahead_hours=-1), "lookahead_hours"),
        (lambda: HubEnv("village").reset(options={"episod": 1}), "Did you mean 'episode'"),
        (lambda: HubEnv("village").reset(options={"episode": 3}), r"hub\.episodes"),
    ],
)
def test_wrong_options_are_named(make, message):
    with pytest.raises(HubError, match=message):
        make()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_in_mid_episode_goes_its_own_way(clone):
    env = HubEnv("village")
    env.reset(seed=0)
    env.step([0.5])
    first, second = clone(env), clone(env)
    first.step([-1])
    np.testing.assert_equal(second.step([0.2]), env.step([0.2]))


def test_observations_and_infos_are_never_reused():
    env = HubEnv("village")
    env.reset(seed=0)
    first = env.step([0.5])
    kept = copy.deepcopy(first)
    env.step([-0.5])
    np.testing.assert_equal(first, kept)


def test_the_bill_can_be_redone_by_hand():
    hub = hub_of(
        1,
        {"carbon_price": 0.05, "step_minutes": 30},
        grid=grid(0.2, max_kw=6, co2_kg_per_kwh=0.4),
        house=load(10),
        battery=battery(initial_kwh=5, final="free", max_discharge_kw=2, cost_per_kwh=0.01),
    )
    (info,) = steps_of(hub, -1)
    assert {item: money for item, money in info["bill"].items() if money} == pytest.approx(
        {"grid.purchases": 0.6, "battery.running": 0.01, "carbon": 0.06, "unserved": 50}
    )
    totals = [info[key] for key in ("cost", "operating_cost", "co2_kg", "unserved_kwh")]
    assert totals == pytest.approx([50.67, 0.61, 1.2, 1])
