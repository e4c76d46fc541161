import math

import pytest

from hubenv_oracle.scoring.intervals import mean_interval


def test_five_seeds_get_an_interval_as_wide_as_students():
    # The variance is 2.5, and tables give 2.776 for 4 degrees of freedom.
    half = 2.776 * math.sqrt(2.5 / 5)
    assert mean_interval([-2, -1, 0, 1, 2]) == pytest.approx((-half, half), rel=0.05)
