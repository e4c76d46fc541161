"""The residential study, against the paper's program written out without the hub model."""

import re
from pathlib import Path

import highspy
import numpy as np
import pytest

import hubenv
from hubenv_experiments.studies import residential

PAGE = Path(__file__).parents[3] / "docs/hubs/residential.md"
HOURS = range(24)
# The standard normal's mass below -1.5, from -1.5 to -0.5, and so on.
PROBABILITIES = [0.0668072, 0.2417303, 0.3829249, 0.2417303, 0.0668072]
SUNLIGHT = [0.7, 0.85, 1, 1.15, 1.3]


@pytest.fixture(scope="module")
def findings():
    return residential.run()


@pytest.fixture(scope="module")
def ours(findings):
    return {row.what: row.ours for row in findings.comparisons}


def store(highs, into, out, most_in, most_out, low, high):
    """Eq. 1-6. Gives the net discharge in each hour, and the day's kWh in and out."""
    level, net, cycled = 2, [], 0
    for _ in HOURS:
        charge, discharge, charging = highs.addVariable(), highs.addVariable(), highs.addBinary()
        highs.addConstrs(charge <= most_in * charging, discharge <= most_out * (1 - charging))
        level = level + into * charge - (1 / out) * discharge
        highs.addConstrs(level >= low, level <= high)
        net.append(discharge - charge)
        cycled = cycled + charge + discharge
    highs.addConstr(level == 2)
    return net, cycled


def flexible(highs, first, last, least, most, kwh):
    """Eq. 18 and 19, with hours counted from 1."""
    kw = [highs.addVariable(*((least, most) if first <= t + 1 <= last else (0, 0))) for t in HOURS]
    highs.addConstr(sum(kw) == kwh)
    return kw


def least_cost(case, sunlight, probabilities, sells=True):
    """Eq. 30, with one schedule of stores and flexible loads for all the given scenarios."""
    hub = hubenv.load("residential")
    series = hub.episodes("nominal")[0].series
    shares = hub.devices["split"].shares["chp_gas"] if case > 1 else [0] * 24
    power_price = np.repeat([7.0, 14, 10, 14, 10], [8, 4, 5, 4, 3])
    gas_price = np.repeat([2.0, 6, 2, 6, 2], [9, 5, 4, 3, 3])
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    washing = flexible(highs, 6, 17, 0.3, 0.55, 5.5)
    water = flexible(highs, 8, 18, 0.25, 0.4, 3.5)
    battery, through_battery = store(highs, 0.88, 0.88, 0.7 * (case > 2), 0.9, 1, 5)
    tank, through_tank = store(highs, 0.6, 0.8, 0.5 * (case > 2), 0.5, 0.5, 3)
    cost = [0, 10, 17, 26][case - 1] + 0.2 * (through_battery + through_tank)
    for t, alpha in enumerate(shares):
        gas = highs.addVariable(0, 3.5 / alpha if alpha else highs.inf)
        heat = (0.45 * alpha + 0.9 * (1 - alpha)) * gas + tank[t]
        highs.addConstr(0.8 * heat == water[t] + series["heat_kw"][t])
        cost = cost + gas * (gas_price[t] + 0.2 * hub.carbon_price)
        for factor, weight in zip(sunlight, probabilities, strict=True):
            sun = factor * series["sun_w_per_m2"][t] * (case == 4)
            pv = highs.addVariable(0, 2 * sun / 1000 * (1 - 0.004 * sun * 25 / 800))
            buy, sell = highs.addVariable(), highs.addVariable(0, highs.inf if sells else 0)
            power = buy - sell + pv + 0.3 * alpha * gas + battery[t]
            highs.addConstr(0.8 * power == washing[t] + series["load_kw"][t])
            paid = (buy - sell) * power_price[t] + 0.5 * hub.carbon_price * buy + 0.1 * pv
            cost = cost + weight * paid
    highs.minimize(cost)
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


