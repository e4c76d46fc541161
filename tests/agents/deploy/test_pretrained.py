import pytest

import hubenv
from hubenv_agents import load_policy
from hubenv_oracle import evaluate
from small_hubs import grid, hub_of, load


@pytest.mark.parametrize("name", hubenv.list_presets())
def test_each_preset_has_a_policy_that_fits_and_saves_most_of_what_can_be_saved(name):
    hub = hubenv.load(name)
    policy = load_policy("pretrained", hub)
    assert (policy.record.agent, policy.record.seed) == ("best", 0)
    assert evaluate(hub, policy, "validation", episodes=12).captured > 0.7


def test_another_hub_is_told_to_train_its_own():
    with pytest.raises(hubenv.HubError, match=r"no pretrained policy .* --agent best"):
        load_policy("pretrained", hub_of(1, grid=grid(), house=load(1)))
    with pytest.raises(hubenv.HubError, match="does not fit"):
        load_policy("pretrained", hubenv.load("village").variant(drop=["battery"]))
