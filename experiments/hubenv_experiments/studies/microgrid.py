"""Ranjbarzadeh et al. (2022): two days with and without CO2, and the winter day's uncertainty."""

import math
from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from hubenv import Hub, audit, load
from hubenv_experiments.palette import colour
from hubenv_experiments.studies import figures
from hubenv_experiments.studies.findings import Comparison, Findings
from hubenv_experiments.studies.microgrid_printed import TABLE_5, TABLE_6, printed_schedule
from hubenv_oracle import Plan, fuzzy_choice, monte_carlo, pareto_front, point_estimate
from hubenv_oracle.analysis.factors import Factor
from hubenv_oracle.analysis.pareto import ParetoFront
from hubenv_oracle.analysis.point_estimate import Estimate

SAMPLES = 50
CARRIERS = ["ac", "dc", "heat", "cooling"]
OBJECTIVES = {"cost": "cost ($)", "co2_kg": "CO2 (kg)"}
PRINTED_EXPECTED_COST = 1801.9
PRINTED_CHANGES = [
    (1, 3, "CHP power", "chp.ac_out_kw", -18.0),
    (1, 3, "heat pump's heat", "heat_pump.heating_heat_out_kw", 26.1),
    (2, 4, "CHP power", "chp.ac_out_kw", -20.9),
    (2, 4, "chiller's cooling", "chiller.cooling_out_kw", -23.85),
]
"""From the text under Figure 5, in percent. It does not say whose heat rises by 26.1%."""


@dataclass(frozen=True)
class Season:
    """One of the paper's two days, and what it prints about it."""

    name: str
    preset: str
    scenarios: tuple[int, int]
    """The paper's numbers for cost alone, and for cost and CO2."""
    table: int
    printed: pd.DataFrame
    printed_row: int
    printed_satisfaction: float


WINTER = Season("winter", "microgrid", (1, 3), 5, TABLE_5, 7, 0.784)
SUMMER = Season("summer", "microgrid-summer", (2, 4), 6, TABLE_6, 6, 0.786)

EXACT = "Our fuzzy choice, applied to the table's printed costs and emissions."
MISPRINT = "Table 6's memberships for CO2 do not follow from its own column of emissions."
TARIFF = (
    "The tariff is only in a figure, so ours is assumed, and gas costs Table 1's $0.20. The "
    "published costs seem to use the text's $0.25: see the first note."
)
TEXT_GAS = "The text's gas price, on our assumed tariff."
GRID_CO2 = (
    "The grid's CO2 is only in a figure. Ours is the grid operator's for the day that the paper "
    "names, at second hand."
)
WINTER_CO2 = (
    "The grid's CO2, the tariff and PV are assumed. Our buses also allow routes that the paper's "
    "equations leave out, such as from the heat pump to the chiller."
)
SUMMER_DAY = "The summer's loads are only in a figure. Ours are assumed, so agreement is chance."
OWN_FRONT = "Chosen on our own front, whose shape follows from the assumed inputs."
UNCERTAIN = (
    "The paper prints no distributions, so ours are assumed. With foresight, a price that varies "
    "around the same mean cannot raise the expected cost, and load and sun raise it only a little. "
    "The published cost also has the higher gas price."
)
RISE = (
    "The paper says 6.4%, but its $1,718.8 and $1,801.9 are 4.8% apart. Our assumed distributions "
    "keep the typical day's means."
)
CHECK = f"Not in the paper. Monte Carlo, with {SAMPLES} solves, checks the point estimate's 7."


