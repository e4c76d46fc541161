"""Hamedi, Keihan Asl and Seifi (2023): the printed schedule audited, the optima, and TLBO."""

import dataclasses

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hubenv import Audit, Hub, audit, load
from hubenv.devices import Storage
from hubenv.model.inputs import Inputs
from hubenv_agents import tlbo
from hubenv_experiments.palette import colour
from hubenv_experiments.studies import figures
from hubenv_experiments.studies.findings import Comparison, Findings
from hubenv_oracle import solve

PUBLISHED_PROFIT = 3.6456
PUBLISHED_FINAL_KWH = 5.0
PUBLISHED_LEVELS = 3
SEEDS = (0, 1, 2)
ROUNDING = 1e-5
"""The audit's relative tolerance here: the tables' four decimals leave 0.0001 kW out of balance."""

PRINTED_KW = pd.DataFrame(
    [
        (4.80, 0, -1.1847, 0),
        (5.28, 0, -0.6447, 0),
        (5.76, 0, -0.6031, 0),
        (6.24, 0, -0.4823, 0),
        (6.48, 0, 0, 3.6929),
        (6.72, 0, 1.1428, 2.9917),
        (6.72, 0, 5.8674, 0.1585),
        (6.72, 0, 14.4212, 2.5917),
        (6.24, 0, 0, 30.2707),
        (5.28, 0, 0, 33.7661),
        (5.76, 0, 0, 18.3930),
        (5.76, 0, 0, 26.2054),
        (4.80, 0, 0, 15.2039),
        (5.28, 0, 0, 42.5062),
        (5.76, 0, 0, 35.6396),
        (6.24, 0, 0, 14.6793),
        (6.72, 0, 0, 14.9519),
        (7.20, 1.5658, 0, 0),
        (7.68, 0, -7.4785, 0),
        (7.20, 7.1115, 0, 0),
        (6.24, 27.3131, -11.5841, 0),
        (5.76, 28.6418, -4.4538, 0),
        (5.28, 6.4589, 0, 0),
        (4.80, 6.7773, 0, 0),
    ],
    columns=["chp", "purchase", "charging", "sale"],
).rename_axis("step")
"""Tables 2 and 3. Table 3's headers are shifted: these are the columns under which it balances."""

BILLED = "Tables 2 and 3, billed by the audit at the prices that Table 4 implies."
LOSSES = (
    "Table 3 gives back all that it stores, and the initial 5 kWh too. With the efficiencies of "
    "Table 1 the battery does not hold that energy."
)
STATED = (
    "Lower: the printed schedule is not possible under the stated model, which loses 10% each "
    "way and ends at 5 kWh."
)
AS_PRINTED = (
    "Higher: even with a lossless battery that may end empty, the printed schedule is not the "
    "cheapest. The optimum fills the battery, sells from it at the day's best price, and refills "
    "it before the evening."
)
SEARCHED = "Our TLBO searches the stated model, in an environment that keeps every limit."
LEVELS = (
    "The tariff is only in a figure. The printed schedule buys at two of its levels, so the "
    "tables do not give the third."
)
OFF_PEAK = "The most that a third level before 8:00 could earn: buying at the selling price."
PART_LOAD = "The curve's coefficients are assumed: none is printed, and Table 2 shows no curve."


def printed_schedule(hub: Hub) -> pd.DataFrame:
    """The paper's schedule in the audit's columns, with the level that the hub's battery gives."""
    timeline, store = hub.timeline(hub.episodes("nominal")), hub.devices["battery"]
    assert isinstance(store, Storage)
    chp, pv, battery = (Inputs(n, hub.devices[n], timeline) for n in ("chp", "pv", "battery"))
    gas = PRINTED_KW["chp"] / chp["outputs.electricity"]
    charge, discharge = (np.maximum(sign * PRINTED_KW["charging"], 0.0) + 0.0 for sign in (1, -1))
    stored = charge * battery["charge_efficiency"]
    drawn = discharge / battery["discharge_efficiency"]
    return pd.DataFrame(
        {
            "grid.buy_kw": PRINTED_KW["purchase"],
            "grid.sell_kw": PRINTED_KW["sale"],
            "gas.buy_kw": gas,
            "chp.input_kw": gas,
            "pv.power_kw": pv["capacity_kw"] * pv["availability"],
            "battery.charge_kw": charge,
            "battery.discharge_kw": discharge,
            "battery.level_kwh": store.initial_kwh + np.cumsum(stored - drawn),
        }
    )


