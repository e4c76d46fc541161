import pytest

import hubenv
from hubenv import HubError
from hubenv_oracle import solve
from small_hubs import battery, grid, hub_of, load, only

FILE = """
episode_steps = 2
devices.grid = { kind = "supply", carrier = "electricity", price = [0.1, 0.3] }
devices.house = { kind = "demand", carrier = "electricity", power_kw = 10 }
devices.battery = { kind = "storage", carrier = "electricity", capacity_kwh = 10 }
variants.bare.drop = ["battery"]
variants.small.change = { battery.capacity_kwh = 5 }
"""


def shop():
    return hub_of(2, grid=grid([0.1, 0.3]), house=load(10), battery=battery(max_charge_kw=2))


def optimum(hub):
    return solve(hub, only(hub)).cost


@pytest.mark.parametrize(
    ("edit", "cost"),
    [
        ({}, 3.6),
        ({"drop": ["battery"]}, 4),
        ({"drop": "battery"}, 4),
        ({"change": {"battery.max_charge_kw": 5}}, 3),
        ({"change": {"devices.battery.max_charge_kw": None}}, 2),
        ({"change": {"second": battery(3)}}, 3),
        ({"change": {"carbon_price": 1, "grid.co2_kg_per_kwh": 0.1}}, 5.6),
    ],
)
def test_a_variant_is_a_new_hub(edit, cost):
    hub = shop()
    assert optimum(hub.variant(**edit)) == pytest.approx(cost)
    assert optimum(hub) == pytest.approx(3.6)


def test_a_file_names_its_variants(tmp_path):
    (path := tmp_path / "shop.toml").write_text(FILE)
    assert optimum(hubenv.load(f"{path}:bare")) == pytest.approx(4)
    small = hubenv.load(path).variant("small")
    assert (small.name, optimum(small)) == ("shop:small", pytest.approx(3))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"name": "bare"}, "has no variant 'bare'"),
        ({"drop": ["batery"]}, "Did you mean 'battery'"),
        ({"change": {"batery.capacity_kwh": 1}}, "Did you mean 'battery'"),
        ({"change": {"battery.capacity": 1}}, "Did you mean 'capacity_kwh'"),
        ({"change": {"battery.capacity_kwh": -1}}, "must be 0 or more"),
        ({"drop": ["grid"]}, "nothing can supply 'electricity'"),
    ],
)
def test_a_wrong_edit_is_refused(edit, message):
    with pytest.raises(HubError, match=message):
        shop().variant(**edit)


@pytest.mark.parametrize(
    ("key", "lost"),
    [
        ("grid.price.other", "0-1"),
        ("penalties.unserved", "missed"),
        ("series.seed", "kw"),
    ],
)
def test_an_unquoted_dotted_key_never_drops_its_neighbours(tmp_path, key, lost):
    text = FILE.replace("[0.1, 0.3]", '{ "0-1" = 0.1, other = 0.3 }')
    text += "penalties.missed = 7\nseries.kw.values = [1, 2]\n"
    text += f'variants.bare_key.change.{key} = 5\nvariants.quoted.change."{key}" = 5\n'
    (path := tmp_path / "shop.toml").write_text(text)
    with pytest.raises(HubError, match=f"drop its '{lost}'.* quotes: \"{key}\""):
        hubenv.load(f"{path}:bare_key")
    assert hubenv.load(f"{path}:quoted").prices.missed == 7


def test_a_refused_table_says_how_to_replace_the_whole_of_it():
    hub = shop().variant(change={"grid.price": {"0-1": 0.1, "other": 0.3}})
    tariff = {"0-7": 0.2, "other": 0.4}
    with pytest.raises(HubError, match=r'To replace it all: "grid\.price" = '):
        hub.variant(change={"grid": {"price": tariff}})
    assert hub.variant(change={"grid.price": tariff}).devices["grid"].price.other == 0.4