def uncertain_factors(hub: Hub) -> dict[str, Factor]:
    """The paper's three uncertain inputs, as factors of mean 1 with the hub's hourly errors.

    The shapes are assumed: a lognormal price, a normal load, and a beta distribution of sunlight
    that ends where the panels reach their rating.
    """
    price, ac, sun = (hub.series.about(name) for name in ("price", "ac_kw", "pv_per_unit"))
    sigma = math.sqrt(math.log1p(price.error**2))
    peak = float(hub.episodes("nominal")[0].series["pv_per_unit"].max())
    size = (1 - peak) / (peak * sun.error**2) - 1
    return {
        "price": stats.lognorm(sigma, scale=math.exp(-(sigma**2) / 2)),
        "ac_kw": stats.norm(1, ac.error),
        "pv_per_unit": stats.beta(size * peak, size * (1 - peak), scale=1 / peak),
    }


def run() -> Findings:
    """Solve both fronts and the probabilistic winter day, and set them beside the paper's."""
    comparisons, tables, fronts = [], {}, []
    plans: dict[int, Plan] = {}
    totals: dict[int, pd.Series[float]] = {}
    for season in (WINTER, SUMMER):
        hub = load(season.preset)
        day = hub.episodes("nominal")[0]
        front = pareto_front(hub, day, weights=season.printed["cost_weight"])
        fronts.append((season, front))
        for number, row in zip(season.scenarios, (-1, front.choice), strict=True):
            totals[number] = front.table.iloc[row][["cost_weight", "carbon_price", *OBJECTIVES]]
            # The figures need only a plan's schedule. No bound is claimed for a compromise.
            plans[number] = Plan(hub, day, "unproven", -math.inf, schedule=front.schedules[row])
        comparisons += [*_choice_on_printed(season), *_beside_printed(season, front)]
        both = front.table.join(season.printed[list(OBJECTIVES)].add_prefix("published_"))
        both["chosen"] = both.index == front.choice
        tables[f"pareto-{season.name}"] = both.set_axis(both.index + 1).rename_axis("row")

    winter = load(WINTER.preset)
    day, factors = winter.episodes("nominal")[0], uncertain_factors(winter)
    estimate = point_estimate(winter, day, factors)
    sampled = monte_carlo(winter, day, factors, samples=SAMPLES)
    named = {f"Scenario {number}": plans[number] for number in sorted(plans)}
    return Findings(
        title="Multi-carrier microgrid (Ranjbarzadeh et al. 2022), for one day",
        comparisons=[
            *_table_8_billed(winter),
            *comparisons,
            *_changes(plans),
            *_probabilistic(estimate, sampled, totals[1]["cost"]),
        ],
        notes=[
            _note_on_gas(winter),
            "Costs leave out any price on CO2. Rows count from 1.",
            *estimate.caveats,
        ],
        tables={
            "scenarios": pd.DataFrame(totals).T.sort_index().rename_axis("scenario"),
            **tables,
            **{f"schedule-scenario{number}": plans[number].schedule for number in sorted(plans)},
            "point-estimate": estimate.runs,
            "schedule-expected": estimate.schedule,
            "monte-carlo": sampled.runs,
        },
        figures={
            **{
                f"dispatch-scenario{name[-1]}": figures.dispatch(plan, name, CARRIERS)
                for name, plan in named.items()
            },
            "levels": figures.levels(named, "State of charge"),
            "pareto": _draw_fronts(fronts),
        },
    )


def _table_8_billed(hub: Hub) -> list[Comparison]:
    day, schedule = hub.episodes("nominal")[0], printed_schedule(hub)
    billed = audit(hub, day, schedule)
    dearer = audit(hub.variant(change={"gas.price": 0.25}), day, schedule)
    cost, co2_kg = (float(TABLE_5[key].iloc[-1]) for key in OBJECTIVES)
    return [
        Comparison("Table 8 billed: cost ($)", cost, billed.operating_cost, TARIFF),
        Comparison("Table 8 billed, gas at 0.25: cost ($)", cost, dearer.operating_cost, TEXT_GAS),
        Comparison("Table 8 billed: CO2 (kg)", co2_kg, billed.co2_kg, GRID_CO2),
    ]


