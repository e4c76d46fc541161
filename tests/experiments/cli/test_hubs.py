import pytest


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        (["--drop", "battery"], 8),
        (["--set", "battery.capacity_kwh=20"], 4),
        (["--set", "grid.price=[1, 1, 1, 1]", "--set", "lights.power_kw = 1"], 4),
        (["--set", "grid.price={ 0-2 = 0.1, other = 0.2 }"], 5),
        (["--set", "grid.price="], 0),
        (["--set", "battery.final=free", "--set", "battery.initial_kwh=10"], 5),
    ],
)
def test_a_hub_is_changed_without_copying_its_file(hubenv, shop, options, cost):
    assert hubenv.json("solve", shop(), *options)["cost"] == pytest.approx(cost)
    assert hubenv.json("evaluate", shop(), "idle", *options)["optimum"] == pytest.approx(cost)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--drop", "batery"], "Did you mean 'battery'?"),
        (["--set", "battery"], "is not KEY=VALUE"),
        (["--set", "grid.price=[1,"], "the value of grid.price is not valid TOML"),
    ],
)
def test_a_wrong_change_is_a_mistake(hubenv, shop, options, message):
    assert message in hubenv.mistake("check", shop(), *options)


@pytest.mark.parametrize(
    "hub",
    [
        ["village", "--set", "battery.capacity_kwh=50"],
        ["village:as-printed", "--set", "battery.capacity_kwh=50"],
    ],
)
def test_a_saved_policy_is_scored_on_a_changed_hub_as_its_refusal_advises(hubenv, hub):
    command = ["evaluate", *hub, "pretrained", "--episodes", "1"]
    assert "--keep-scaling" in hubenv.mistake(*command)
    assert hubenv.json(*command, "--keep-scaling")["policies"][0]["captured"] > 0
