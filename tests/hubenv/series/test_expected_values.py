"""What a dated series without a forecast of its own was expected to be."""

import numpy as np
import pytest

from small_hubs import site, site_table


def counting(folder, *, gap=False):
    """The load is 1 in the first hour, and rises by 1 in each."""
    table = site_table().assign(load=np.arange(1.0, 721))
    if gap:
        table.iloc[48:240, table.columns.get_loc("load")] = np.nan
    return {each.id: each for each in site(folder, table, gaps="skip").episodes("train")}


def test_the_first_day_knows_only_its_first_value(tmp_path):
    assert counting(tmp_path)["2024-01-01"].expected["load"].tolist() == [1] * 24


def test_the_day_after_a_long_gap_knows_only_the_last_value_before_it(tmp_path):
    assert counting(tmp_path, gap=True)["2024-01-11"].expected["load"].tolist() == [48] * 24


def test_each_past_day_weighs_less_than_the_next(tmp_path):
    at_five = counting(tmp_path)["2024-01-04"].expected["load"][5]
    assert at_five == pytest.approx((54 + 0.6 * 30 + 0.36 * 6) / 1.96)
