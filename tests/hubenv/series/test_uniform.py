"""Hubs that are drawn for each episode."""

import numpy as np
import pytest

from hubenv import Hub, HubEnv, HubError, HubVectorEnv, audit
from hubenv.checks.summary import summarise
from hubenv.wrappers import DictObservations
from hubenv_agents import decide, load_policy, train
from hubenv_oracle import evaluate, solve
from small_hubs import site_table

DRAWN = {"size": {"uniform": [4, 12]}, "eta": {"uniform": [0.8, 1]}}
BATTERY = {
    "kind": "storage",
    "carrier": "electricity",
    "capacity_kwh": "size",
    "initial_kwh": {"series": "size", "times": 0.5},
    "max_charge_kw": {"series": "size", "times": 0.5},
    "discharge_efficiency": "eta",
}


def hub_of(price, series=DRAWN, battery=BATTERY, **keys):
    devices = {
        "grid": {"kind": "supply", "carrier": "electricity", "price": price},
        "load": {"kind": "demand", "carrier": "electricity", "power_kw": 20},
        "battery": battery,
    }
    return Hub(devices=devices, series=series, **keys)


def dated(series=DRAWN, **keys):
    return hub_of("price", {"data": site_table(days=30)[["price"]], "draws": 4, **series}, **keys)


SHOP = hub_of([0.1, 0.5, 0.1], episode_steps=3)
HUBS = {"undated": SHOP, "daily": dated(), "continuous": dated(continuous=True, episode_steps=30)}
every_hub = pytest.mark.parametrize("hub", HUBS.values(), ids=HUBS)


def values_of(episode):
    return {name: float(episode.series[name][0]) for name in DRAWN}


def test_the_optimum_is_that_of_the_drawn_hub():
    for episode in SHOP.episodes("test")[:3]:
        size, eta = values_of(episode).values()
        # It fills up, empties into the dear step, and charges back to half.
        assert solve(SHOP, episode).cost == pytest.approx(14 + 0.1 * size - 0.5 * eta * size)


def test_draws_cover_the_range_and_follow_the_seed():
    def sizes(hub, split):
        return np.array([values_of(each)["size"] for each in hub.episodes(split)])

    assert np.histogram(sizes(SHOP, "train"), 8, (4, 12))[0].tolist() == [125] * 8
    assert sizes(SHOP, "nominal").tolist() == [8]
    assert not {*sizes(SHOP, "test")} & {*sizes(SHOP, "train"), *sizes(SHOP, "validation")}
    drawn = [list(values_of(each).values()) for each in SHOP.episodes("train")]
    assert abs(np.corrcoef(np.transpose(drawn))[0, 1]) < 0.1
    assert np.array_equal(sizes(SHOP.variant(), "test"), sizes(SHOP, "test"))
    assert not {*sizes(SHOP.variant(change={"series.seed": 1}), "test")} & {*sizes(SHOP, "test")}


@pytest.mark.parametrize("continuous", [False, True])
def test_only_training_repeats_dated_episodes(continuous):
    fixed = {"kind": "storage", "carrier": "electricity", "capacity_kwh": 8}
    hub, plain = dated(continuous=continuous), dated({}, battery=fixed, continuous=continuous)
    for split, copies in (("train", 4), ("validation", 1), ("test", 1)):
        ids = [each.id for each in hub.episodes(split)]
        assert len(set(ids)) == len(ids)
        assert [each.partition("#")[0] for each in ids] == [
            each.id for each in plain.episodes(split)
        ] * copies


@every_hub
def test_each_value_is_one_entry_and_changes_with_the_episode(hub):
    envs = HubVectorEnv(8, hub, autoreset_mode="SameStep")
    names = envs.observation_names
    assert [name for name in names if name.startswith(("size", "eta"))] == ["size", "eta"]
    assert {"size", "eta"} <= set(DictObservations(HubEnv(hub)).names["present"])
    seen, found = envs.reset(seed=0)[0], set()
    for _ in range(70):
        for row, state in zip(seen, envs.get_state(), strict=True):
            size, eta = values_of(state.episode).values()
            shown = row[[names.index("size"), names.index("eta")]]
            assert shown == pytest.approx([(size - 8) / 4, (eta - 0.9) / 0.1], abs=1e-6)
            assert state["battery.level_kwh"] <= size + 1e-9
            if state.step == 0 and not hub.continuous:
                assert state["battery.level_kwh"] == pytest.approx(size / 2)
            found.add(size)
        seen = envs.step(np.ones((8, 1)))[0]
    assert len(found) >= 4


