import re
from pathlib import Path

import numpy as np
import pytest

import hubenv
from hubenv_experiments.studies import microgrid
from hubenv_oracle import solve


@pytest.fixture(scope="module")
def findings(thorough):
    with pytest.MonkeyPatch.context() as patch:
        if not thorough:
            patch.setattr(microgrid, "SAMPLES", 10)
        return microgrid.run()


@pytest.fixture(scope="module")
def ours(findings):
    return {each.what: each.ours for each in findings.comparisons}


def test_it_picks_the_papers_rows_and_gives_every_figure_a_reason(findings, ours):
    assert (ours["Table 5: chosen row"], ours["Table 6: chosen row"]) == (7, 6)
    assert len(ours) == len(findings.comparisons)
    assert all(each.reason and np.isfinite(each.ours) for each in findings.comparisons)


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_the_audit_confirms_each_scenario(findings, ours, number):
    hub = hubenv.load("microgrid" if number % 2 else "microgrid-summer")
    schedule = findings.tables[f"schedule-scenario{number}"]
    found = hubenv.audit(hub, hub.episodes("nominal")[0], schedule)
    assert (found.violations, found.shortfalls) == ([], [])
    assert found.cost == pytest.approx(ours[f"Scenario {number}: cost ($)"])
    assert found.co2_kg == pytest.approx(ours[f"Scenario {number}: CO2 (kg)"])


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_each_variant_is_the_studys_scenario_of_that_number(findings, number):
    hub = hubenv.load(f"{'microgrid' if number % 2 else 'microgrid-summer'}:scenario{number}")
    plan, row = solve(hub, hub.episodes("nominal")[0]), findings.tables["scenarios"].loc[number]
    assert hub.carbon_price == round(row["carbon_price"], 3)
    assert plan.cost - hub.carbon_price * plan.co2_kg == pytest.approx(row["cost"], abs=0.01)
    if hub.carbon_price:
        assert plan.co2_kg == pytest.approx(row["co2_kg"], abs=0.01)
    else:  # Cost alone leaves ties, of which the study reports the cleanest.
        assert plan.co2_kg >= row["co2_kg"] - 0.01


@pytest.mark.parametrize(("season", "rows"), [("winter", 13), ("summer", 11)])
def test_each_front_trades_cost_for_co2_without_penalties(findings, season, rows):
    table = findings.tables[f"pareto-{season}"]
    assert table.index.tolist() == list(range(1, rows + 1))
    assert np.diff(table["cost"]).max() < 1e-6
    assert np.diff(table["co2_kg"]).min() > -1e-6
    assert table["penalty_cost"].max() == 0
    assert table["satisfaction"][table["chosen"]].item() == table["satisfaction"].max() > 0.5


def test_the_point_estimate_agrees_with_monte_carlo(findings, ours):
    samples, std = len(findings.tables["monte-carlo"]), ours["2m+1: standard deviation ($)"]
    assert len(findings.tables["point-estimate"]) == 7
    assert "factor of 1.239, 'pv_per_unit' stops at its maximum" in findings.notes[-1]
    mean = pytest.approx(ours["2m+1: expected cost ($)"], abs=std / samples**0.5)
    assert ours["Monte Carlo: expected cost ($)"] == mean
    spread = pytest.approx(std, rel=2 / (2 * samples) ** 0.5)
    assert ours["Monte Carlo: standard deviation ($)"] == spread


def test_the_factors_keep_the_typical_day_and_the_presets_errors():
    hub = hubenv.load("microgrid")
    for name, factor in microgrid.uncertain_factors(hub).items():
        assert (factor.mean(), factor.std()) == pytest.approx((1, hub.series.about(name).error))


def test_it_draws_each_scenario_the_levels_and_the_fronts(findings):
    drawn = {name for name, data in findings.files().items() if data.startswith(b"\x89PNG")}
    dispatch = {f"dispatch-scenario{number}.png" for number in range(1, 5)}
    assert drawn == {*dispatch, "levels.png", "pareto.png"}


def test_the_page_shows_what_the_study_finds(findings, thorough):
    page = (Path(__file__).parents[3] / "docs/hubs/microgrid.md").read_text(encoding="utf-8")
    for each in findings.comparisons:
        if thorough or not each.what.startswith("Monte Carlo"):
            shown = re.search(rf"\| {re.escape(each.what)} \| \S+ \| (\S+) \|", page)[1]
            assert float(shown) == round(each.ours, len(shown.partition(".")[2]))
    assert re.search(r"at most (\S+),", findings.notes[0])[1] in page
