import pickle

import pytest

import hubenv
from hubenv import Hub, HubError
from hubenv.checks.summary import summarise
from hubenv.devices import Demand, Supply
from small_hubs import engine, grid, hub_of, load

GOOD = """
format = 1
episode_steps = 2

[devices.grid]
kind = "supply"
carrier = "electricity"
price = [0.1, 0.2]

[devices.house]
kind = "demand"
carrier = 'electricity'
power_kw = 3

[devices.battery]
kind = "storage"
carrier = "electricity"
capacity_kwh = 10
initial_kwh = 5
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("capacity_kwh", "capacity_kw", r"battery\.capacity_kw: unknown key.*'capacity_kwh'"),
        ("episode_steps", "episode_step", r"episode_step: unknown key.*'episode_steps'"),
        ("kwh = 10", "kwh = -10", r"battery\.capacity_kwh: must be 0 or more, but is -10"),
        ("kwh = 10", "kwh = nan", r"battery\.capacity_kwh: must be a number"),
        ("kwh = 10", "kwh = true", r"battery\.capacity_kwh: must be a number"),
        ("kwh = 5", "kwh = 11", r"battery\.initial_kwh: 11 is above capacity_kwh \(10\)"),
        ("kwh = 5", "kwh = 5\nfinal_kwh = 12", r"battery\.final_kwh: .* too high"),
        ("kwh = 5", "kwh = 5\nmin_kwh = [0, 11]", r"min_kwh: is above capacity_kwh at step 2"),
        ("kwh = 5", "kwh = 5\ncharge_efficiency = 95", r"charge_efficiency: must be a fraction"),
        ("kwh = 5", "kwh = 5\nfinal = 'full'", r"battery\.final: must be 'at_least'"),
        ("power_kw = 3", "power_kw = 'load'", r"house\.power_kw: there is no series 'load'"),
        ("power_kw = 3", "", r"house\.power_kw: this key is required"),
        ("'electricity'", "'heat'", r"house\.carrier: nothing can supply 'heat'"),
        ("'electricity'", "'electricty'", r"Did you mean 'electricity'"),
        ('"storage"', '"storrage"', r"battery\.kind: unknown kind.*'storage'"),
        ("[0.1, 0.2]", "[0.1, 0.2, 0.3]", r"grid\.price: has 3 values, but an episode has 2"),
        ("[0.1, 0.2]", "[0.1, 'x']", r"grid\.price: value 2 must be a number"),
        ("[0.1, 0.2]", "0.1\nmax_sell_kw = 4", r"max_sell_kw: has no effect without sell_price"),
        ("format = 1", "format = 2", "Upgrade hubenv"),
        ("format = 1", "step_minutes = 7", "step_minutes: a day is not"),
        ("format = 1", "format = ", r"not valid TOML.*line 2"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_key(tmp_path, old, new, message):
    path = tmp_path / "mine.toml"
    path.write_text(GOOD.replace(old, new))
    with pytest.raises(HubError, match=rf"mine\.toml: .*{message}"):
        hubenv.load(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_the_same_hub(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_text(GOOD)
    plain = hubenv.load(path)
    path.write_text(GOOD, encoding=encoding, newline="\r\n")
    assert hubenv.load(path) == plain


def test_a_missing_hub_suggests_a_preset(tmp_path):
    with pytest.raises(HubError, match="Did you mean 'village'"):
        hubenv.load("vilage")
    with pytest.raises(HubError, match="is a folder"):
        hubenv.load(tmp_path)


def test_a_hub_from_classes_equals_one_from_tables():
    devices = {
        "grid": Supply(carrier="electricity", price=0.1),
        "house": Demand(carrier="electricity", power_kw=[1, 2]),
    }
    assert Hub(episode_steps=2, devices=devices) == hub_of(2, grid=grid(), house=load([1, 2]))


@pytest.mark.parametrize("name", hubenv.list_presets())
def test_a_hub_survives_json_and_pickle(name):
    hub = hubenv.load(name)
    assert Hub(**hub.model_dump(mode="json")) == hub == pickle.loads(pickle.dumps(hub))


def test_a_changed_copy_does_not_keep_the_old_data():
    hub = hub_of(2, grid=grid(), house=load(1))
    assert hub.model_copy(update={"episode_steps": 5}).episodes("test")[0].steps == 5


def test_a_converter_that_nothing_feeds_is_warned_of():
    warnings = summarise(hub_of(1, grid=grid(), house=load(1), engine=engine()))["warnings"]
    assert warnings == ["nothing supplies 'gas', so engine cannot use it."]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("carbon_price = 0,3", r"decimal point and no comma: 0\.3"),
        ("name = \u201cshop\u201d", "curly quotes"),
        ("carbon_price =\u00a00.3", "no-break space"),
        ("carbon_price = \u22120.3", "plain minus"),
        (r'series.file = "data\new\test.csv"', r"series\.file: .*backslash.*single quotes"),
    ],
)
def test_a_word_processors_or_a_locales_habit_is_named(tmp_path, line, cause):
    path = tmp_path / "hub.toml"
    path.write_text(f'{line}\n[devices.grid]\nkind = "supply"\ncarrier = "e"\n', encoding="utf-8")
    with pytest.raises(HubError, match=cause):
        hubenv.load(path)


def test_a_users_file_with_a_real_benchmarks_name_is_still_theirs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trondheim").write_text('[devices.grid]\nkind = "supply"\ncarrier = "heat"\n')
    assert hubenv.load("trondheim").carriers == ("heat",)