@every_hub
def test_it_costs_what_the_fixed_hub_of_those_values_does_and_replays(hub):
    episode = hub.episodes("test")[-1]
    size, eta = values_of(episode).values()
    numbers = {"capacity_kwh": size, "initial_kwh": size / 2, "max_charge_kw": size / 2}
    fixed = hub.variant(change={"battery": numbers | {"discharge_efficiency": eta}})
    plan = solve(hub, episode)
    assert plan.cost == pytest.approx(solve(fixed, fixed.episodes("test")[-1]).cost)
    env = HubEnv(hub)
    for each in (episode, env.reset(seed=1) and env.episode):
        plan = solve(hub, each)
        checked = audit(hub, each, plan.schedule)
        assert (checked.ok, checked.cost) == (True, pytest.approx(plan.cost))
        env.reset(options={"episode": each})
        assert -sum(env.step(action)[1] for action in plan.actions) == pytest.approx(plan.cost)


@every_hub
def test_planners_know_the_drawn_hub(hub):
    mpc = load_policy("mpc-perfect", hub)
    assert evaluate(hub, mpc, episodes=2).captured > 0.99
    hidden = evaluate(hub, lambda seen: mpc(seen), episodes=1, **mpc.env_options)
    assert hidden.captured > 0.99


def drawn_wear():
    return dated(
        DRAWN | {"wear": {"uniform": [0, 0.01]}}, battery=BATTERY | {"cost_per_kwh": "wear"}
    )


def test_the_other_agents_run_with_a_drawn_price_too():
    hub = drawn_wear()
    assert evaluate(hub, load_policy("rule", hub)).captured > 0
    assert evaluate(hub, load_policy("mpc-stochastic", hub), episodes=1).captured > 0


def test_stable_baselines3_trains_with_a_drawn_price():
    hub = drawn_wear()
    assert evaluate(hub, train(hub, "ppo", steps=1)).regret >= 0


def test_a_chosen_size_in_an_episode_and_in_deployment():
    episode = SHOP.episodes("nominal")[0].replace(size=10, eta=1)
    assert evaluate(SHOP, load_policy("mpc", SHOP), episodes=episode).cost == pytest.approx(10)
    state, site = {"battery.level_kwh": 5}, {"size": 10, "eta": 1}
    decision = decide(SHOP, "mpc", time="2001-01-01 00:00", state=state, forecasts=site)
    assert decision.set_points["battery"] == pytest.approx(5)


def test_check_lists_the_values():
    summary = summarise(SHOP)
    size = next(each for each in summary["series"] if each["name"] == "size")
    assert (size["known"], size["mean"]) == ("drawn for each episode", pytest.approx(8, abs=0.01))
    assert not [each for each in summary["warnings"] if "size" in each]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"series.size.uniform": [12, 4]}, "size.uniform: must have the lowest value first"),
        ({"series.size.uniform": 4}, r"as in \[20, 80\]"),
        ({"series.size.error": 0.1}, "size.error: cannot go with uniform"),
        ({"series.eta.uniform": [0.5, 1.5]}, "series 'eta' must be a fraction"),
        ({"battery.capacity_kwh": {"uniform": [4, 8]}}, r"kwh: uniform belongs in .*\[series"),
        ({"series.draws": 3}, "draws: needs a dated table"),
        ({"battery.min_kwh": "sise"}, "Did you mean 'size'"),
        ({"battery.initial_kwh": 6}, r"initial_kwh: 6 is above capacity_kwh \([45]\."),
        ({"battery.final_kwh": [1, 2, 3]}, "final_kwh: changes within an episode"),
    ],
)
def test_mistakes(change, message):
    with pytest.raises(HubError, match=message):
        SHOP.variant(change=change)


def test_a_value_cannot_take_the_name_of_the_clock():
    battery = BATTERY | {"discharge_efficiency": "time_sin"}
    hub = hub_of(0.1, DRAWN | {"time_sin": DRAWN["eta"]}, battery)
    with pytest.raises(HubError, match="also the name of an observation"):
        HubEnv(hub)
