"""Curve mode, through the environment."""

import random

import numpy as np
import pytest

from hubenv import HubEnv, HubError, HubVectorEnv, load
from hubenv.base.limits import HINGES
from hubenv.kernel.layout import PIECES, RECORD
from hubenv.observation.summary import CURVE_GAIN, CURVE_RATE
from hubenv.wrappers import DiscreteActions
from hubenv_oracle import solve
from promises import check_physics, play_in, rounding, turnover
from random_hubs import random_hub
from random_sites import random_site
from running_sites import estate
from small_hubs import battery, grid, hub_of, only, steps_of
from small_hubs import load as demand

CURVE = {"action_mode": "curve"}


def entries_for(hub, values, **options):
    """The action that stands for these marginal values."""
    actions = HubEnv(hub, "test", **CURVE, **options).interface.actions
    offset, scale = np.array([(each.offset, each.scale) for each in actions]).T
    return np.arcsinh((np.asarray(values) - offset) / scale / CURVE_GAIN) / CURVE_RATE


def trader(prices, **keys):
    cells = battery(**{"capacity_kwh": 8, "final": "free", **keys})
    return hub_of(len(prices), grid=grid(prices), house=demand(10), battery=cells)


@pytest.mark.parametrize("initial_kwh", [0, 3, 8])
@pytest.mark.parametrize(
    ("price", "level_kwh"), [(0.45, 0), (0.35, 2), (0.25, 4), (0.15, 6), (0.05, 8)]
)
def test_a_store_stops_where_the_curve_crosses_the_price(price, level_kwh, initial_kwh):
    hub = trader([price, 0.3], initial_kwh=initial_kwh)
    (info,) = steps_of(hub, entries_for(hub, [0.4, 0.3, 0.2, 0.1]), **CURVE)
    assert info["flows"]["battery.level_kwh"] == pytest.approx(level_kwh)
    assert info["applied"] == pytest.approx({"battery": level_kwh - initial_kwh})
    assert info["requested"] == pytest.approx({"battery": 0.25})


@pytest.mark.parametrize(
    ("price", "level_kwh"), [(0.9, 49), (0.7, 50), (0.5, 50), (0.14, 51), (0.09, 52), (0.04, 53)]
)
def test_slices_span_what_the_step_can_reach_and_losses_count(price, level_kwh):
    # The slices start at 49, 50, 51 and 52 kWh. Half is lost on the way in, and on the way out.
    limits = {"max_charge_kw": 6, "max_discharge_kw": 0.5}
    losses = {"charge_efficiency": 0.5, "discharge_efficiency": 0.5}
    hub = trader([price, 0.3], capacity_kwh=100, initial_kwh=50, **limits, **losses)
    (info,) = steps_of(hub, entries_for(hub, [0.4, 0.3, 0.2, 0.1]), **CURVE)
    assert info["flows"]["battery.level_kwh"] == pytest.approx(level_kwh)


def test_energy_is_held_back_for_a_spike_that_value_mode_cannot_wait_for():
    usual = trader([0.1, 0.2], initial_kwh=8)
    spiking = usual.variant(change={"grid.price": [0.6, 1.0]}, keep_scaling=True)
    (dearest,) = steps_of(spiking, 1.0, action_mode="value")
    assert dearest["requested"]["battery"] == pytest.approx(0.15 + 4 * 0.05)
    assert dearest["applied"]["battery"] == pytest.approx(-8)
    action = entries_for(usual, [0.8, 0.8, 0.8, 0.15])
    first, second = steps_of(spiking, action, action, **CURVE)
    assert [first["applied"]["battery"], second["applied"]["battery"]] == pytest.approx([-2, -6])


def test_entries_are_clipped_and_count_in_any_order():
    hub = trader([0.25, 0.3])
    action = entries_for(hub, [0.4, 0.3, 0.2, 0.1])
    assert steps_of(hub, action[[2, 0, 3, 1]], **CURVE) == steps_of(hub, action, **CURVE)
    assert steps_of(hub, [7, 7, 7, -7], **CURVE) == steps_of(hub, [1, 1, 1, -1], **CURVE)


@pytest.mark.parametrize("slices", [1, 5])
@pytest.mark.parametrize("name", ["village", "district", "microgrid", "residential"])
def test_a_flat_curve_is_value_mode(name, slices):
    hub, rng = load(name), np.random.default_rng(0)
    day = hub.episodes("test")[0]
    values = HubEnv(hub, episodes=[day], action_mode="value")
    curves = HubEnv(hub, episodes=[day], **CURVE, slices=slices)
    values.reset(), curves.reset()
    controls = [each.partition(".slice_")[0] for each in curves.action_names]
    entries = curves.interface.actions
    offset, scale = np.array([(each.offset, each.scale) for each in entries]).T
    for _ in range(day.steps):
        info = values.step(rng.uniform(-1, 1, len(values.action_names)))[-1]
        # What a capped supply has bought is a burden, so its value is the surcharge's negative.
        wanted = [info["requested"][each] for each in controls] * np.where(offset < 0, -1, 1)
        found = curves.step(np.arcsinh((wanted - offset) / scale / CURVE_GAIN) / CURVE_RATE)[-1]
        assert found["applied"] == pytest.approx(info["applied"], abs=1e-6)
        assert found["cost"] == pytest.approx(info["cost"])


