import json
import math
import sys

import numpy as np
import pytest

from hubenv_experiments.cli.output import emit, print_table
from hubenv_experiments.formatting import amounts, percent


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([-2.76912], ["-2.7691"]),
        ([7_654_321.126, 0.5], ["7,654,321.13", "0.50"]),
        ([0.00012345], ["0.00012345"]),
        ([10, -1e-12, None], ["10.000", "0.000", "-"]),
        ([-1e-12], ["0.00"]),
    ],
)
def test_amounts_keep_their_digits_at_any_scale(values, texts):
    assert amounts(values) == texts


def test_a_rounding_error_is_not_a_negative_share():
    assert percent(-1e-9) == "0.0%"


def test_json_holds_null_where_python_holds_no_number(capsys):
    result = {"a": [math.nan, np.float32("inf")], "b": {"c": (np.int64(3), -math.inf)}}
    emit(result, pytest.fail, as_json=True)
    assert json.loads(capsys.readouterr().out) == {"a": [None, None], "b": {"c": [3, None]}}


def test_a_narrow_terminal_never_shortens_a_figure(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "20")
    figures = ["123,456,789.01", "987,654,321.09"]
    print_table({"policy": ["a/long/folder/name"]}, {"regret": figures[:1], "cost": figures[1:]})
    assert set(figures) <= set(capsys.readouterr().out.split())
