"""Scores as text: the table, the optimum, and each policy against the next."""

from hubenv_experiments.cli.output import print_table, say
from hubenv_experiments.formatting import (
    Result,
    amounts,
    percent,
    percent_range,
    physical_columns,
    scope_of,
    shared_notes,
    verdict,
)


def show_scores(result: Result) -> None:
    policies = result["policies"]
    unit = f", money in {result['currency']}" if result["currency"] else ""
    say(f"{result['hub']}: sums over {scope_of(result)}{unit}", bold=True)

    # Formatted together, so that a cost less the optimum is visibly the regret.
    optimum, idle, *rest = amounts(
        [result["optimum"], result["idle"]]
        + [policy[key] for policy in policies for key in ("regret", "cost")]
    )
    print_table(
        {"policy": [policy["name"] for policy in policies]},
        {
            "captured": [percent(policy["captured"]) for policy in policies],
            "regret": rest[0::2],
            "cost": rest[1::2],
            **physical_columns(policies),
            **_interval_column(policies),
        },
    )
    say()
    if result["optimum"] is None:
        say(f"Idle costs {idle}. The solver stopped before it had a bound: raise --time-limit.")
    else:
        costs = "costs" if result["status"] == "optimal" else "costs at least"
        say(f"The optimum {costs} {optimum} and idle costs {idle}.")
    say("captured = (idle - cost) / (idle - optimum); regret = cost - optimum.")
    for comparison in result["comparisons"]:
        say(verdict(comparison, result["currency"]))
    for who, note in shared_notes([(policy["name"], policy["notes"]) for policy in policies]):
        say(f"Note on {who}: {note}" if who else f"Note: {note}")


def _interval_column(policies: list[Result]) -> dict[str, list[str]]:
    intervals = [policy["captured_interval"] for policy in policies]
    return {"captured, 95%": list(map(percent_range, intervals))} if any(intervals) else {}
