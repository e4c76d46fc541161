import pytest

from hubenv import HubError
from hubenv_agents import load_policy
from hubenv_oracle import evaluate


def test_a_hub_with_other_devices_is_refused_by_name(battery_hub, saved):
    other = battery_hub(store="flywheel")
    with pytest.raises(HubError, match=r"does not fit.*flywheel"):
        load_policy(saved, other)
    with pytest.raises(HubError, match="flywheel"):
        evaluate(other, load_policy(saved))


def test_a_hub_with_the_same_layout_but_another_scale_is_refused(battery_hub, saved):
    with pytest.raises(HubError, match=r"does not fit.*scal"):
        load_policy(saved, battery_hub(money=100))


def test_what_is_not_a_policy_is_explained(hub, saved, tmp_path):
    (tmp_path / "model.zip").write_bytes(b"PK")
    for source, message in [
        ("idel", "Did you mean 'idle'"),
        (tmp_path / "absent", "neither a folder nor a built-in"),
        (tmp_path, "has no policy.json"),
        (saved / "policy.json", "Give its folder"),
        (tmp_path / "model.zip", "can run code"),
    ]:
        with pytest.raises(HubError, match=message):
            load_policy(source, hub)


def test_a_built_in_needs_a_hub():
    with pytest.raises(HubError, match="needs a hub"):
        load_policy("idle")
