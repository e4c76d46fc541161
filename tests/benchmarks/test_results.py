"""The results page shows what its command measured."""

import pandas as pd

import hubenv
from benchmarks import results, results_page


def test_the_pages_tables_are_those_of_the_raw_table():
    for page, text in results_page.pages().items():
        assert page.read_text(encoding="utf-8") == text


def test_the_raw_table_holds_just_the_commands_runs(shared):
    runs = {
        (entry.hub.name, agent, seed)
        for ladder in results.ladders(results.hubs_in(shared / "sites"), seeds=3)
        for entry, agent, seed in ladder.runs()
    }
    raw = pd.read_csv(results_page.RAW)
    ours = raw[raw["source"].isna()]
    assert runs == {
        (row.hub, row.agent, seed)
        for row in ours.itertuples()
        for seed in ([None] if pd.isna(row.seeds) else range(int(row.seeds)))
    }


def test_every_row_has_its_first_seed_before_any_has_a_second():
    first, further = results.ladders([hubenv.load("village")], seeds=2)
    assert {agent for _, agent, _ in first.runs()} == set(results.EVERYWHERE)
    assert [(agent, seed) for _, agent, seed in further.runs()] == [("best", 0), ("best", 1)]


def test_an_agent_that_was_not_run_has_no_times():
    raw = pd.DataFrame({"agent": "mpc", "training_seconds": 0, "decision_seconds": [1e-3, 2e-3]})
    assert results_page.times(raw).endswith("| a decision, ms | | 1.00 to 2.00 | | | | | |\n")


def test_the_best_published_score_is_a_causal_one():
    table = results_page.scores(pd.read_csv(results_page.RAW))
    records = [line.split(" | ")[-1].removesuffix(" |") for line in table.splitlines()[2:]]
    assert records == ["0.5086", "21,563", "70 to 90, on other problems", "none"]
