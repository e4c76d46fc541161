"""Onen, Mokryani and Zubo: a district hub bare, with renewables, and with a battery too."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hubenv import Hub, audit, load
from hubenv.model.inputs import Inputs
from hubenv_experiments.palette import colour
from hubenv_experiments.studies import figures
from hubenv_experiments.studies.findings import Comparison, Findings
from hubenv_oracle import Plan, solve

CASES = {"bare": "Case 1", "renewables": "Case 2", "battery": "Case 3"}
PUBLISHED_COST = pd.Series([10_492.6, 7_348.2, 5_572.6], list(CASES))
PUBLISHED_FALL_PERCENT = 21.5
PUBLISHED_CHP_KW = 4000.0
PUBLISHED_PV_KW = 800.0
PUBLISHED_SURPLUS_KW = 1400.0
PUBLISHED_HOURS = {
    "charge": {1, 2, 3, 10, 11, 12, 13, 15, 23, 24},
    "discharge": {5, 7, 9, 17, 18, 19, 20, 21, 22},
}
"""The battery's, from the text, whose "12PM" is read as midnight. Hour n ends at n o'clock."""

SHAPES = (
    "The hourly loads, prices and weather are only in figures. Ours are assumed, keep the printed "
    "extremes, and are not fitted to the published costs."
)


def totals(plan: Plan) -> dict[str, float]:
    """A case's bill by the audit, and its energies over the day."""
    found = audit(plan.hub, plan.episode, plan.schedule)
    kwh = plan.schedule.sum() * plan.hub.step_minutes / 60
    return {
        "cost": found.cost,
        "penalty_cost": found.penalty_cost,
        "electricity_bought_kwh": kwh["grid.buy_kw"],
        "gas_bought_kwh": kwh["gas.buy_kw"],
        "renewable_kwh": kwh.get("wind.power_kw", 0.0) + kwh.get("pv.power_kw", 0.0),
        "battery_discharge_kwh": kwh.get("battery.discharge_kw", 0.0),
        "chp_peak_kw": plan.schedule["chp.electricity_out_kw"].max(),
    }


def ceilings(hub: Hub) -> tuple[float, float]:
    """The most that the battery can save in a day, and the CHP unit's most power.

    Both rest on printed numbers alone, so they hold whatever the hourly shapes are.
    """
    timeline = hub.timeline(hub.episodes("nominal"))
    grid, gas, transformer, chp, battery = (
        Inputs(name, hub.devices[name], timeline)
        for name in ("grid", "gas", "transformer", "chp", "battery")
    )
    highest = np.max(grid["price"] / transformer["outputs.electricity"])
    saving = 24 * np.max(battery.finite("max_discharge_kw")) * highest
    return float(saving), float(np.max(gas.finite("max_kw") * chp["outputs.electricity"]))


def run() -> Findings:
    """Solve the typical day in each case, and set the costs beside the paper's Figure 9."""
    hub = load("district")
    hubs = {name: hub.variant(name) for name in (*CASES, "small-battery")}
    plans = {name: solve(each, each.episodes("nominal")[0]) for name, each in hubs.items()}
    cases = pd.DataFrame(map(totals, plans.values()), pd.Index(plans, name="case"))
    cap = (
        f"Every case buys at least {cases['gas_bought_kwh'].min():,.0f} kWh of gas. The daily "
        "cap binds, so the CHP unit is kept for the peak prices and the boiler does the rest."
    )
    return Findings(
        title="District hub (Onen, Mokryani and Zubo)",
        comparisons=[
            *_beside_the_paper(cases, *ceilings(hub)),
            *_renewables(plans["renewables"]),
            *_battery_hours(plans["battery"]),
        ],
        notes=[cap],
        tables={
            "cases": cases,
            **{f"schedule-{name}": plan.schedule for name, plan in plans.items()},
        },
        figures={
            **{
                f"dispatch-{name}": figures.dispatch(
                    plans[name], f"{label}: {name}", ["electricity", "heat", "gas"]
                )
                for name, label in CASES.items()
            },
            "levels": figures.levels(
                {name: plans[name] for name in ("battery", "small-battery")},
                "Case 3: the battery's state of charge",
            ),
            "costs": _draw_costs(cases["cost"]),
        },
    )