def _price_levels(hub: Hub) -> list[Comparison]:
    """The paper's tariff has three levels, and its tables reveal only two of those for buying."""
    grid = Inputs("grid", hub.devices["grid"], hub.timeline(hub.episodes("nominal")))
    buying, selling = np.asarray(grid["price"]), np.asarray(grid["sell_price"])
    off_peak = np.where(selling == selling.min(), selling, buying)
    cheap = hub.variant(change={"grid.price": off_peak.tolist()})
    plan = solve(cheap, cheap.episodes("nominal")[0])
    profit = -audit(cheap, plan.episode, plan.schedule).cost
    return [
        Comparison("Price levels for buying", PUBLISHED_LEVELS, len(set(buying)), LEVELS),
        Comparison("Optimum, off-peak buying ($)", None, profit, OFF_PEAK),
    ]


def run() -> Findings:
    """Audit the printed schedule, solve the day under both sets of rules, and search it."""
    hub = load("village")
    day = hub.episodes("nominal")[0]
    hubs = {"stated": hub, **{name: hub.variant(name) for name in ("as-printed", "part-load")}}
    optima = {name: solve(each, each.episodes("nominal")[0]) for name, each in hubs.items()}
    profits = {name: -audit(p.hub, p.episode, p.schedule).cost for name, p in optima.items()}
    printed = {name: printed_schedule(hubs[name]) for name in ("stated", "as-printed")}
    audits = {name: audit(hubs[name], day, kw, tolerance=ROUNDING) for name, kw in printed.items()}
    # The figures draw plans, of which they read only the hub, the episode and the schedule.
    drawn = {name: dataclasses.replace(optima[name], schedule=kw) for name, kw in printed.items()}
    searches = pd.DataFrame(
        {f"seed {seed}": -tlbo(hub, day, seed=seed).history for seed in SEEDS}
    ).rename_axis("generation")
    level, worst = printed["stated"]["battery.level_kwh"], float(searches.iloc[-1].min())
    bill, of_seeds = -audits["stated"].operating_cost, f"worst of {len(SEEDS)} seeds"
    # Below a millionth, the gap is the rounding of float32 actions.
    gap = round(100 * (1 - worst / profits["stated"]), 4) + 0.0
    return Findings(
        title="Village hub (Hamedi, Keihan Asl and Seifi 2023)",
        comparisons=[
            Comparison("Printed schedule: profit ($)", PUBLISHED_PROFIT, bill, BILLED),
            Comparison(
                "Printed schedule: final state of charge (kWh)",
                PUBLISHED_FINAL_KWH,
                float(level.iloc[-1]),
                LOSSES,
            ),
            Comparison("Optimum, stated model ($)", PUBLISHED_PROFIT, profits["stated"], STATED),
            Comparison(
                "Optimum, printed schedule's rules ($)",
                PUBLISHED_PROFIT,
                profits["as-printed"],
                AS_PRINTED,
            ),
            Comparison("Optimum, part-load CHP ($)", None, profits["part-load"], PART_LOAD),
            *_price_levels(hub),
            Comparison(f"TLBO, {of_seeds} ($)", PUBLISHED_PROFIT, worst, SEARCHED),
            Comparison("TLBO, short of the optimum (%)", None, gap, SEARCHED),
        ],
        notes=[
            _verdict("the stated model", audits["stated"]),
            _verdict("a lossless battery that may end empty", audits["as-printed"]),
        ],
        tables={
            "schedule-printed": printed["stated"],
            **{f"schedule-optimum-{name}": plan.schedule for name, plan in optima.items()},
            "tlbo-profit": searches,
        },
        figures={
            "dispatch-printed": figures.dispatch(drawn["stated"], "The printed schedule"),
            "dispatch-optimum": figures.dispatch(optima["stated"], "Optimum of the stated model"),
            "levels": figures.levels(
                {
                    "printed, with losses": drawn["stated"],
                    "printed, lossless": drawn["as-printed"],
                    "optimum, with losses": optima["stated"],
                    "optimum, lossless": optima["as-printed"],
                },
                "The battery's state of charge",
            ),
            "tlbo": _draw_convergence(searches, profits["stated"]),
        },
    )


def _verdict(rules: str, found: Audit) -> str:
    impossible, priced = "; ".join(found.violations), "; ".join(found.shortfalls)
    kinds = {"Impossible": impossible, "Charged a penalty": priced}
    broken = " ".join(f"{kind} ({text})." for kind, text in kinds.items() if text)
    return f"Audit of the printed schedule under {rules}. {broken or 'No limit is broken.'}"


def _draw_convergence(searches: pd.DataFrame, optimum: float) -> Figure:
    """The paper's Figure 5, with the optimum to judge it by."""
    figure, (chart,) = figures.panels("TLBO on the stated model")
    for i, (label, profit) in enumerate(searches.items()):
        chart.plot(profit, color=colour(i), label=str(label))
    chart.axhline(optimum, color="black", linestyle="--", linewidth=1, label="optimum")
    chart.set(xlabel="generation", ylabel="best profit ($)", xlim=(0, len(searches) - 1))
    figures.legend_beside(chart)
    return figure
