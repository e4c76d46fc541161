import pytest

import hubenv
from hubenv_experiments.studies import district


@pytest.fixture(scope="module")
def findings():
    return district.run()


@pytest.mark.parametrize(
    ("what", "published", "ours"),
    [
        ("Case 1, bare: cost ($)", 10_492.6, 9073.35),
        ("Case 2, renewables: cost ($)", 7348.2, 6215.93),
        ("Case 3, battery: cost ($)", 5572.6, 6143.30),
        ("Saved by renewables ($)", 3144.4, 2857.41),
        ("Saved by the battery ($)", 1775.6, 72.63),
        ("Saved by the small battery ($)", None, 16.84),
        ("Fall from Case 2 to 3 (%)", 21.5, 1.17),
        ("Case 1: CHP peak power (kW)", 4000, 0.4 * 2150 / 0.45),
        ("Case 2: PV peak power (kW)", 800, 673.2),
        ("Case 2: largest surplus (kW)", 1400, 2000 - 1500),
        ("Case 3: the text's hours of charge that ours shares", 10, 8),
        ("Case 3: the text's hours of discharge that ours shares", 9, 7),
    ],
)
def test_the_figures(findings, what, published, ours):
    (row,) = [row for row in findings.comparisons if row.what == what]
    assert (row.published, row.ours) == pytest.approx((published, ours), abs=0.01)


def test_the_reasons_give_what_the_printed_numbers_allow(findings):
    assert district.ceilings(hubenv.load("district")) == pytest.approx(
        (24 * 150 * 0.13 / 0.95, 0.4 * 5000)
    )
    reasons = " ".join(row.reason for row in findings.comparisons)
    assert all(figure in reasons for figure in ("$493", "24.2%", "2,000 kW"))


def test_every_case_uses_all_its_gas_and_pays_no_penalty(findings):
    cases = findings.tables["cases"]
    assert cases["gas_bought_kwh"].tolist() == pytest.approx([50_000] * 4)
    assert cases["penalty_cost"].tolist() == pytest.approx([0] * 4, abs=1e-6)


def test_it_draws_each_case_the_levels_and_the_costs(findings):
    dispatches = {f"dispatch-{case}" for case in district.CASES}
    assert set(findings.figures) == dispatches | {"levels", "costs"}
    heights = [bar.get_height() for bar in findings.figures["costs"].axes[0].patches]
    assert heights == pytest.approx([10_492.6, 7348.2, 5572.6, 9073.3, 6215.9, 6143.3], abs=0.1)
