"""Every hub file gives a hub that can be used, or a `HubError`. `--thorough` tries many more."""

import math
from collections import Counter

import pytest

import hubenv
from hubenv import HubEnv, HubError
from hubenv.checks.precision import explained
from hubenv.devices import Supply
from hubenv_oracle import solve
from mutated_hubs import outcome, use, write_series
from small_hubs import battery, engine, gas, grid, hub_of, load, only, site_table, steps_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

GRID = '\n[devices.grid]\nkind = "supply"\ncarrier = "e"\nprice = "price"\n'
TASK = {"kind": "task", "carrier": "electricity", "power_kw": 1, "duration_hours": 1}


def test_mutated_files_give_a_usable_hub_or_our_error(tmp_path, thorough):
    write_series(tmp_path)
    reached = Counter()
    for seed in range(4000 if thorough else 100):
        try:
            reached[outcome(seed, tmp_path)] += 1
        except Exception as error:
            error.add_note(f"The file is mutated_hubs.mutated({seed}).")
            raise
    assert min(reached["used"], reached["refused at load"]) > 0.1 * reached.total()


BROKEN = {
    "deep lists": ("name = " + "[" * 5000 + "]" * 5000, "nest deeper"),
    "a key of many parts": ("a" + ".a . 'b'" * 20_000 + " = 1", "nest deeper"),
    "many long keys": ("".join(f"k{i}{'.a' * 60} = 1\n" for i in range(2000)), "has more keys"),
    "an integer past Python's digits": ("carbon_price = " + "9" * 5000, "larger than 1e"),
    "an integer past any float": (GRID + "max_kw = 1" + "0" * 400, r"max_kw: .* at most 1e"),
    "an integer too long to print": ("name = 0x" + "f" * 5000, r"name: .* at most 1e"),
    "an amount that overflows": ("carbon_price = 1e308" + GRID, r"carbon_price: .* at most 1e"),
    "an unknown user's home": ("series.file = '~nobody-at-all/a.csv'" + GRID, "no such file"),
    "a path that is too long": (f"series.file = '{'x' * 300}'" + GRID, "cannot be opened"),
    "a path with a null": ('series.file = "~a\\u0000"' + GRID, "control character"),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_what_breaks_the_parser_or_the_system_is_named(tmp_path, fault):
    text, message = BROKEN[fault]
    (tmp_path / "hub.toml").write_text(text)
    with pytest.raises(HubError, match=message):
        hubenv.load(tmp_path / "hub.toml")


def test_a_name_too_long_for_the_system_is_no_hub():
    with pytest.raises(HubError, match="no such hub file"):
        hubenv.load("x" * 300)


def test_a_variants_series_file_is_beside_the_hub_file(tmp_path):
    for name, price in (("a", 0.1), ("b", 0.2)):
        site_table(5).assign(price=price).to_csv(tmp_path / f"{name}.csv")
    text = "series.file = 'a.csv'\nvariants.b.change = { 'series.file' = 'b.csv' }" + GRID
    (tmp_path / "hub.toml").write_text(text)
    assert only(hubenv.load(f"{tmp_path}/hub.toml:b")).series["price"][0] == pytest.approx(0.2)


def test_odd_tables_from_python_are_refused():
    ring = {}
    ring["series"] = ring
    hub = hub_of(1, grid=grid())
    for make, message in [
        (lambda: hub_of(1, grid=grid(ring)), "nest deeper"),
        (lambda: hub.variant(change={"grid.price": ring}), "nest deeper"),
        (lambda: Supply(carrier="gas", price=ring), "formulas inside each other"),
        (lambda: Supply(carrier="gas", price=10**400), "at most 1e"),
        (lambda: hub_of(1, grid={**grid(), 7: 1}), "7: unknown key"),
        (lambda: HubEnv(hub, lookahead_hours=1e308, forecast="perfect"), "at most 1e"),
    ]:
        with pytest.raises(HubError, match=message):
            make()


@pytest.mark.parametrize("tiny", [5e-324, 1e-200, {"series": 1e-25, "times": 1e-25}])
def test_a_vanishing_size_or_ratio_counts_as_zero(tiny):
    for unit in (engine(max_input_kw=tiny, start_cost=1), engine(outputs={"electricity": tiny})):
        hub = hub_of(1, grid=grid(), gas=gas(), house=load(3), unit=unit)
        use(hub)
        assert solve(hub, only(hub)).cost == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"power_kw": 5e-324}, "power_kw: must be at least 1e-30"),
        ({"power_kw": 1e16}, "power_kw: must be a number of size at most"),
        ({"duration_hours": 0.25}, "not a whole number of steps"),
        ({"duration_hours": 1e15}, "does not fit"),
    ],
)
def test_a_task_of_an_absurd_size_is_refused(change, message):
    with pytest.raises(HubError, match=message):
        hub_of(500_000, grid=grid(), task=TASK | change)


def test_numbers_too_far_apart_for_the_solver_are_named():
    unit = engine(outputs={"electricity": 1e15, "heat": 1})
    hub = hub_of(2, grid=grid(), gas=gas(), house=load(3), unit=unit, battery=battery())
    with pytest.raises(HubError, match=r"far apart.*outputs\.electricity is 1e\+15.*gas\.price"):
        solve(hub, only(hub))


def test_a_solvers_failure_on_an_ordinary_hub_stays_our_fault():
    hub, failure = hub_of(1, grid=grid(max_kw=math.inf), house=load(3e6)), RuntimeError()
    assert explained(failure, hub, [only(hub)]) is failure


@pytest.mark.parametrize(("spike", "status"), [(1e3, "optimal"), (1e12, "unproven")])
def test_one_enormous_price_leaves_the_bound_true(spike, status):
    devices = {"grid": grid([0.1, 0.3, 0.1, 0.3]), "house": load(5), "battery": battery(5)}
    hub = hub_of(4, backstop=grid(spike), **devices)
    assert sum(info["cost"] for info in steps_of(hub, 1, -1, 1, -1)) == pytest.approx(2.0)
    plan = solve(hub, only(hub))
    assert plan.status == status
    assert plan.bound <= 2.0 + 1e-9
