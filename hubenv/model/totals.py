"""The figures of one step, in the order in which its result starts with them."""

TOTALS = (
    "cost",
    "operating_cost",
    "carbon_cost",
    "penalty_cost",
    "co2_kg",
    "unserved_kwh",
    "surplus_kwh",
    "missed_kwh",
)
COST, OPERATING, CARBON, PENALTY, CO2, UNSERVED_KWH, SURPLUS_KWH, MISSED_KWH = range(len(TOTALS))

RESET, RUNNING, TERMINATED, TRUNCATED = range(-1, 3)
"""What became of an episode in the step."""
