import numpy as np
import pytest

from hubenv import HubEnv, HubError
from hubenv.model.episodes import excerpt_of
from hubenv_agents import load_policy, tlbo
from hubenv_agents.baselines.forecast_errors import ForecastErrors
from hubenv_agents.baselines.thinning import pieces
from hubenv_oracle import rollout, solve
from running_sites import estate, home
from small_hubs import site_table


def captured(hub, name, episode):
    idle, own = (rollout(hub, load_policy(n, hub), [episode]).iloc[0] for n in ("idle", name))
    assert own["missed_kwh"] + own["unserved_kwh"] < 1e-3
    return (idle["cost"] - own["cost"]) / (idle["cost"] - solve(hub, episode).cost)


@pytest.mark.parametrize("name", ["rule", "mpc", "mpc-stochastic", "mpc-perfect"])
def test_a_run_is_played_well(name):
    hub = home()
    least = 0.6 if name == "rule" else 0.8  # With daily episodes the rule captures 0.7 here.
    assert least < captured(hub, name, hub.episodes("test")[0]) <= 1 + 1e-6


@pytest.mark.parametrize(
    ("continuous", "charger"), [(True, {"pooled": True}), (False, {"max_discharge_kw": 3})]
)
def test_mpc_keeps_every_device_served(continuous, charger):
    hub = estate(continuous=continuous, charger=charger)
    episode = hub.episodes("test")[0]
    episode = excerpt_of(episode, 12, 36) if continuous else episode
    assert 0.3 < captured(hub, "mpc", episode) <= 1 + 1e-6


def test_the_rule_gives_a_car_parks_stations_one_threshold():
    hub = estate()
    rule = load_policy("rule", hub)
    assert rule.settings.shape[1] == len(rule.interface.actions) - 1
    assert 0 < captured(hub, "rule", hub.episodes("test")[0]) <= 1


def test_a_plan_is_as_long_late_in_a_run_as_early():
    hub = home(minutes=5)
    env, run = HubEnv(hub), hub.episodes("train")[0]
    env.reset(options={"episode": run})
    lengths = []
    for _ in range(3):
        for _ in range(2 * 288):
            env.step([0.0])
        lengths.append(env.simulator.outlooks()[0].episode.steps)
    assert lengths == [(26 + 72) * 12] * 3


def test_scenarios_take_the_errors_of_the_same_time_of_day():
    table = site_table(31).iloc[5:]
    table.loc[~table.index.str.endswith("18:00"), "load"] = 5.0
    hub = home(table)
    env = HubEnv(hub, "validation")
    env.reset()
    errors = ForecastErrors(hub)
    for _ in range(40):
        env.step([0.0])
    outlook = env.simulator.outlooks()[0]
    high, low = (each.series["load"] for each in errors.scenarios(outlook, 2))
    assert np.abs(high - low).argmax() == outlook.step + 2  # It is 16:00.


def test_weeks_start_on_monday_and_never_span_a_gap():
    table = site_table(31)
    hub = home(table.drop(table.index[9 * 24 : 11 * 24]), series={"gaps": "skip"})
    weeks = pieces(hub, "train")
    assert [w.id for w in weeks] == ["2024-01-01", "2024-01-08", "2024-01-12", "2024-01-15"]
    assert sum(w.steps for w in weeks) == sum(run.steps for run in hub.episodes("train"))


def test_tlbo_searches_a_window_and_refuses_a_long_run():
    hub = home(minutes=15, episode_steps=12)
    env = HubEnv(hub)
    env.reset(seed=0)
    found = tlbo(hub, window := env.episode, population=20, generations=60)
    assert found.cost == pytest.approx(solve(hub, window).cost, rel=0.02)
    with pytest.raises(HubError, match=r"2,016 steps.*Give a window"):
        tlbo(hub, hub.episodes("train")[0])
