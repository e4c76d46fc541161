import numpy as np
import pandas as pd
import pytest

import hubenv
from hubenv_agents import PPOSettings, train

BATTERY = """
format = 1
name = "two-price"
episode_steps = 8

[devices.grid]
kind = "supply"
carrier = "electricity"
price = {prices}

[devices.house]
kind = "demand"
carrier = "electricity"
power_kw = {power}
"""
STORE = """
[devices.{store}]
kind = "storage"
carrier = "electricity"
capacity_kwh = {capacity}
initial_kwh = {initial}
max_charge_kw = {power}
max_discharge_kw = {power}
charge_efficiency = 0.95
final = "{final}"
"""


@pytest.fixture(scope="session")
def battery_hub(tmp_path_factory):
    """Makes a hub of one episode: a battery under prices that switch between two levels."""

    def make(size=1.0, money=1.0, store="battery", final="at_least"):
        prices = [money * price for price in (0.1, 0.1, 0.3, 0.3, 0.1, 0.3, 0.1, 0.1)]
        text = BATTERY.format(prices=prices, power=5 * size)
        if store:
            text += STORE.format(
                store=store, capacity=10 * size, initial=2 * size, power=5 * size, final=final
            )
        path = tmp_path_factory.mktemp("hub") / "hub.toml"
        path.write_text(text)
        return hubenv.load(path)

    return make


@pytest.fixture(scope="session")
def dated_hub(tmp_path_factory):
    """Makes a hub of 40 dated days. `test_factor` changes the last 10, which are the test split."""

    def make(test_factor=1.0):
        folder = tmp_path_factory.mktemp("dated")
        rng = np.random.default_rng(0)
        time = pd.date_range("2024-01-01", periods=40 * 24, freq="h", tz="UTC")
        table = pd.DataFrame(
            {"price": rng.uniform(0.1, 0.4, len(time)), "load": rng.uniform(2, 6, len(time))},
            index=pd.Index(time.strftime("%Y-%m-%dT%H:%M+00:00"), name="time"),
        )
        table.iloc[30 * 24 :] *= test_factor
        table.to_csv(folder / "series.csv")
        text = BATTERY.format(prices='"price"', power='"load"').replace(
            "episode_steps = 8", '[series]\nfile = "series.csv"\ntest_from = "2024-01-31"'
        )
        text += STORE.format(store="battery", capacity=10, initial=2, power=5, final="at_least")
        (folder / "hub.toml").write_text(text)
        return hubenv.load(folder / "hub.toml")

    return make


@pytest.fixture(scope="session")
def brief():
    """Settings for tests that need a trained policy but not a good one."""
    return PPOSettings(steps=768, envs=8, hidden=(8,), augmented_steps=1500, checkpoints=2)


@pytest.fixture(scope="session")
def hub(battery_hub):
    return battery_hub()


@pytest.fixture(scope="session")
def policy(hub, brief):
    return train(hub, seed=3, settings=brief)


@pytest.fixture
def saved(policy, tmp_path):
    policy.save(tmp_path / "policy")
    return tmp_path / "policy"


@pytest.fixture(scope="session")
def observations(policy):
    shape = (50, len(policy.interface.observations))
    return np.random.default_rng(0).normal(size=shape).astype(np.float32)
