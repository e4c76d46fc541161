import pytest

from hubenv_experiments.benchmark.records import Optima, Run
from hubenv_experiments.benchmark.summary import row_of
from hubenv_oracle.scoring.intervals import mean_interval

DAYS = 21  # A twentieth, rounded up, is two.
SHARED = {"hub": "h", "fingerprint": "f", "versions": {}}
DAY = {"status": "optimal", "bound": 1, "cost": 1, "co2_kg": 0, "penalty_cost": 0}
OPTIMA = Optima(
    **SHARED, currency="EUR", split="test", first=None, episodes=[DAY | {"unserved_kwh": 1}] * DAYS
)


def run(seed, regrets):
    return Run(
        **SHARED,
        agent="ppo",
        seed=seed,
        steps=None,
        captured=1 - sum(regrets) / (10 * DAYS),
        captured_interval=(0.1, 0.2),
        training_seconds=10 * seed,
        decision_seconds=seed,
        notes=["careful"],
        policy_sha256={},
        episodes={
            "id": list(map(str, range(DAYS))),
            "cost": [1 + regret for regret in regrets],
            "optimum": [1] * DAYS,
            "idle": [11] * DAYS,
            "co2_kg": [seed] * DAYS,
            "unserved_kwh": [2 * seed] * DAYS,
        },
    )


def test_a_row_by_hand():
    # Each seed has its own bad days, which a mean over seeds taken first would hide.
    runs = [run(1, [20, 12] + [1] * 19), run(2, [1] * 19 + [16, 18]), run(3, [2] * 20 + [12])]
    row = row_of(OPTIMA, runs)
    expected = {
        "seeds": 3,
        "regret": 52,
        "captured": 1 - 52 / 210,
        "worst_regret": (16 + 17 + 7) / 3,
        "co2_kg": 42,
        "unserved_kwh": 84,
        "optimum_unserved_kwh": 21,
        "training_seconds": 20,
        "decision_seconds": 2,
    }
    assert {key: row[key] for key in expected} == pytest.approx(expected)
    assert (row["interval_over"], row["notes"]) == ("seeds", ["careful"])
    assert (row["captured_low"], row["captured_high"]) == mean_interval([r.captured for r in runs])


def test_one_seed_has_its_interval_over_episodes():
    row = row_of(OPTIMA, [run(0, [1] * DAYS)])
    assert (row["seeds"], row["interval_over"], row["captured_low"]) == (1, "episodes", 0.1)
