import gymnasium as gym
import numpy as np
import pytest

from hubenv import Hub, HubEnv, HubError, HubVectorEnv
from hubenv.wrappers import ConstraintCost, VectorConstraintCost

# The grid is 2 kW short in the second of two steps.
SHORT = Hub(
    episode_steps=2,
    devices={
        "grid": {"kind": "supply", "carrier": "electricity", "price": 0.5, "max_kw": 4},
        "load": {"kind": "demand", "carrier": "electricity", "power_kw": [3, 6]},
    },
)


@pytest.mark.parametrize(
    ("mode", "rewards", "costs"),
    [("NextStep", [-1.5, -2, 0], [0, 2, 0]), ("SameStep", [-1.5, -2, -1.5], [0, 2, 0])],
)
def test_the_shortfall_moves_from_the_reward_to_the_cost(mode, rewards, costs):
    envs = VectorConstraintCost(HubVectorEnv(3, SHORT, autoreset_mode=mode))
    envs.reset(seed=0)
    steps = [envs.step(np.zeros((3, 1))) for _ in range(3)]
    assert [step[1][2] for step in steps] == pytest.approx(rewards)
    assert [step[4]["cost"][2] for step in steps] == pytest.approx(costs)
    last = steps[1][4]["final_info"] if mode == "SameStep" else steps[1][4]
    assert last["cost"] == pytest.approx([2] * 3)
    assert last["total_cost"] == pytest.approx([2 + 2 * SHORT.prices.unserved] * 3)
    each = gym.wrappers.vector.DictInfoToList(envs).step(np.zeros((3, 1)))[4]
    assert {"cost", "total_cost", "violation_kwh"} <= each[0].keys()


def test_mistakes():
    with pytest.raises(HubError, match="takes VectorConstraintCost"):
        ConstraintCost(HubVectorEnv(2, SHORT))
    with pytest.raises(HubError, match="Use ConstraintCost"):
        VectorConstraintCost(HubEnv(SHORT))
    with pytest.raises(HubError, match="no longer money"):
        VectorConstraintCost(VectorConstraintCost(HubVectorEnv(2, SHORT)))
    with pytest.raises(HubError, match="Did you mean 'co2_kg'"):
        VectorConstraintCost(HubVectorEnv(2, SHORT), constraint="co2")
