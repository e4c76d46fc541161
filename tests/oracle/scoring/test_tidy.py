import numpy as np
import pytest

import hubenv
from hubenv import HubError
from hubenv_oracle import Plan, evaluate, solve_all, tidy_schedules, tidy_scores


class Wobbly:
    """Never acts alike twice, and writes every action into one buffer."""

    def __init__(self, batched, options):
        self.batched, self.env_options = batched, options
        self.rng, self.calls, self.buffer = np.random.default_rng(0), 0, None

    def __call__(self, observation):
        if self.buffer is None:
            self.buffer = np.zeros((*observation.shape[:-1], self.env_options.get("slices", 1)))
        self.calls += 1
        self.buffer[:] = self.rng.uniform(-1, 1, self.buffer.shape)
        return self.buffer


@pytest.fixture(scope="module")
def plans():
    hub = hubenv.load("village")
    return solve_all(hub, hub.episodes("test")[:3])


@pytest.mark.parametrize(
    "options",
    [
        {"action_mode": "power"},
        {"action_mode": "value"},
        {"action_mode": "value", "indexed": True},
        {"action_mode": "curve", "indexed": True, "slices": 16},
    ],
)
@pytest.mark.parametrize("batched", [False, True])
def test_schedules_are_those_that_were_scored(plans, batched, options):
    hub, policy = plans[0].hub, Wobbly(batched, options)
    score = evaluate(hub, policy, episodes=3, plans=plans)
    calls = policy.calls
    table = tidy_schedules({"wobbly": score})
    assert policy.calls == calls
    assert list(table.columns[:4]) == ["policy", "episode", "step", "time"]
    for plan, cost in zip(plans, score.episodes["cost"], strict=True):
        rows = table[table["episode"] == plan.episode.id]
        assert rows["cost"].sum() == pytest.approx(cost, rel=1e-12)
        found = hubenv.audit(hub, plan.episode, rows)
        assert (found.violations, found.cost) == ([], pytest.approx(cost))


def test_scores_have_a_row_for_each_policy_and_episode(plans):
    scores = {
        name: evaluate(plans[0].hub, lambda _, a=a: [a], episodes=3, plans=plans)
        for name, a in (("rest", 0.0), ("fill", 1.0))
    }
    table = tidy_scores(scores)
    assert list(table.columns[:3]) == ["policy", "episode", "cost"]
    assert table["policy"].tolist() == ["rest"] * 3 + ["fill"] * 3
    assert table["regret"][3:].sum() == pytest.approx(scores["fill"].regret)


def test_a_plan_without_a_solution_has_no_rows(plans):
    stopped = Plan(plans[0].hub, plans[0].episode, "time_limit", 0.0)
    table = tidy_schedules([stopped, plans[1]])
    assert table["step"].tolist() == list(range(24))
    assert np.array_equal(table[plans[1].schedule.columns], plans[1].schedule)
    assert np.array_equal(table["time"], plans[1].episode.times)
    assert tidy_schedules([stopped]).empty


@pytest.mark.parametrize("tidy", [tidy_scores, tidy_schedules])
@pytest.mark.parametrize("given", [{}, [], {"a": 1}, "ppo", None])
def test_anything_else_is_refused(tidy, given):
    with pytest.raises(HubError, match="by name"):
        tidy(given)
