"""What users' files and published numbers rely on. Fix the code, never these files."""

import json
import runpy
from pathlib import Path

import pytest

import hubenv
from hubenv.devices.base import KINDS
from promises import check_promises

HERE = Path(__file__).parent
RECORDING = runpy.run_path(str(HERE / "recording.py"))
EXPECTED = json.loads((HERE / "expected.json").read_text())
TRAJECTORIES = {key for key in EXPECTED if key.startswith("hubenv/")}


@pytest.mark.parametrize("name", RECORDING["HUBS"])
def test_a_format_1_hub_keeps_its_optimum_and_idle_cost(name):
    assert RECORDING["idle_and_optimum"](name) == pytest.approx(EXPECTED[name], rel=1e-6)


def test_the_hub_has_every_kind_of_format_1_and_keeps_the_promises():
    hub = hubenv.load(HERE / "hub.toml")
    kinds = {device.kind for device in hub.devices.values()}
    assert len(kinds) == 12
    assert kinds <= KINDS.keys()
    assert check_promises(hub, hub.episodes("test")[0], tries=1).penalty_cost == 0


def test_every_environment_id_has_its_trajectories():
    assert {f"{name} {mode}" for name in RECORDING["IDS"] for mode in RECORDING["MODES"]} == (
        TRAJECTORIES
    )


@pytest.mark.parametrize("key", sorted(TRAJECTORIES))
def test_a_seeded_episode_runs_as_it_did(key, request):
    if RECORDING["is_real"](key.split()[0]):
        request.getfixturevalue("shared")
    found, expected = RECORDING["trajectory"](*key.split()), EXPECTED[key]
    for part in ("episode", "actions", "present"):
        assert found[part] == expected[part]
    largest = max(map(abs, expected["rewards"]))
    assert found["rewards"] == pytest.approx(expected["rewards"], abs=1e-5 * largest)
    assert found["middle"] == pytest.approx(expected["middle"], abs=1e-4)
    assert found["sums"] == pytest.approx(expected["sums"], abs=1e-3)


def test_a_format_1_policy_still_loads_and_costs_the_same():
    found = RECORDING["policy_costs"]()
    assert found == pytest.approx(EXPECTED["policy"], rel=1e-5)
    assert found["idle"] == pytest.approx(5 * (5 * 0.1 + 3 * 0.3))
    assert found["idle"] - found["cost"] > 0.98 * (found["idle"] - found["optimum"])


@pytest.mark.parametrize(("name", "version"), RECORDING["POLICIES"].items())
def test_a_policy_of_each_format_still_loads_and_costs_the_same(name, version):
    assert json.loads((HERE / name / "policy.json").read_text())["format"] == version
    found = RECORDING["policy_costs"](name, "continuous/hub.toml:simple")
    assert found == pytest.approx(EXPECTED[name], rel=1e-5)
    assert found["idle"] - found["cost"] > 0.9 * (found["idle"] - found["optimum"])


def test_the_continuous_hub_keeps_the_promises():
    hub = hubenv.load(HERE / "continuous/hub.toml")
    assert check_promises(hub, hub.episodes("test")[0], tries=1).unserved_kwh == 0


def test_the_first_releases_best_still_loads_and_costs_the_same():
    """The figure is what release 0.1.0 gives."""
    from hubenv_agents import load_policy
    from hubenv_oracle import rollout

    hub = hubenv.load("village")
    table = rollout(hub, load_policy(HERE / "best-village", hub), hub.episodes("test")[:10])
    assert table["cost"].sum() == pytest.approx(-11.671196017930491, rel=1e-6)
