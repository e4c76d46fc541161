"""Each interval should hold the truth about 95 times in 100."""

import numpy as np
import pytest
from scipy import signal, stats

from hubenv_oracle.scoring import intervals
from hubenv_oracle.scoring.intervals import captured_interval, mean_interval

TRIALS = 300


@pytest.fixture
def rng(monkeypatch):
    monkeypatch.setattr(intervals, "RESAMPLES", 499)
    return np.random.RandomState(0)


def coverage(truth, found):
    return np.mean([low <= truth <= high for low, high in found])


def days(count):
    return np.datetime64("2024-01-01") + np.arange(count)


@pytest.mark.parametrize("count", [3, 5, 100])
def test_coverage_of_a_mean_of_independent_values(rng, count):
    samples = rng.normal(0.9, 0.02, (3 * TRIALS, count))
    assert 0.92 <= coverage(0.9, map(mean_interval, samples)) <= 0.98


def test_coverage_of_a_ratio_of_skewed_sums(rng):
    possible = rng.gamma(2.0, size=(TRIALS, 100))
    saved = possible * rng.beta(8, 2, possible.shape)
    assert 0.92 <= coverage(0.8, map(mean_interval, saved, possible)) <= 0.98


def test_days_that_resemble_the_last_are_covered_only_in_blocks(rng):
    years = signal.lfilter([1], [1, -0.7], rng.normal(size=(TRIALS, 400)))[:, -365:]
    assert 0.90 <= coverage(0, (mean_interval(year, starts=days(365)) for year in years)) <= 0.98
    assert coverage(0, map(mean_interval, years)) < 0.7


def test_blocks_follow_time_and_not_the_order_given(rng):
    values, order = rng.normal(size=50).cumsum(), rng.permutation(50)
    shuffled = mean_interval(values[order], starts=days(50)[order])
    assert shuffled == mean_interval(values, starts=days(50))


def test_independent_normal_values_give_students_interval():
    values = stats.norm.ppf(np.linspace(0.02, 0.98, 30))
    expected = stats.t.interval(0.95, 29, values.mean(), stats.sem(values))
    assert mean_interval(values) == pytest.approx(expected, rel=0.06)


def test_one_value_or_one_weight_has_no_interval():
    assert mean_interval([1.0]) is None
    assert mean_interval([1.0, 0, 0], [2.0, 1e-12, 0]) is None
    assert mean_interval([1.0, 2.0], [np.inf, 3.0]) is None
    assert mean_interval([2.0, 2.0, 2.0]) == (2, 2)


def test_no_share_is_above_the_whole():
    assert captured_interval((0.9, 1.05), 0.98) == (0.9, 1.0)
