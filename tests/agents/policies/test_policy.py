import subprocess
import sys

import numpy as np
import pytest

from hubenv import HubError
from hubenv_agents import load_policy
from hubenv_oracle import evaluate


def test_a_reloaded_policy_acts_and_scores_the_same(hub, policy, saved, observations):
    loaded = load_policy(saved, hub)
    np.testing.assert_array_equal(loaded(observations), policy(observations))
    assert loaded.record == policy.record
    assert loaded.env_options["action_mode"] == "value"
    assert evaluate(hub, loaded).cost == evaluate(hub, policy).cost


def test_a_batch_gives_each_rows_own_action(policy, observations):
    actions = policy(observations)
    assert actions.dtype == np.float32
    np.testing.assert_array_equal(actions, [policy(row) for row in observations])


def test_bad_observations_are_refused(policy, observations):
    with pytest.raises(HubError, match=r"shape.*not \(3,\)"):
        policy(np.zeros(3))
    broken = observations.copy()
    broken[4, 2] = np.nan
    with pytest.raises(HubError, match="not a finite number") as error:
        policy(broken)
    assert policy.interface.observations[2].name in str(error.value)


def test_loading_and_acting_need_neither_torch_nor_a_solver_nor_pickle(saved):
    script = """
import sys, hubenv_agents
sys.addaudithook(lambda event, _: event == "pickle.find_class" and sys.exit("unpickled"))
policy = hubenv_agents.load_policy(sys.argv[1])
policy([0.0] * len(policy.interface.observations))
print(sorted({"torch", "stable_baselines3", "pulp"} & set(sys.modules)))
"""
    result = subprocess.run([sys.executable, "-c", script, saved], capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("[]\n", "")
