import math
from types import SimpleNamespace

import pandas as pd
import pytest

from hubenv_experiments.cli import solve


def test_the_shops_optimum_is_the_one_worked_out_by_hand(hubenv, shop):
    result = hubenv.json("solve", shop())
    (episode,) = result["episodes"]
    assert result["status"] == episode["status"] == "optimal"
    assert [result["cost"], episode["cost"], episode["bound"]] == pytest.approx([6, 6, 6])
    assert result["co2_kg"] == pytest.approx(20)

    text = hubenv.text("solve", shop())
    assert "the optimum costs 6.0000 EUR" in text
    assert "penalties" not in text


def test_a_hub_without_emission_factors_is_not_shown_as_free_of_co2(hubenv, shop):
    assert "CO2" in hubenv.text("solve", shop())
    assert "CO2" not in hubenv.text("solve", shop(("co2_kg_per_kwh = 0.5", "")))


def test_the_villages_typical_day(hubenv):
    assert "costs -2.7691" in hubenv.text("solve", "village", "--split", "nominal")


def test_campus_days_match_their_reference_optima(hubenv, shared):
    site = shared / "sites/campus"
    expected = pd.read_csv(site / "expected.csv").head(5)
    result = hubenv.json("solve", site / "hub.toml", "--episodes", 5)
    assert [row["id"] for row in result["episodes"]] == list(expected["day"])
    costs = [row["cost"] for row in result["episodes"]]
    assert costs == pytest.approx(list(expected["optimum_usd"]), rel=1e-6)
    assert result["cost"] == pytest.approx(sum(costs))


def test_published_cases_match_their_optima(hubenv, shared):
    for case in pd.read_csv(shared / "cases/expected.csv").itertuples():
        result = hubenv.json("solve", shared / f"cases/{case.case}.toml")
        assert result["cost"] == pytest.approx(case.optimum, abs=case.tolerance), case.case


def test_penalties_in_the_optimum_are_pointed_out(hubenv, shop):
    path = shop(("co2_kg_per_kwh = 0.5", "max_kw = 9"))
    assert hubenv.json("solve", path)["unserved_kwh"] == pytest.approx(4)
    assert "of penalties" in hubenv.text("solve", path)


def test_a_solve_that_is_cut_short_is_not_called_optimal(hubenv, shared):
    args = ("solve", shared / "cases/start_cost.toml", "--time-limit", 1e-9)
    result = hubenv.json(*args)
    assert result["status"] == result["episodes"][0]["status"] == "time_limit"
    text = hubenv.text(*args)
    assert "not proven" in text
    assert "optimal" not in text


def plan(name, status, cost, bound, gap):
    extras = dict.fromkeys(("co2_kg", "unserved_kwh", "penalty_cost"), None if cost is None else 0)
    episode = SimpleNamespace(id=name)
    return SimpleNamespace(
        episode=episode, status=status, cost=cost, bound=bound, gap=gap, **extras
    )


def show(capsys, *plans):
    result = {"hub": "h", "currency": "EUR", "split": "test", **solve.summarise(list(plans))}
    solve.emit(result, solve.show, as_json=False)
    return result, capsys.readouterr().out


def test_a_cut_short_solve_shows_its_bound_and_gap(capsys):
    _, text = show(capsys, plan("a", "optimal", 50, 50, 0), plan("b", "time_limit", 100, 90, 0.1))
    rows = [line.split()[:5] for line in text.splitlines()]
    assert ["b", "time_limit", "100.00", "90.000", "10.000%"] in rows
    assert "found cost 150.00 EUR" in text
    assert "at least 140.00 EUR" in text


def test_a_gap_left_by_rounding_is_not_blamed_on_the_time_limit(capsys):
    result, text = show(capsys, plan("a", "optimal", 5, 5, 0), plan("b", "unproven", 10, 9, 0.1))
    assert result["status"] == "unproven"
    assert "not proven for 1" in text
    assert "time" not in text


def test_a_sum_never_leaves_out_an_episode_without_a_plan(capsys):
    lost = plan("b", "time_limit", None, -math.inf, math.inf)
    result, text = show(capsys, plan("a", "optimal", 50, 50, 0), lost)
    assert (result["cost"], result["bound"]) == (None, None)
    assert "1 episode found no plan" in text
    assert "inf" not in text


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--split", "tset", "'test'"),
        ("--episodes", "0", "--episodes"),
        ("--episodes", "-1", "--episodes"),
        ("--time-limit", "0", "seconds above 0"),
        ("--time-limit", "nan", "seconds above 0"),
    ],
)
def test_wrong_options_are_refused(hubenv, shop, option, value, words):
    assert words in hubenv.mistake("solve", shop(), option, value)


def test_strict_gives_a_schedule_without_penalties_or_says_there_is_none(hubenv, shop):
    assert hubenv.json("solve", shop(), "--strict")["status"] == "optimal"
    short = (shop(), "--strict", "--set", "grid.max_kw=1")
    result = hubenv.json("solve", *short)
    assert (result["status"], result["cost"]) == ("infeasible", None)
    assert "cannot be run without a penalty" in hubenv.text("solve", *short)


def test_an_avoidable_penalty_is_noted_with_both_costs(hubenv, shared):
    path = shared / "faults/hubs/shed_to_dodge_min_up.toml"
    text = hubenv.text("solve", path, "--set", "grid.max_kw=101.999")
    assert "They cost 454.4 with it, and 562.4 with no penalty" in text
