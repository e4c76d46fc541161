import pytest

COMMANDS = [("check",), ("check", "--json"), ("solve",), ("evaluate", "idle")]
WRONG_FILES = {
    "unknown key": (
        [("capacity_kwh", "capacity_kw")],
        ["devices.battery.capacity_kw", "'capacity_kwh'"],
    ),
    "negative capacity": (
        [("capacity_kwh = 10", "capacity_kwh = -10")],
        ["devices.battery.capacity_kwh", "-10"],
    ),
    "initial level above capacity": (
        [("capacity_kwh = 10", "capacity_kwh = 10\ninitial_kwh = 12")],
        ["devices.battery", "initial_kwh", "capacity_kwh"],
    ),
    "missing column": (
        [
            ("[devices.grid]", '[series]\nfile = "site.csv"\n\n[devices.grid]'),
            ("[0.1, 0.1, 0.3, 0.3]", '"prize"'),
        ],
        ["devices.grid.price", "'prize'", "'price'"],
    ),
    "demand that nothing supplies": (
        [('carrier = "electricity"\npower_kw', 'carrier = "heat"\npower_kw')],
        ["devices.lights", "heat"],
    ),
    "not TOML": ([("power_kw = 10", "power_kw = ")], ["TOML", "line 15"]),
}


def test_reports_what_was_read(hubenv, shop):
    summary = hubenv.json("check", shop())
    assert (summary["name"], summary["episode_steps"]) == ("shop", 4)
    assert [device["name"] for device in summary["devices"]] == ["grid", "lights", "battery"]

    assert ["battery", "storage", "electricity"] in hubenv.rows("check", shop())
    assert "4 steps of 60 minutes" in hubenv.text("check", shop())


def test_reports_a_sites_series_and_splits(hubenv, shared):
    text = hubenv.text("check", shared / "sites/campus/hub.toml")
    assert "test 365" in text
    assert "price_usd_per_kwh" in text


@pytest.mark.parametrize("command", COMMANDS, ids=" ".join)
@pytest.mark.parametrize("fault", WRONG_FILES)
def test_a_wrong_file_gets_one_line_that_names_it_and_the_key(hubenv, shop, fault, command):
    swaps, words = WRONG_FILES[fault]
    path = shop(*swaps)
    hours = (f"2024-01-{1 + hour // 24:02} {hour % 24:02}:00,0.1\n" for hour in range(240))
    path.with_name("site.csv").write_text("time,price\n" + "".join(hours))

    message = hubenv.mistake(command[0], path, *command[1:])
    assert len(message.splitlines()) == 1
    for word in (str(path), *words):
        assert word in message


def test_a_misspelt_preset_gets_the_nearest_name(hubenv):
    assert "'village'" in hubenv.mistake("check", "vilage")


@pytest.mark.parametrize("command", [("check",), ("solve",), ("evaluate", "idle")], ids=" ".join)
def test_names_are_never_markup_or_terminal_codes(hubenv, shop, command):
    path = shop(('"shop"', r'"[/bold]:smile:\u001b[2J"'), ("EUR", "[red]"))
    text = hubenv.text(command[0], path, *command[1:])
    assert r"[/bold]:smile:\x1b[2J" in text
    assert "[red]" in text
    assert "\x1b" not in text


def test_names_stay_plain_in_tables_and_errors(hubenv, shop):
    renamed = ("devices.battery", 'devices."[/b]store"')
    assert ["[/b]store", "storage", "electricity"] in hubenv.rows("check", shop(renamed))
    assert "[/b]store" in hubenv.mistake("check", shop(renamed, ("_kwh = 10", "_kwh = -1")))


def test_shows_a_forecasts_mean_error(hubenv, shop):
    table = '[series.load]\nfile = "site.csv"\nforecast = "guess"\n\n[devices.grid]'
    path = shop(("[devices.grid]", table), ("power_kw = 10", 'power_kw = "load"'))
    hours = (f"2024-01-{1 + h // 24:02} {h % 24:02}:00,10,{9 + h % 2 * 3}\n" for h in range(240))
    path.with_name("site.csv").write_text("time,load,guess\n" + "".join(hours))
    assert "Forecast of load: mean absolute error 1.5 kW" in hubenv.text("check", path)