@pytest.mark.parametrize("case", [1, 2, 3, 4])
def test_each_optimum_is_that_of_the_papers_program(findings, case):
    each = findings.tables["scenarios"].loc["foresight", f"case{case}"]
    best = [least_cost(case, [factor], [1]) for factor in SUNLIGHT]
    assert each["probability"].tolist() == pytest.approx(PROBABILITIES)
    assert each["objective"].tolist() == pytest.approx(best)
    expected = findings.tables["cases"]["objective"]
    assert expected["foresight", f"case{case}"] == pytest.approx(np.dot(PROBABILITIES, best))
    shared = least_cost(case, SUNLIGHT, PROBABILITIES)
    assert expected["two_stage", f"case{case}"] == pytest.approx(shared)


@pytest.mark.parametrize(("what", "sells"), [("", True), (", with no sales", False)])
def test_the_value_of_perfect_information(ours, what, sells):
    seeing = np.dot(PROBABILITIES, [least_cost(4, [factor], [1], sells) for factor in SUNLIGHT])
    blind = least_cost(4, SUNLIGHT, PROBABILITIES, sells)
    assert ours[f"Value of perfect information{what}"] == pytest.approx(blind - seeing, abs=1e-4)


def test_the_totals_leave_out_the_per_kwh_costs_and_nothing_else(findings):
    kwh = findings.tables["schedule-case4"].sum()
    per_kwh = 0.1 * kwh["pv.power_kw"] + 0.2 * kwh.filter(like="charge_kw").sum()
    row = findings.tables["scenarios"].loc["foresight", "case4", 3]
    assert row["objective"] - row["total"] == pytest.approx(per_kwh, abs=1e-4)


def test_table_6_is_copied_as_printed(shared):
    text = (shared / "papers/namvar-2023-residential.txt").read_text()
    rows = [line.split("\t") for line in re.findall(r"^Case \d\t(.*)$", text, re.MULTILINE)]
    assert residential.TABLE_6.to_numpy().tolist() == np.array(rows, dtype=float).tolist()


def test_only_case_1_is_called_calibrated(findings):
    calibrated = [row for row in findings.comparisons if row.reason.startswith("Calibrated")]
    assert [row.what[:6] for row in calibrated] == ["Case 1"] * 4
    for row in calibrated:
        assert row.ours == pytest.approx(row.published, rel=1e-4)


def test_the_falls_are_from_case_1_to_case_4(ours):
    for what, items in (("energy", ["electricity", "gas"]), ("carbon", ["carbon"])):
        before, after = (sum(ours[f"Case {n}: {item}"] for item in items) for n in (1, 4))
        fall = ours[f"Fall in {what} cost, Case 1 to 4 (%)"]
        assert fall == pytest.approx(100 * (before - after) / before)


@pytest.mark.parametrize("case", ["case3", "case4"])
def test_stores_and_flexible_loads_move_as_the_paper_describes(findings, case):
    kw = findings.tables[f"schedule-{case}"].rename(lambda step: step + 1)
    for store_name, cheap in (("battery", (13, 17)), ("tank", (15, 18))):
        net = kw[f"{store_name}.charge_kw"] - kw[f"{store_name}.discharge_kw"]
        assert net.loc[cheap[0] : cheap[1]].sum() > 1
        assert net.loc[cheap[1] + 1 : 21].sum() < -1
    assert (0.8 * kw.loc[9:12, "washing.power_kw"]).tolist() == pytest.approx([0.3] * 4)
    assert (0.8 * kw.loc[10:14, "hot_water.power_kw"]).tolist() == pytest.approx([0.25] * 5)


def test_the_figures_show_each_carrier_and_each_store(findings):
    def labels(name):
        return [chart.get_ylabel() for chart in findings.figures[name].axes]

    for case in range(1, 5):
        assert labels(f"dispatch-case{case}") == ["electricity (kW)", "heat (kW)", "gas (kW)"]
    assert labels("levels") == ["battery (kWh)", "tank (kWh)"]
    assert {"cases.csv", "scenarios.csv", "pv-scenarios.png"} <= findings.files().keys()


def test_the_manual_gives_the_figures_that_the_study_finds(findings):
    page = PAGE.read_text()
    for row in findings.comparisons:
        published = "-" if row.published is None else f"{row.published:.2f}"
        assert f"| {row.what} | {published} | {row.ours:.2f} |" in page
    for note in findings.notes[len(residential.NOTES) :]:
        assert set(re.findall(r"\d+\.\d+|\d{3}", note)) <= set(re.findall(r"\d+(?:\.\d+)?", page))