def _note_on_gas(hub: Hub) -> str:
    at_par = hub.episodes("nominal")[0].replace(price=1 / 3)
    most = audit(hub, at_par, printed_schedule(hub)).operating_cost
    return (
        "With gas at $0.20, CHP pays where power costs more than $1/3. Table 8 buys only while "
        "the unit is turned down and sells only while it is at full power, so a tariff that "
        f"explains this bills it at most ${most:,.0f}, against the published "
        f"${TABLE_5['cost'].iloc[-1]:,.0f}."
    )


def _choice_on_printed(season: Season) -> list[Comparison]:
    chosen, what = fuzzy_choice(season.printed[list(OBJECTIVES)]), f"Table {season.table}"
    reason = EXACT if season is WINTER else MISPRINT
    return [
        Comparison(f"{what}: chosen row", season.printed_row, chosen.index + 1, EXACT),
        Comparison(
            f"{what}: satisfaction", season.printed_satisfaction, chosen.satisfaction, reason
        ),
    ]


def _beside_printed(season: Season, front: ParetoFront) -> list[Comparison]:
    cheapest, compromise = (f"Scenario {number}" for number in season.scenarios)
    chosen = season.printed_row - 1, front.choice
    rows = []
    for what, (theirs, ours), columns in (
        (cheapest, (-1, -1), OBJECTIVES),
        (compromise, chosen, {"cost_weight": "weight on cost", **OBJECTIVES}),
        (f"Cleanest {season.name} day", (0, 0), OBJECTIVES),
    ):
        for key, label in columns.items():
            in_winter = {"cost": TARIFF, "co2_kg": WINTER_CO2, "cost_weight": OWN_FRONT}[key]
            published, found = season.printed[key].iloc[theirs], front.table[key].iloc[ours]
            reason = in_winter if season is WINTER else SUMMER_DAY
            rows.append(Comparison(f"{what}: {label}", float(published), float(found), reason))
    return rows


def _changes(plans: dict[int, Plan]) -> list[Comparison]:
    rows = []
    for before, after, what, column, printed in PRINTED_CHANGES:
        change = plans[after].schedule[column].sum() / plans[before].schedule[column].sum() - 1
        reason = OWN_FRONT if after in WINTER.scenarios else SUMMER_DAY
        name = f"Scenario {after} against {before}: {what} (%)"
        rows.append(Comparison(name, printed, 100 * float(change), reason))
    return rows


def _probabilistic(estimate: Estimate, sampled: Estimate, typical: float) -> list[Comparison]:
    rise = 100 * (estimate.mean / float(typical) - 1)
    return [
        Comparison("2m+1: expected cost ($)", PRINTED_EXPECTED_COST, estimate.mean, UNCERTAIN),
        Comparison("2m+1: rise over Scenario 1 (%)", 6.4, rise, RISE),
        Comparison("2m+1: standard deviation ($)", None, estimate.std, CHECK),
        Comparison("Monte Carlo: expected cost ($)", None, sampled.mean, CHECK),
        Comparison("Monte Carlo: standard deviation ($)", None, sampled.std, CHECK),
    ]


def _draw_fronts(fronts: list[tuple[Season, ParetoFront]]) -> Figure:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    figure.suptitle("Pareto fronts, with the fuzzy max-min choice ringed")
    for chart, (season, front) in zip(figure.subplots(1, len(fronts)), fronts, strict=True):
        lines = {
            "ours": (front.table, front.choice),
            f"published (Table {season.table})": (season.printed, season.printed_row - 1),
        }
        for i, (label, (table, row)) in enumerate(lines.items()):
            kg, cost = table["co2_kg"], table["cost"]
            chart.plot(kg, cost, marker=".", color=colour(i), label=label)
            chart.scatter(kg[row], cost[row], s=160, facecolors="none", edgecolors="black")
        chart.set(title=season.name, xlabel=OBJECTIVES["co2_kg"], ylabel=OBJECTIVES["cost"])
        chart.grid(alpha=0.25)
        chart.legend(frameon=False)
    return figure
