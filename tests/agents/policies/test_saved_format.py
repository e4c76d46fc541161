import hashlib
import json
import pickle

import numpy as np
import pytest
import safetensors.numpy

from hubenv import HubError
from hubenv_agents import load_policy


def edit_record(folder, change):
    document = json.loads((folder / "policy.json").read_text())
    change(document)
    (folder / "policy.json").write_text(json.dumps(document))


def replace_weights(folder, data):
    """With a matching checksum, so that the checks behind it are reached."""
    (folder / "weights.safetensors").write_bytes(data)
    edit_record(folder, lambda d: d["network"].update(sha256=hashlib.sha256(data).hexdigest()))


def test_the_folder_says_how_the_policy_was_made(saved, policy):
    assert sorted(path.name for path in saved.iterdir()) == ["policy.json", "weights.safetensors"]
    text = (saved / "policy.json").read_text()
    document = json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))
    assert (document["format"], document["agent"], document["seed"]) == (1, "ppo", 3)
    assert document["hub"]["name"] == "two-price"
    assert document["interface"] == policy.interface.model_dump(mode="json")
    assert document["settings"]["steps"] == 768
    assert document["versions"]["numpy"] == np.__version__


def test_unknown_keys_are_ignored(saved, policy):
    edit_record(saved, lambda d: d.update(comment="from a later release"))
    assert load_policy(saved).record == policy.record


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(format=4, network=None), "format 4.*Upgrade"),
        (lambda d: d.update(format="1"), "'format' must be a whole number"),
        (lambda d: d.pop("interface"), "key 'interface'"),
        (lambda d: d["interface"].update(action_mode="speed"), "interface.*action_mode.*speed"),
        (lambda d: d["interface"]["observations"].pop(), "layer 0 is given"),
        (lambda d: d["interface"]["actions"].append(d["interface"]["actions"][0]), "2 actions"),
        (lambda d: d["network"].update(activations=["gelu", "clip"]), "'gelu'.*Upgrade"),
        (lambda d: d["network"]["activations"].append("tanh"), "layer 2 is missing"),
        (lambda d: d["network"]["activations"].pop(), "no layer for the tensor 'layers.1.bias'"),
    ],
)
def test_a_wrong_record_is_named(saved, change, message):
    edit_record(saved, change)
    with pytest.raises(HubError, match=message):
        load_policy(saved)


@pytest.mark.parametrize("name", ["policy.json", "weights.safetensors"])
def test_a_cut_or_missing_file_is_named(saved, name):
    for data in ((saved / name).read_bytes()[:-9], b"", b"\xff\xfe\x00", b"[]"):
        (saved / name).write_bytes(data)
        with pytest.raises(HubError, match=f"{name} is damaged"):
            load_policy(saved)
    (saved / name).unlink()
    with pytest.raises(HubError, match=f"has no {name}"):
        load_policy(saved)


def test_one_changed_bit_of_a_weight_is_noticed(saved):
    data = bytearray((saved / "weights.safetensors").read_bytes())
    data[-4] ^= 1
    (saved / "weights.safetensors").write_bytes(data)
    with pytest.raises(HubError, match="checksum"):
        load_policy(saved)


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d["interface"]["observations"][-1].update(scale=1.2345),
        lambda d: d["network"]["activations"].__setitem__(0, "clip"),
    ],
)
def test_a_changed_record_that_would_still_run_is_noticed(saved, change):
    edit_record(saved, change)
    with pytest.raises(HubError, match=r"policy\.json is damaged: its 'interface' or 'network'"):
        load_policy(saved)


def test_weights_must_be_finite_safetensors(saved):
    tensors = safetensors.numpy.load_file(saved / "weights.safetensors")
    replace_weights(saved, pickle.dumps(tensors))
    with pytest.raises(HubError, match="not a safetensors file"):
        load_policy(saved)
    tensors["layers.1.bias"] = np.full(1, np.nan, dtype=np.float32)
    replace_weights(saved, safetensors.numpy.save(tensors))
    with pytest.raises(HubError, match="layer 1 holds values that are not finite"):
        load_policy(saved)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d["network"]["wiring"].update(members=[1]), "wiring is out of range"),
        (lambda d: d["network"]["wiring"]["context"].pop(), "layer 1 is given"),
        (lambda d: d["network"]["wiring"]["context"].reverse(), "has been changed"),
        (lambda d: d["network"].pop("wiring"), "key 'network.wiring'"),
    ],
)
def test_a_control_network_is_format_3_and_its_wiring_is_checked(tmp_path, change, message):
    load_policy("pretrained", "village").save(tmp_path)
    assert json.loads((tmp_path / "policy.json").read_text())["format"] == 3
    edit_record(tmp_path, change)
    with pytest.raises(HubError, match=message):
        load_policy(tmp_path)