def _beside_the_paper(cases: pd.DataFrame, most_saved: float, most_kw: float) -> list[Comparison]:
    ours, theirs = cases["cost"], PUBLISHED_COST

    def saving(before: str, after: str) -> tuple[float, float]:
        return float(theirs[before] - theirs[after]), float(ours[before] - ours[after])

    claimed, saved = saving("renewables", "battery")
    battery = (
        "The published saving is out of the printed battery's reach. Giving its full power all "
        f"day at the peak price, with free energy, it would save ${most_saved:,.0f}."
    )
    both = "Our hourly inputs are assumed, and the paper's battery saves more than it can."
    fall = (
        "The published saving is out of reach. The paper's own costs also give a fall of "
        f"{100 * claimed / theirs['renewables']:.1f}%, not the one that it states."
    )
    return [
        *(
            Comparison(
                f"{label}, {name}: cost ($)",
                float(theirs[name]),
                float(ours[name]),
                both if name == "battery" else SHAPES,
            )
            for name, label in CASES.items()
        ),
        Comparison("Saved by renewables ($)", *saving("bare", "renewables"), SHAPES),
        Comparison("Saved by the battery ($)", claimed, saved, battery),
        Comparison(
            "Saved by the small battery ($)",
            None,
            float(ours["renewables"] - ours["small-battery"]),
            "Table 3 gives the battery one figure, 0.15 MW. Here it is also its capacity in MWh.",
        ),
        Comparison(
            "Fall from Case 2 to 3 (%)",
            PUBLISHED_FALL_PERCENT,
            100 * saved / float(ours["renewables"]),
            fall,
        ),
        Comparison(
            "Case 1: CHP peak power (kW)",
            PUBLISHED_CHP_KW,
            float(cases["chp_peak_kw"]["bare"]),
            f"The printed gas limit and efficiency allow at most {most_kw:,.0f} kW.",
        ),
    ]


def _renewables(plan: Plan) -> list[Comparison]:
    flows = plan.hub.model([plan.episode]).flows
    available = sum(flow.high for flow in flows if flow.device in ("wind", "pv"))
    curtailed = available - plan.schedule[["wind.power_kw", "pv.power_kw"]].sum(axis=1)
    return [
        Comparison(
            "Case 2: PV peak power (kW)",
            PUBLISHED_PV_KW,
            float(plan.schedule["pv.power_kw"].max()),
            "The paper's figure is an output. We take it as the rating, and our assumed sun and "
            "derating give less.",
        ),
        Comparison(
            "Case 2: largest surplus (kW)",
            PUBLISHED_SURPLUS_KW,
            float(np.max(curtailed)),
            "Ours is curtailed wind and PV. The text adds up peaks of different hours, and buys "
            "1.5 MW meanwhile, which no optimum would.",
        ),
    ]


def _battery_hours(plan: Plan) -> list[Comparison]:
    rows = []
    for way, theirs in PUBLISHED_HOURS.items():
        ours = set((np.flatnonzero(plan.schedule[f"battery.{way}_kw"] > 1) + 1).tolist())
        reason = (
            f"The text has hours {sorted(theirs)}, and our optimum {sorted(ours)}. They follow "
            "the hourly prices, which we assume."
        )
        what = f"Case 3: the text's hours of {way} that ours shares"
        rows.append(Comparison(what, len(theirs), len(theirs & ours), reason))
    return rows


def _draw_costs(ours: "pd.Series[float]") -> Figure:
    """The paper's Figure 9, with ours beside it."""
    figure, (chart,) = figures.panels("The day's cost")
    places = np.arange(len(CASES))
    for i, (label, costs) in enumerate({"published": PUBLISHED_COST, "ours": ours}.items()):
        bars = chart.bar(places + 0.4 * i - 0.2, costs[list(CASES)], 0.38, color=colour(i))
        bars.set_label(label)
        chart.bar_label(bars, fmt="{:,.0f}")
    chart.set_xticks(places, [f"{label}: {name}" for name, label in CASES.items()])
    chart.set_ylabel("cost ($)")
    chart.margins(y=0.1)
    figures.legend_beside(chart)
    return figure
