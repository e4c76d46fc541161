"""Windows over the changes of the clocks."""

import numpy as np
import pandas as pd
import pytest

from hubenv import HubError
from hubenv.checks.summary import summarise
from promises import check_promises, play
from small_hubs import grid, hub_of, load

SPRING, AUTUMN = "2024-03-31", "2024-10-27"
CAR = {"kind": "flexible_load", "carrier": "electricity", "window": "0-6"}
JOB = {"kind": "task", "carrier": "electricity", "window": "0-6", "power_kw": 2}


def around(day, device):
    days = pd.Timedelta(days=10)
    times = pd.date_range(pd.Timestamp(day) - days, pd.Timestamp(day) + days, freq="h", tz="UTC")
    series = {"kw": pd.Series(1 + times.hour / 24, times, name="kW"), "timezone": "Europe/Berlin"}
    return hub_of(24, {"series": series}, grid=grid(), house=load("kw"), it=device)


def missed(hub):
    found = {}
    for episode in {each for split in hub.splits for each in hub.episodes(split)}:
        if episode.steps != 24:
            check_promises(hub, episode, tries=1)
        if kwh := sum(info["missed_kwh"] for info in play(hub, episode, np.zeros)[2]):
            found[str(episode.times[0])[:10]] = kwh
    return found


@pytest.mark.parametrize(
    ("device", "kwh"),
    [
        (CAR | {"daily_kwh": 20, "max_kw": 3.7}, 1.5),
        (JOB | {"duration_hours": 6, "interruptible": True}, 2),
        (JOB | {"duration_hours": 6}, 12),
    ],
)
def test_only_the_short_night_falls_short(device, kwh):
    hub = around(SPRING, device)
    assert missed(hub) == {SPRING: pytest.approx(kwh)}
    (warning,) = summarise(hub)["warnings"]
    assert f"{kwh} kWh short on {SPRING}, because the spring clock change" in warning


def test_a_minimum_power_is_not_owed_in_the_repeated_hour():
    assert missed(around(AUTUMN, CAR | {"daily_kwh": 12, "min_kw": 2})) == {}


def test_a_load_that_fits_in_no_night_is_still_refused():
    with pytest.raises(HubError, match="more than max_kw over the window"):
        around(SPRING, CAR | {"daily_kwh": 23, "max_kw": 3.7})
