"""Seeded mistakes in real hub files, and all that a user does with a hub that loads."""

import copy
import datetime as dt
import json
import math
import random
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import hubenv
from hubenv import HubEnv, HubError
from hubenv.checks.summary import summarise
from hubenv.devices.base import KINDS
from hubenv.presets import PRESETS
from hubenv.series.settings import NamedSeries, Series
from hubenv_oracle import solve

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests/released"
FILES = [
    *PRESETS.values(),
    *sorted(ROOT.glob("examples/*.toml")),
    ROOT / "experiments/hubenv_experiments/cli/starter.toml",
    Path(__file__).with_name("site.toml"),
    *[RELEASED / "hub.toml"] * 6,  # It has every released kind of device, and a dated table.
]
NUMBERS = [
    *(0, 0.0, -0.0, 1, -1, 2, 0.5, 7, 24, 48, 1440, 1 - 1e-16, 1e-3, 1e3, 1e6, 10**6, 1e9, 1e12),
    *(1e15, -1e15, 1e16, 1e100, 1e308, -1e308, 2**63, 10**400, 1e-6, 1e-9, 1e-15, 1e-30, 1e-200),
    *(5e-324, math.nan, math.inf, -math.inf),
]
NAMES = [
    *("", " ", ".", "a.b", "a\nb", "\0", "é☃", "x" * 300, "%s{0}", "$\\x$", "~nobody-at-all/x"),
    *("unserved", "surplus", "other", "named", "self", "cls", "kind", "file", "data", "series"),
    *("steps_left", "time", "none", "carbon", "missed", "electricity", "heat", "gas", "UTC+99"),
    *(
        "0-24",
        "22-6",
        "sun",
        "feb",
        "2024-03-05",
        "0000-01-01..9999-12-31",
        "24:00",
        "\u0663-\u0667",
    ),
    *("agent", "exactly", "free", "fill", "skip", "utf-16", "hex", "kWh", "MW", "hub.toml"),
]
OTHERS = [
    *(True, False, [], {}, [[]], [{}], [1], ["a"], [[1, 2], [3, 4]], {"other": 1}, {"a": {}}),
    *(dt.date(1, 1, 1), dt.date(9999, 12, 31), dt.date(2024, 3, 5), dt.time(13, 0)),
    dt.datetime(2024, 3, 5, 12, tzinfo=dt.UTC),
]
SCRAPS = [*"[]{}\"'=,.#\\\n\r\t\0-_e9", '"""', "[[", "\ufeff", "\u2028", "nan", "0x", "9" * 5000]