def with_demand_charge(**charge):
    cells = battery(100, initial_kwh=100, final="free")
    supply = grid([0.1, 0.2], max_kw=20, demand_charges={"net": charge})
    return hub_of(2, grid=supply, house=demand(12), battery=cells)


def bought_kw(hub, *expected_kw):
    """With a battery that would only charge, by the price of energy alone."""
    value = entries_for(hub, [0.0, 0.3], slices=1)[1]
    infos = steps_of(hub, *([kw / 10 - 1, value] for kw in expected_kw), **CURVE, slices=1)
    return [info["flows"]["grid.buy_kw"] for info in infos]


def test_a_demand_charge_is_weighed_only_beyond_the_peak_that_is_expected():
    hub = with_demand_charge(per_kw=5000)
    assert bought_kw(hub, 7, 9) == pytest.approx([7, 9])
    assert bought_kw(hub, 7, 2) == pytest.approx([7, 7])  # What was reached is free.
    assert bought_kw(hub, 0, 20) == pytest.approx([0, 20])
    assert bought_kw(with_demand_charge(per_kw=0.05), 7) == pytest.approx([12])


def test_the_expected_peak_frees_its_whole_tier():
    hub = with_demand_charge(tiers=[[5, 1000], [10, 3000], [20, 6000]])
    assert bought_kw(hub, 1, 6) == pytest.approx([5, 10])
    assert bought_kw(hub, 6, 1) == pytest.approx([10, 10])
    assert bought_kw(hub, 11) == pytest.approx([12])


def test_entries_are_named_by_slice_and_info_by_device():
    env = HubEnv(estate(), **CURVE, slices=2)
    controls = HubEnv(env.hub).action_names
    assert env.action_names[1:3] == (f"{controls[1]}.slice_1", f"{controls[1]}.slice_2")
    assert len(env.action_names) == 2 * len(controls) - 1  # The demand charge has one.
    env.reset(seed=0)
    info = env.step(env.action_space.sample())[-1]
    assert tuple(info["requested"]) == tuple(info["applied"]) == controls
    with pytest.raises(HubError, match=r"\.slice_2' is nan"):
        env.step([0, 0, np.nan, *[0] * (len(env.action_names) - 3)])


def test_a_hub_with_nothing_to_decide():
    hub = hub_of(2, grid=grid([0.1, 0.2]), house=demand(10))
    assert HubEnv(hub, **CURVE, indexed=True).action_names == ("none",)
    assert [info["cost"] for info in steps_of(hub, 1, -1, **CURVE, indexed=True)] == [1, 2]


@pytest.mark.parametrize("slices", [0, -1, 17, 2.5, True, "4"])
def test_bad_slices_are_refused(slices):
    with pytest.raises(HubError, match="slices"):
        HubEnv("village", **CURVE, slices=slices)


def test_slices_belong_to_curve_mode_alone():
    assert HubEnv("village", **CURVE).interface.env_options["slices"] == 4
    assert "slices" not in HubEnv("village", action_mode="value").interface.env_options
    with pytest.raises(HubError, match='needs action_mode="curve"'):
        HubEnv("village", action_mode="value", slices=4)
    with pytest.raises(HubError, match='needs action_mode="power"'):
        HubEnv("village", **CURVE, firm=True)


def test_discrete_actions_and_frames():
    env = DiscreteActions(HubEnv("village", **CURVE, slices=2, render_mode="rgb_array"), levels=3)
    env.reset(seed=0)
    env.step(env.action_space.n - 1)
    assert env.table.shape[1] == len(env.unwrapped.action_names)
    assert env.render().ndim == 3


def test_the_vector_environment_equals_single_ones():
    hub, options = estate(), {**CURVE, "slices": 16, "indexed": True}
    single, batch = HubEnv(hub, **options), HubVectorEnv(3, hub, **options)
    actions = np.random.default_rng(0).uniform(-0.5, 0.5, (30, *batch.action_space.shape))
    batch.reset(seed=5)
    steps = [batch.step(each) for each in actions]
    for i in range(3):
        single.reset(seed=5 + i)
        for action, (observations, rewards, *_) in zip(actions, steps, strict=True):
            observation, reward, *_ = single.step(action[i])
            assert (observation.tolist(), reward) == (observations[i].tolist(), rewards[i])


@pytest.mark.parametrize("make", [random_hub, random_site])
def test_sixteen_slices_keep_the_physics_and_the_bound_and_fit_the_kernel(make, thorough):
    for seed in range(400 if thorough else 15):
        hub, rng = make(random.Random(seed)), np.random.default_rng(seed)
        env = HubEnv(hub, "test", **CURVE, slices=16, indexed=seed % 2 == 0)
        plan, shape = solve(hub, only(hub)), (only(hub).steps, len(env.action_names))
        for reach in (0.2, 1):
            actions = rng.uniform(-reach, reach, shape)
            cost, schedule, infos = play_in(env, only(hub), actions)
            check_physics(hub, only(hub), schedule, cost, turnover(infos))
            assert cost >= plan.bound - 1e-7 * turnover(infos) - rounding(hub, plan.schedule)
        env.reset(seed=0)
        for action in actions:
            env.step(action)
            record = env.simulator._memory.view(RECORD)[0]
            assert record["hinges"][: record["flows"]].max(initial=0) <= HINGES
            assert record["pieces"] <= PIECES
