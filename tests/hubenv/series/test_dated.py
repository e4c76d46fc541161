import numpy as np
import pytest

from hubenv import HubError
from small_hubs import site, site_table


def ids(hub, split):
    return [episode.id for episode in hub.episodes(split)]


def test_splits_follow_each_other_in_time(tmp_path):
    hub = site(tmp_path, site_table(), test_from="2024-01-21")
    days = [f"2024-01-{day:02}" for day in range(1, 31)]
    assert [ids(hub, split) for split in hub.splits] == [days[:17], days[17:20], days[20:]]
    assert ids(site(tmp_path, site_table()), "test") == days[24:]


def test_days_start_at_midnight_and_broken_ones_are_left_out(tmp_path):
    table = site_table()
    hub = site(tmp_path, table.iloc[5:-3])
    assert (ids(hub, "train")[0], ids(hub, "test")[-1]) == ("2024-01-02", "2024-01-29")
    np.testing.assert_allclose(hub.episodes("train")[0].series["load"], table["load"].iloc[24:48])


def test_an_empty_split_says_how_to_fill_it(tmp_path):
    hub = site(tmp_path, site_table(), test_from="2024-01-01")
    assert hub.splits == ("test",)
    with pytest.raises(HubError, match=r"train split .* is empty.*test_from"):
        hub.episodes("train")
    with pytest.raises(HubError, match=r"test_from: no whole episode.*2024-01-30"):
        site(tmp_path, site_table(), test_from="2025-01-01")


def test_a_missing_column_is_named_with_the_key_that_wants_it(tmp_path):
    with pytest.raises(HubError, match=r"house\.power_kw: .*no column 'load'.*'loads'"):
        site(tmp_path, site_table().rename(columns={"load": "loads"}))


def test_a_value_out_of_range_is_named_with_its_time(tmp_path):
    table = site_table()
    table.loc["2024-01-03T05:00", "load"] = -2
    with pytest.raises(HubError, match=r"'load' must be 0 or more, but is -2 .*05:00.*2024-01-03"):
        site(tmp_path, table)


def test_a_gap_is_never_passed_over(tmp_path):
    table = site_table()
    with pytest.raises(HubError, match="1 gap: 1 h from 2024-01-01 10:00"):
        site(tmp_path, table.drop(table.index[10]))
    table.iloc[10, 1] = np.nan
    with pytest.raises(HubError, match=r"series\.load: .*1 h from 2024-01-01 10:00.*gaps ="):
        site(tmp_path, table)


def test_a_lone_episode_is_the_test_split(tmp_path):
    assert site(tmp_path, site_table(), {"episode_steps": 720}).splits == ("test",)


def test_a_count_by_the_day_is_refused_when_episodes_cut_days(tmp_path):
    hub = site(tmp_path, site_table(), {"episode_steps": 12})
    with pytest.raises(HubError, match=r"'grid' counts energy by the day.*multiple of 24"):
        hub.variant(change={"grid.max_daily_kwh": 500})


def test_a_boundary_that_leaves_no_episode_is_named(tmp_path):
    with pytest.raises(HubError, match=r"series\.test_from: .*either side of 2024-01-15"):
        site(tmp_path, site_table(), {"episode_steps": 720}, test_from="2024-01-15")
