import numpy as np
import pytest

import hubenv
from hubenv_experiments.studies import village


@pytest.fixture(scope="module")
def findings():
    return village.run()


def ours(findings, start):
    (found,) = [row.ours for row in findings.comparisons if row.what.startswith(start)]
    return found


@pytest.mark.parametrize(
    ("what", "value"),
    [
        ("Printed schedule: profit", 3.6456),
        ("Printed schedule: final state of charge", -5.0797),
        ("Optimum, stated", 2.7691),
        ("Optimum, printed", 4.1304),
        ("Optimum, part-load", 1.1343),
        ("Price levels for buying", 2),
        ("Optimum, off-peak", 2.7993),
    ],
)
def test_the_figures(findings, what, value):
    assert ours(findings, what) == pytest.approx(value, abs=5e-5)


def test_the_audit_names_the_limits_that_the_printed_schedule_breaks(findings):
    stated, lossless = findings.notes
    impossible, priced = stated.split("Charged a penalty")
    low = "below min_kwh by up to 5.07974 at steps 21, 22"
    assert impossible.endswith(
        f"Impossible (battery: discharging takes the state of charge {low}). "
    )
    assert "the state of charge is left below min_kwh by up to 5.07974 at steps 23, 24;" in priced
    assert "battery: the final state of charge is missed by up to 10.0797" in stated
    assert "balance" not in stated
    assert lossless.endswith("No limit is broken.")


def test_the_bill_follows_the_hub_s_prices():
    hub = hubenv.load("village:as-printed").variant(change={"gas.price": 0})
    day, schedule = hub.episodes("nominal")[0], village.printed_schedule(hub)
    found = hubenv.audit(hub, day, schedule, tolerance=village.ROUNDING)
    # Table 4's sales less its purchases, to the rounding of its 19 entries.
    assert -found.cost == pytest.approx(15.5200 - 9.7443, abs=3e-4)


def test_the_printed_schedule_is_that_of_the_paper(shared):
    lines = (shared / "papers/hamedi-2023-village.txt").read_text().splitlines()
    rows = [line.split("\t") for line in lines if line.count("\t") == 4 and line[0].isdigit()]
    table_3 = np.array(rows, dtype=float)[:, [1, 2, 4]]
    assert np.array_equal(village.PRINTED_KW[["purchase", "charging", "sale"]], table_3)


def test_every_seed_of_tlbo_ends_within_one_percent_of_the_optimum(findings):
    optimum, profit = ours(findings, "Optimum, stated"), findings.tables["tlbo-profit"]
    assert profit.iloc[0].max() < 0.9 * optimum
    assert profit.iloc[-1].between(0.99 * optimum, optimum + 1e-6).all()
    worst = ours(findings, "TLBO, worst")
    assert worst == profit.iloc[-1].min()
    assert ours(findings, "TLBO, short") == pytest.approx(100 * (1 - worst / optimum), abs=1e-4)


def test_it_saves_the_paper_s_kinds_of_figure(findings):
    images = {name for name, data in findings.files().items() if data[1:4] == b"PNG"}
    assert images == {"dispatch-printed.png", "dispatch-optimum.png", "levels.png", "tlbo.png"}
