import csv
import html
import io

import numpy as np
import pytest
from markdown_it import MarkdownIt

from hubenv_experiments.tables import csv_text, plain_cell, plain_markdown


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\tx", "\uff1d1", "\0=1"])
def test_a_formula_is_marked_as_text(name):
    assert plain_cell(name) == "'" + name


def test_headers_are_escaped_and_numbers_and_plain_names_are_kept():
    text = csv_text(["=a", "b"], [[-1.5, 'x;=1,"y"'], [None, np.nan], [np.float64(0.1), ""]])
    rows = list(csv.reader(io.StringIO(text)))
    assert rows == [["'=a", "b"], ["-1.5", 'x;=1,"y"'], ["", ""], ["0.1", ""]]


@pytest.mark.parametrize(
    "name", ["a|b", "*a* _b_ `c`", "<b>x</b> &amp;", "![a](b)", "a\\|b", "~~a~~"]
)
def test_a_name_renders_as_itself_in_a_markdown_table(name):
    page = MarkdownIt("js-default", {"html": True}).render(f"|h|\n|-|\n| {plain_markdown(name)} |")
    assert f"<td>{html.escape(name, quote=False)}</td>" in page
