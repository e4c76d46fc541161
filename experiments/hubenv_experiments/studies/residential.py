"""Namvar and Salehi (2023): four cases of a smart home, the last over five PV scenarios."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import norm

from hubenv import Episode, Hub, load
from hubenv.base.arrays import Array
from hubenv.model.inputs import Inputs
from hubenv_experiments.palette import colour
from hubenv_experiments.studies import figures
from hubenv_experiments.studies.findings import Comparison, Findings
from hubenv_oracle import Plan, solve_scenarios
from hubenv_oracle.analysis.scenarios import ScenarioResult

SUN = "sun_w_per_m2"
DEVIATIONS = np.arange(-2, 3)
"""Where the five scenarios lie on the normal distribution of sunlight (eq. 15)."""
CASES = ["case1", "case2", "case3", "case4"]
WAYS = ["foresight", "two_stage"]
CARRIERS = ["electricity", "heat", "gas"]

TABLE_6 = pd.DataFrame(
    {
        "electricity": [500.9, 375.64, 349.99, 166.05],
        "gas": [102.25, 175.76, 158.56, 158.56],
        "carbon": [9.162, 8.36, 8.78, 6.04],
        "total": [612.31, 569.77, 534.33, 356.65],
    },
    CASES,
)
"""In cents. The totals include the fixed costs, but not the per-kWh costs of eq. 34."""

CALIBRATED = "Calibrated: the two loads' scales and the carbon price were set to give this."
SHAPES = (
    "A prediction. The loads' hourly shapes, the boiler's efficiency and the emission factors "
    "are not printed, so ours are assumed."
)
SUNLIGHT = (
    "A prediction. The PV scenarios are only in a figure, so ours are assumed, and they save "
    "less than the paper's."
)
EMISSIONS = (
    "A prediction. Our PV scenarios and emission factors are assumed, and our sales earn no "
    "carbon credit, which eq. 33 can give."
)
CASE_4 = {"electricity": SUNLIGHT, "gas": SHAPES, "carbon": EMISSIONS, "total": SUNLIGHT}
NO_TWO_STAGE = (
    "The paper does not say which decisions its scenarios share. Here stores and flexible loads "
    "are scheduled before the sunlight is known."
)
NOTES = [
    (
        "Costs are expected values over the five scenarios, with foresight unless marked. "
        "Cases 1 to 3 have no PV, so both ways give the same."
    ),
    (
        "Totals count what Table 6 counts. The per-kWh costs of eq. 34 are minimised too, and "
        "are the column per_kwh of cases.csv."
    ),
]


def pv_scenarios(hub: Hub) -> tuple[list[Episode], Array]:
    """Five days of sunlight, each with the probability of the values that lie nearest to it."""
    day = hub.episodes("nominal")[0]
    edges = np.concatenate([[-np.inf], DEVIATIONS[:-1] + 0.5, [np.inf]])
    probabilities = np.diff(norm.cdf(edges))
    if SUN not in day.series:
        return [day] * len(DEVIATIONS), probabilities
    factors = 1 + hub.series.about(SUN).error * DEVIATIONS
    return [day.replace(**{SUN: f * day.series[SUN]}) for f in factors], probabilities


def bill(plan: Plan) -> dict[str, float]:
    """A plan's cost in the columns of Table 6, and what that table leaves out."""
    hub, flows = plan.hub, plan.schedule
    clock = hub.timeline([plan.episode])

    def paid(device: str, price: str, column: str) -> float:
        per_kwh = Inputs(device, hub.devices[device], clock)[price]
        return float((per_kwh * flows[f"{device}.{column}"]).sum()) * clock.step_hours

    earned = paid("grid", "sell_price", "sell_kw") if "grid.sell_kw" in flows else 0.0
    items = {
        "electricity": paid("grid", "price", "buy_kw") - earned,
        "gas": paid("gas", "price", "buy_kw"),
        "carbon": hub.carbon_price * plan.co2_kg,
        "fixed": sum(device.fixed_cost_per_day for device in hub.devices.values()),
    }
    total, objective = sum(items.values()), np.nan if plan.cost is None else plan.cost
    return items | {"total": total, "per_kwh": objective - total, "objective": objective}


def run() -> Findings:
    """Solve each case both ways, and set the expected costs beside Table 6."""
    hub = load("residential")
    hubs = {case: hub.variant(case) for case in CASES}
    results = {case: solve_scenarios(each, *pv_scenarios(each)) for case, each in hubs.items()}
    scenarios = pd.DataFrame(
        {"way": way, "case": case, "scenario": number, "probability": probability, **bill(plan)}
        for way in WAYS
        for case, result in results.items()
        for number, (probability, plan) in enumerate(
            zip(result.probabilities, getattr(result, way).plans, strict=True), start=1
        )
    ).set_index(["way", "case", "scenario"])
    weighted = scenarios.drop(columns="probability").mul(scenarios["probability"], axis=0)
    expected = weighted.groupby(["way", "case"]).sum()
    foresight = pd.DataFrame(expected.loc["foresight"])
    full, middle = results["case4"], len(DEVIATIONS) // 2
    typical = {case: result.foresight.plans[middle] for case, result in results.items()}
    shared = full.two_stage.plans[middle]
    no_sales = hub.variant(change={"grid.sell_price": None})
    return Findings(
        title="Residential hub (Namvar and Salehi 2023), in cents a day",
        comparisons=[
            *_beside_table_6(foresight),
            *_two_stage(full, expected, solve_scenarios(no_sales, *pv_scenarios(no_sales))),
        ],
        notes=[
            *NOTES,
            _note_on_sunlight(full, foresight),
            _note_on_credit(full, foresight),
        ],
        tables={
            "cases": expected,
            "scenarios": scenarios,
            **{f"schedule-{case}": plan.schedule for case, plan in typical.items()},
            "schedule-case4-two-stage": shared.schedule,
        },
        figures={
            **{
                f"dispatch-{case}": figures.dispatch(plan, f"Case {case[-1]}", CARRIERS)
                for case, plan in typical.items()
            },
            "levels": figures.levels(
                {"Case 3": typical["case3"], "Case 4": typical["case4"], "two-stage": shared},
                "State of charge on the typical day",
            ),
            "pv-scenarios": _draw_scenarios(full),
        },
    )


