"""Our copies of the paper's tables against its text."""

import re

import numpy as np
import pytest

from hubenv_experiments.studies.microgrid_printed import TABLE_5, TABLE_6, TABLE_8
from hubenv_oracle import fuzzy_choice


def rows(shared, first, last):
    text = (shared / "papers/ranjbarzadeh-2022-microgrid.txt").read_text(encoding="utf-8")
    text = text[text.index(f"\n{first}") : text.index(f"\n{last}")].replace("\N{MINUS SIGN}", "-")
    text = re.sub(r"-(\d+)/(\d+)", r"-\2.\1", text)
    return np.array([line.split("\t") for line in re.findall(r"(?m)^\d+\t.*", text)], dtype=float)


def test_the_tables_are_the_papers(shared):
    assert np.array_equal(TABLE_5, rows(shared, "Table 5.", "Table 6.")[:, [1, 3, 4]])
    assert np.array_equal(TABLE_6, rows(shared, "Table 6.", "Table 7.")[:, [1, 3, 4]])
    printed = rows(shared, "Table 8.", "5. Conclusions")[:, [1, 2, 3, 4, 5, 6, 8]]
    assert np.array_equal(TABLE_8, printed * [1, 1, 1, -1, 1, 1, 1])


@pytest.mark.parametrize(("table", "row", "least"), [(TABLE_5, 7, 0.784), (TABLE_6, 6, 0.771)])
def test_the_fuzzy_choice_picks_the_papers_rows(table, row, least):
    chosen = fuzzy_choice(table[["cost", "co2_kg"]])
    assert (chosen.index + 1, round(chosen.satisfaction, 3)) == (row, least)
