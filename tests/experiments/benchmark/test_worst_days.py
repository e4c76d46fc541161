from hubenv_experiments.benchmark.records import Optima, Run
from hubenv_experiments.benchmark.summary import row_of


def test_the_worst_days_are_those_of_most_regret_and_not_the_dearest():
    # Of 40 days two count: the first two, which cost least.
    optimum, regret = [10 * day for day in range(40)], [7, 5] + [1] * 38
    source = {"hub": "h", "fingerprint": "f", "versions": {}}
    clean = {"status": "optimal", "co2_kg": 0, "penalty_cost": 0, "unserved_kwh": 0}
    solved = [clean | {"bound": cost, "cost": cost} for cost in optimum]
    optima = Optima(**source, currency="EUR", split="test", first=None, episodes=solved)
    costs = [a + b for a, b in zip(optimum, regret, strict=True)]
    days = {"id": list(map(str, range(40))), "cost": costs, "optimum": optimum, "idle": costs}
    run = Run(
        **source,
        episodes=days | {"co2_kg": [0] * 40, "unserved_kwh": [0] * 40},
        agent="idle",
        captured=0,
        training_seconds=0,
        decision_seconds=0,
        notes=[],
        policy_sha256={},
        **dict.fromkeys(("seed", "steps", "captured_interval")),
    )
    assert row_of(optima, [run])["worst_regret"] == 6