def _beside_table_6(ours: pd.DataFrame) -> list[Comparison]:
    rows = []
    for case in CASES:
        for item, sunny in CASE_4.items():
            reason = {"case1": CALIBRATED, "case4": sunny}.get(case, SHAPES)
            published, found = (float(table[item][case]) for table in (TABLE_6, ours))
            rows.append(Comparison(f"Case {case[-1]}: {item}", published, found, reason))
    for what, published, costs, reason in (
        ("energy", 46.16, ours["electricity"] + ours["gas"], SUNLIGHT),
        ("carbon", 34.07, ours["carbon"], EMISSIONS),
    ):
        fall = 100 * float(1 - costs["case4"] / costs["case1"])
        rows.append(Comparison(f"Fall in {what} cost, Case 1 to 4 (%)", published, fall, reason))
    return rows


def _two_stage(
    full: ScenarioResult, expected: pd.DataFrame, no_sales: ScenarioResult
) -> list[Comparison]:
    total = float(expected["total"]["two_stage", "case4"])
    rows = [Comparison("Case 4 in two stages: total", None, total, NO_TWO_STAGE)]
    for what, result, reason in (
        (
            "",
            full,
            "The grid buys and sells at one price, so PV hardly moves the marginal price.",
        ),
        (", with no sales", no_sales, "Not in the paper: PV that the home cannot use is lost."),
    ):
        if (value := result.value_of_perfect_information) is None:
            raise RuntimeError("HiGHS did not prove the residential optimum.")
        rows.append(Comparison(f"Value of perfect information{what}", None, value, reason))
    return rows


def _expected_kwh(result: ScenarioResult, column: str) -> float:
    kwh = [p.schedule[column].sum() * p.hub.step_minutes / 60 for p in result.foresight.plans]
    return float(np.dot(result.probabilities, kwh))


def _note_on_credit(full: ScenarioResult, ours: pd.DataFrame) -> str:
    sold, bought = (_expected_kwh(full, f"grid.{way}_kw") for way in ("sell", "buy"))
    plan = full.foresight.plans[0]
    grid = plan.hub.devices["grid"].model_dump()
    credit = plan.hub.carbon_price * grid["co2_kg_per_kwh"] * sold
    fall = 1 - (ours["carbon"]["case4"] - credit) / ours["carbon"]["case1"]
    return (
        f"Case 4 buys {bought:.1f} kWh and sells {sold:.1f}. A carbon credit for these sales would "
        f"be {credit:.2f} cents, and make the fall in carbon cost {fall:.1%}."
    )


def _note_on_sunlight(full: ScenarioResult, ours: pd.DataFrame) -> str:
    kwh = _expected_kwh(full, "pv.power_kw")
    saved, printed = (
        t["electricity"]["case3"] - t["electricity"]["case4"] for t in (ours, TABLE_6)
    )
    return (
        f"Our PV makes {kwh:.1f} kWh a day and saves {saved:.0f} cents. Table 6 has it save "
        f"{printed:.0f}, which at that rate takes {kwh * printed / saved:.1f} kWh from 2 kW."
    )


def _draw_scenarios(result: ScenarioResult) -> Figure:
    """The paper's Figures 4 and 7: each scenario's PV power, and its cost."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    figure.suptitle("Case 4 in the five PV scenarios")
    power, cost = figure.subplots(1, 2, width_ratios=[3, 2])
    numbers = np.arange(1, len(result.probabilities) + 1)
    for i, plan in enumerate(result.foresight.plans):
        label = f"{i + 1}: p = {result.probabilities[i]:.3f}"
        power.stairs(plan.schedule["pv.power_kw"], color=colour(i), linewidth=1.5, label=label)
    power.set(xlabel="time of day (h)", ylabel="PV (kW)", xlim=(0, 24), xticks=range(0, 25, 3))
    for way, offset, shade in zip(WAYS, (-0.2, 0.2), ("0.35", "0.7"), strict=True):
        costs = [plan.cost for plan in getattr(result, way).plans]
        cost.bar(numbers + offset, costs, 0.4, color=shade, label=way.replace("_", "-"))
    cost.set(xlabel="scenario", ylabel="objective (cents)", xticks=numbers)
    cost.margins(y=0.15)
    power.legend(frameon=False)
    cost.legend(frameon=False, ncols=2)
    return figure
