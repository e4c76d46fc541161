import dataclasses

import numpy as np
import pytest

import hubenv
from hubenv.hub.fingerprint import data_digest


@pytest.fixture(scope="module")
def days():
    return hubenv.load("quarter").episodes("test")


def changed(episode, table, change):
    tables = {name: change(values) for name, values in getattr(episode, table).items()}
    return dataclasses.replace(episode, **{table: tables})


@pytest.mark.parametrize("table", ["series", "expected"])
@pytest.mark.parametrize("towards", [-np.inf, np.inf])
def test_another_processors_last_bit_changes_nothing(days, table, towards):
    nudged = [changed(day, table, lambda values: np.nextafter(values, towards)) for day in days]
    assert data_digest(nudged) == data_digest(days)


@pytest.mark.parametrize("table", ["series", "expected"])
@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_one_value_that_changes_in_its_fifth_digit_is_noticed(days, table, scale):
    day = changed(days[0], table, lambda values: values * scale)
    noon = 1 + 1e-5 * (np.arange(day.steps) == 12)
    assert data_digest([changed(day, table, lambda values: values * noon)]) != data_digest([day])


def test_other_dates_are_noticed(days):
    later = dataclasses.replace(days[0], times=days[0].times + np.timedelta64(7, "D"))
    assert data_digest([later]) != data_digest(days[:1])
