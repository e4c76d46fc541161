import pandas as pd
import pytest

import hubenv_oracle


def test_scores_follow_from_the_costs(hubenv, shop):
    result = hubenv.json("evaluate", shop(), "idle", "random")
    assert [result["optimum"], result["idle"]] == pytest.approx([6, 8])
    idle, random = result["policies"]
    assert (idle["name"], random["name"]) == ("idle", "random")
    keys = ("cost", "regret", "captured", "co2_kg", "unserved_kwh")
    assert [idle[key] for key in keys] == pytest.approx([8, 2, 0, 20, 0])
    assert random["cost"] != pytest.approx(8)
    assert random["regret"] == pytest.approx(random["cost"] - 6)
    assert random["captured"] == pytest.approx((8 - random["cost"]) / 2)


def test_the_table_leads_with_captured(hubenv, shop):
    rows = hubenv.rows("evaluate", shop(), "idle")
    assert ["policy", "captured", "regret", "cost"] in [row[:4] for row in rows]
    assert ["idle", "0.0%", "2.0000", "8.0000", "20.0", "0"] in rows


def test_campus_days_match_their_reference_idle_costs(hubenv, shared):
    site = shared / "sites/campus"
    expected = pd.read_csv(site / "expected.csv").head(5)
    result = hubenv.json("evaluate", site / "hub.toml", "idle", "--episodes", 5)
    days = pd.DataFrame(result["episodes"])
    assert list(days["id"]) == list(expected["day"])
    assert list(days["idle"]) == pytest.approx(list(expected["idle_usd"]), rel=1e-6)
    assert list(days["optimum"]) == pytest.approx(list(expected["optimum_usd"]), rel=1e-6)
    assert [day["cost"] for day in result["policies"][0]["episodes"]] == list(days["idle"])


def test_nothing_is_captured_where_nothing_can_be_saved(hubenv, shop):
    flat = shop(("[0.1, 0.1, 0.3, 0.3]", "0.2"))
    assert hubenv.json("evaluate", flat, "idle")["policies"][0]["captured"] is None
    assert ["idle", "-"] in [row[:2] for row in hubenv.rows("evaluate", flat, "idle")]


def test_penalties_that_flatter_the_score_are_noted_once(hubenv, shop):
    # The last step needs 5 kW more than the grid gives, which only a charged battery can serve.
    peak = shop(
        ("power_kw = 10", "power_kw = [5, 5, 5, 15]"), ("co2_kg_per_kwh = 0.5", "max_kw = 10")
    )
    notes = hubenv.json("evaluate", peak, "idle")["policies"][0]["notes"]
    (note,) = [note for note in notes if "flatter" in note]
    assert hubenv.text("evaluate", peak, "idle", "random").count(note) == 1


def test_an_unproven_optimum_is_not_stated_as_the_optimum(hubenv, shared):
    args = ("evaluate", shared / "cases/start_cost.toml", "idle", "--time-limit", 1e-9)
    result = hubenv.json(*args)
    assert result["status"] == "time_limit"
    assert "not proven" in hubenv.text(*args)


@pytest.fixture
def solved(monkeypatch):
    """The ids of the episodes that reached the solver."""
    ids = []
    solve_all = hubenv_oracle.solve_all

    def spy(hub, episodes, **options):
        ids.extend(episode.id for episode in episodes)
        return solve_all(hub, episodes, **options)

    monkeypatch.setattr(hubenv_oracle, "solve_all", spy)
    return ids


def test_optima_are_solved_once_for_all_policies(hubenv, solved):
    result = hubenv.json("evaluate", "village", "idle", "random", "--episodes", 3)
    assert solved == [episode["id"] for episode in result["episodes"]]
    assert len(solved) == 3


def test_every_policy_is_checked_before_solving(hubenv, solved):
    message = hubenv.mistake("evaluate", "village", "idle", "randon")
    assert "'randon'" in message
    assert "'random'" in message
    assert solved == []


def test_neighbours_in_the_ranking_are_compared(hubenv):
    args = ("evaluate", "village", "random", "idle", "idle", "--episodes", 12)
    result = hubenv.json(*args)
    random, idle, _ = result["policies"]
    same, apart = result["comparisons"]
    assert (same["difference"], same["within_noise"]) == (0, True)
    assert (apart["better"], apart["worse"], apart["within_noise"]) == ("idle", "random", False)
    assert apart["difference"] == pytest.approx((random["cost"] - idle["cost"]) / 12)
    assert 0 < apart["interval"][0] < apart["difference"] < apart["interval"][1]
    assert random["captured_interval"][0] < random["captured"] < random["captured_interval"][1]
    verdicts = [line for line in hubenv.text(*args).splitlines() if "the noise" in line]
    assert [line.split()[-3] for line in verdicts] == ["within", "beyond"]


def test_one_episode_gives_no_verdict(hubenv, shop):
    assert hubenv.json("evaluate", shop(), "idle", "random")["comparisons"][0]["interval"] is None
    assert "says nothing about the noise" in hubenv.text("evaluate", shop(), "idle", "random")