def toml_of(value):
    """Any value as inline TOML."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml_of(k)} = {toml_of(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_of, value)) + "]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    return str(value)


def places(tree, path=()):
    """Each table or list with one of its keys, and the path to it. A list gives only two."""
    for key in list(tree) if isinstance(tree, dict) else range(min(len(tree), 2)):
        yield tree, key, (*path, key)
        if isinstance(tree[key], dict | list):
            yield from places(tree[key], (*path, key))


def odd_value(rng, keys):
    table, key, _ = rng.choice(list(places(keys)))
    value = copy.deepcopy(rng.choice(rng.choice([NUMBERS, NUMBERS, NAMES, OTHERS, [table[key]]])))
    wrap = rng.choice([None] * 12 + ["series", "plus", "other", "list"])
    for _ in range(rng.choice([1, 1, 1, 3, 55, 100]) if wrap else 0):
        formula = {"series": 1} if wrap == "plus" else {}
        value = [value] if wrap == "list" else formula | {wrap: value}
    return value


def change_value(rng, keys):
    table, key, _ = rng.choice(list(places(keys)))
    table[key] = odd_value(rng, keys)


def change_number(rng, keys):
    numbers = [(t, k) for t, k, _ in places(keys) if isinstance(t[k], int | float)]
    table, key = rng.choice(numbers or [(keys, "format")])
    table[key] = rng.choice(NUMBERS)


def stretch_numbers(rng, keys):
    """Numbers that are each allowed, but far apart, get past the loader to the solvers."""
    numbers = [
        (table, key)
        for table, key, path in places(keys)
        if len(path) > 2 and isinstance(table[key], int | float) and "efficiency" not in str(key)
    ]
    for table, key in rng.sample(numbers, min(len(numbers), 2)):
        table[key] = rng.choice([0, 5e-324, 1e-200, 1e-30, 1e-12, 1e-6, 1e6, 1e9, 1e12, 1e15])


def rename_or_remove(rng, keys):
    table, key, _ = rng.choice(list(places(keys)))
    value = table.pop(key)
    if isinstance(table, dict) and rng.random() < 0.5:
        table[rng.choice(NAMES)] = value


def add_key(rng, keys):
    """A key that the table could have."""
    tables = [(keys, hubenv.Hub), (keys.setdefault("series", {}), Series)]
    tables += [(keys.setdefault("penalties", {}), hubenv.hub.hub.Penalties)]
    for table, key, path in places(keys):
        if len(path) == 2 and isinstance(inner := table[key], dict):
            tables.append((inner, KINDS.get(str(inner.get("kind")), NamedSeries)))
    table, kind = rng.choice([each for each in tables if isinstance(each[0], dict)])
    table[rng.choice(list(kind.model_fields))] = odd_value(rng, keys)


def link_forecasts(rng, keys):
    """Series that forecast each other, often in a ring."""
    series = keys.get("series")
    names = (
        [k for k, v in series.items() if isinstance(v, dict)] if isinstance(series, dict) else []
    )
    ring = rng.sample(names, min(len(names), rng.randint(1, 3)))
    for name, other in zip(ring, ring[1:] + ring[:1], strict=True):
        series[name]["forecast"] = rng.choice([other, other, f"{name}.forecast", *NAMES[:5]])


def add_variant(rng, keys):
    paths = [[str(part) for part in path] for _, _, path in places(keys)]
    change = {
        ".".join(path[path[0] == "devices" and len(path) > 1 :]): odd_value(rng, keys)
        for path in rng.sample(paths, rng.randint(1, 2))
    }
    drop = [path[-1] for path in rng.sample(paths, 3) if path[:-1] == ["devices"]]
    keys["variants"] = {"odd": {"change": change, "drop": drop}}


def change_text(rng, text):
    lines, at = text.split("\n"), rng.randrange(len(text) + 1)
    first, second = rng.randrange(len(lines)), rng.randrange(len(lines))
    number = rng.choice(list(re.finditer(r"\d[\d._]*|\Z", text)))
    return rng.choice(
        [
            text[:at],
            text[:at] + rng.choice(SCRAPS) * rng.choice([1, 1, 2, 600]) + text[at:],
            text[:at] + text[at + rng.randint(1, 30) :],
            "\n".join(lines[:first] + lines[first + 1 :]),
            "\n".join([*lines[:first], lines[second], *lines[first:]]),
            text[: number.start()] + toml_of(rng.choice(NUMBERS)) + text[number.end() :],
        ]
    )


def mutated(seed):
    """The bytes of a hub file with one to three mistakes."""
    rng = random.Random(seed)
    text, times = rng.choice(FILES).read_text(encoding="utf-8"), rng.choice([1, 1, 2, 3])
    if rng.random() < 0.25:
        for _ in range(times):
            text = change_text(rng, text)
        return text.encode(rng.choice(["utf-8"] * 8 + ["utf-16", "utf-32", "cp1252"]), "replace")
    keys = tomllib.loads(text)
    changes = [change_value, rename_or_remove, link_forecasts, add_variant]
    for change in rng.choices(changes + [change_number, add_key, stretch_numbers] * 3, k=times):
        change(rng, keys)
    return "\n".join(f"{toml_of(k)} = {toml_of(v)}" for k, v in keys.items()).encode()


def use(hub, seed=0):
    """Check, step and solve a hub. What comes out must be finite, and keep the bound."""
    json.dumps(summarise(hub), allow_nan=False)
    episode, rng = hub.episodes(hub.splits[-1])[0], np.random.default_rng(seed)
    costs = []
    for mode in ("power", "value"):
        env = HubEnv(hub, episodes=[episode], action_mode=mode)
        observation, _ = env.reset(seed=0)
        rewards = []
        for _ in range(min(episode.steps, 48)):
            assert observation in env.observation_space
            observation, reward, *_ = env.step(rng.uniform(-1, 1, len(env.action_names)))
            rewards.append(reward)
        assert np.isfinite(rewards).all()
        costs += [-sum(rewards)] * (len(rewards) == episode.steps)
    plan = solve(hub, episode, time_limit=2)
    for cost in costs:
        assert cost >= plan.bound - 1e-6 * (1 + abs(cost)), f"{cost} beats the bound {plan.bound}"
    if plan.cost is not None:
        assert plan.bound <= plan.cost < math.inf
        assert np.isfinite(plan.actions).all()


def write_series(folder):
    """The files that the hubs name. Stanford's is a few made-up days under its headers."""
    shutil.copy(RELEASED / "series.csv", folder)
    shutil.copy(ROOT / "examples/car_park_sessions.csv", folder)
    sizes = {"Electricity_prices": 0.05, "carbon": 200, "Campus_KWH": 2e4}
    sizes |= {"HW_loads": 50, "CW_loads": 5e3}
    times, wave = pd.date_range("2016-09-07", periods=120, freq="h"), 2 + np.sin(np.arange(120) / 4)
    table = pd.DataFrame({name: size * wave / 2 for name, size in sizes.items()}, times)
    table.to_csv(folder / "jlInput.csv", index_label="time")
    pd.DataFrame({"price": wave / 20}, times).to_csv(
        folder / "made-up-prices.csv", index_label="time"
    )


def outcome(seed, folder):
    """How far the mutated file gets, beside `write_series`. Any error but ours is raised."""
    (path := folder / "hub.toml").write_bytes(mutated(seed))
    reached = "refused at load"
    try:
        hub = hubenv.load(path)
        hub = hubenv.load(f"{path}:odd") if "odd" in hub.variants else hub
        reached = "refused in use"
        use(hub, seed)
    except HubError:
        return reached
    return "used"
