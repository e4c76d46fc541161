"""Series from several sources, on one clock and one step."""

import numpy as np
import pandas as pd
import pytest

from hubenv import HubEnv, HubError, read_series
from hubenv.checks.summary import summarise
from hubenv_oracle import solve
from small_hubs import grid, hub_of, load


def counting(start, end, step="h", zone="UTC", name="kW"):
    times = pd.date_range(start, end, freq=step, tz=zone, inclusive="left")
    return pd.Series(np.arange(1.0, len(times) + 1), times, name=name)


def house(series, steps=24, minutes=60, price=1.0):
    settings = {"series": series, "step_minutes": minutes}
    return hub_of(steps, settings, grid=grid(price), house=load("load"))


def days(hub):
    return {each.id: each for split in hub.splits for each in hub.episodes(split)}


def joined(hub, name="load"):
    return np.concatenate([each.series[name] for each in days(hub).values()])


@pytest.mark.parametrize("own", [5, 10, 15, 60, 120])
@pytest.mark.parametrize("minutes", [5, 12, 15, 60])
def test_resampling_conserves_each_days_energy(own, minutes):
    kw = counting("2024-01-01", "2024-01-04", f"{own}min")
    hub = house({"load": kw}, 1440 // minutes, minutes)
    kwh = [day.series["load"].sum() * minutes / 60 for day in days(hub).values()]
    assert kwh == pytest.approx(list(kw.resample("D").sum() * own / 60))


def test_steps_that_straddle_the_files_take_a_share_of_each():
    hub = house({"timezone": "Asia/Kolkata", "load": counting("2024-01-01", "2024-01-05")})
    assert days(hub)["2024-01-02"].series["load"][:2].tolist() == [19.5, 20.5]


@pytest.mark.parametrize(
    ("month", "day", "hours"),
    [(3, 31, [0, 1, *range(3, 24)]), (10, 27, [0, 1, 2, *range(2, 24)])],
)
def test_days_and_tariffs_follow_the_local_clock(month, day, hours):
    kw = counting(f"2024-{month}-20", f"2024-{month + 1}-05")
    hub = house({"timezone": "Europe/Berlin", "load": kw}, price=list(range(24)))
    episode = days(hub)[f"2024-{month:02}-{day}"]
    local = kw.tz_convert("Europe/Berlin").loc[f"2024-{month}-{day}"]
    assert solve(hub, episode).cost == pytest.approx(local @ hours)
    assert np.all(np.diff(joined(hub)) == 1)


def test_offsets_alone_give_the_clock(tmp_path):
    counting("2024-03-29", "2024-04-03", zone="Europe/Berlin").to_csv(tmp_path / "a.csv")
    hub = house({"load": {"file": tmp_path / "a.csv"}})
    assert [day.steps for day in days(hub).values()] == [24, 24, 23, 24, 24]


@pytest.mark.parametrize("zone", ["Europe/Berlin", None])
def test_files_on_different_clocks_need_the_sites_zone(zone):
    series = {"load": counting("2024-01-01", "2024-01-09")}
    series["price"] = counting("2024-01-01", "2024-01-09", zone=zone, name="price")
    with pytest.raises(HubError, match=r"series\.timezone: is required"):
        house(series, price="price")
    hub = house(series | {"timezone": "Europe/Berlin"}, price="price")
    assert np.all(joined(hub, "price") - joined(hub) == 1)


def test_series_that_never_meet_are_named():
    series = {"load": counting("2023-01-01", "2023-01-09")}
    series["price"] = counting("2024-01-01", "2024-01-09", name="price")
    with pytest.raises(HubError, match=r"'load' ends at 2023-01-09.*'price' begins at 2024"):
        house(series, price="price")


def test_a_typical_year_stands_for_another_by_month_and_day():
    typical = counting("2023-01-01", "2024-01-01")
    parts = {part: getattr(typical.index, part) for part in ("month", "day", "hour")}
    series = {"load": {"data": pd.DataFrame(parts | {"kW": typical.to_numpy()})}, "timezone": "UTC"}
    series["price"] = counting("2023-12-30", "2024-03-03", name="price")
    by_day = days(house(series, price="price"))
    for real, its in [("2024-01-01", "01-01"), ("2024-02-29", "02-28"), ("2024-03-01", "03-01")]:
        assert by_day[real].series["load"].tolist() == typical.loc[f"2023-{its}"].tolist()


def test_units_follow_the_key_and_a_wrong_kind_is_refused():
    megawatts = counting("2024-01-01", "2024-01-04", name="load [MW]")
    assert joined(house({"load": megawatts}))[0] == 1000
    with pytest.raises(HubError, match=r"series\.load.*EUR/MWh"):
        house({"load": megawatts.rename("load [EUR/MWh]")})


def test_a_dataframe_is_copied_and_survives_a_variant():
    frame = counting("2024-01-01", "2024-01-04", name="load").to_frame()
    hub = house(frame)
    frame["load"] = 0.0
    assert joined(hub.variant(change={"grid.price": 2}))[0] == 1


def with_gaps():
    kw = counting("2024-01-01", "2024-01-21")
    kw.iloc[[30, 75, 76, 77]] = np.nan
    kw.loc["2024-01-08":"2024-01-16"] = np.nan
    return kw


def test_skipping_leaves_out_the_days_that_gaps_touch():
    by_day = days(house({"load": with_gaps(), "gaps": "skip"}))
    assert [int(day[-2:]) for day in by_day] == [1, 3, 5, 6, 7, 17, 18, 19, 20]
    assert all(np.isfinite(day.expected["load"]).all() for day in by_day.values())


def test_filling_uses_the_past_and_is_reported():
    hub = house({"load": with_gaps(), "gaps": "fill"})
    assert joined(hub)[[30, 75, 76, 77]].tolist() == [30, 52, 53, 54]
    gaps = summarise(hub)["files"][0]["gaps"]
    assert [(gap["hours"], gap["filled"]) for gap in gaps] == [(1, True), (3, True), (216, False)]
    assert "2024-01-09" not in days(hub)


def seen(hub, name, step):
    """What the test episode's observation shows of a series, in its own unit."""
    env = HubEnv(hub, "test")
    observation, _ = env.reset(options={"episode": hub.episodes("test")[0]})
    for _ in range(step):
        observation, *_ = env.step([0.0])
    pairs = zip(observation, env.interface.observations, strict=True)
    return np.array([x * e.scale + e.offset for x, e in pairs if e.name.split("+")[0] == name])


def test_a_users_forecast_is_shown_as_it_is():
    frame = counting("2024-01-01", "2024-01-06", name="measured").to_frame()
    frame["guess"] = 2 * frame["measured"]
    hub = house({"load": {"data": frame, "column": "measured", "forecast": "guess"}})
    assert seen(hub, "load", 0)[:3] == pytest.approx([97, 196, 198], rel=1e-5)


@pytest.mark.parametrize(("step", "known"), [(0, 24), (12, 12), (13, 25), (23, 25), (24, 24)])
def test_the_next_days_prices_appear_at_the_stated_hour(step, known):
    kw = counting("2024-01-01", "2024-01-16")
    series = {"load": kw, "price": {"data": kw.rename("price"), "published_at": "13:00"}}
    hub = house(series, steps=72, price="price")
    true = hub.episodes("test")[0].series["price"][step : step + 25]
    right = np.isclose(seen(hub, "price", step), true, atol=1e-3)
    assert right.tolist() == [True] * known + [False] * (25 - known)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ({"load": [1, 2]}, r"values = \[\.\.\.\] under a heading \[series\.load\]"),
        ({"load": {"file": "absent.csv"}}, r"series\.load: absent\.csv"),
        ({"load": {"file": "a.csv", "values": [1]}}, "file: cannot go with values"),
        ({"load": {"file": "a.csv", "published_at": "1pm"}}, "must be a time of day"),
        ({"file": "a.csv", "unit": "kW"}, r"series\.unit: belongs to one series"),
        ({"file": "a.csv", "timezone": "Berlin"}, "Europe/Berlin"),
        ({"lod": {"file": "a.csv"}}, r"house\.power_kw: there is no series 'load'.*'lod'"),
    ],
)
def test_mistakes_are_named(series, message):
    with pytest.raises(HubError, match=message):
        house(series)


@pytest.mark.parametrize(
    ("true", "unit", "guess", "table", "factor"),
    [
        ("true", "MW", "guess [kW]", False, 1),
        ("true", "MW", "guess", False, 1000),
        ("true", "MW", "guess", True, 1000),
        ("true [MW]", None, "guess", False, 1000),
    ],
)
def test_a_forecast_takes_its_series_unit_only_if_it_states_none(true, unit, guess, table, factor):
    frame = counting("2024-01-01", "2024-01-06", name=true).to_frame()
    frame[guess] = 2 * frame[true]
    series = {"load": {"data": frame, "column": true, "unit": unit, "forecast": "guess"}}
    day = days(house(series | ({"guess": {"gaps": "fill"}} if table else {})))["2024-01-01"]
    assert (day.series["load"][0], day.expected["load"][0]) == (1000, 2 * factor)


@pytest.mark.parametrize("forecast", ["load", "Measured"])
def test_a_series_is_not_its_own_forecast(forecast):
    kw = counting("2024-01-01", "2024-01-06", name="measured")
    with pytest.raises(HubError, match=r"series\.load\.forecast: is the series' own column"):
        house({"load": {"data": kw, "forecast": forecast}})


def test_a_series_has_one_kind():
    with pytest.raises(HubError, match=r"house\.power_kw: uses 'load' as power.*grid\.price"):
        house({"load": counting("2024-01-01", "2024-01-06", name="x")}, price="load")


@pytest.mark.parametrize(("used", "kept"), [(48.0, [2, 3, 7, 8, 9]), (0.0, list(range(2, 10)))])
def test_a_rise_over_a_long_hole_is_a_gap(used, kept):
    times = pd.date_range("2024-01-01", periods=240, freq="h", tz="UTC")
    times += pd.to_timedelta(np.random.default_rng(0).integers(1, 900, 240), unit="s")
    total = pd.Series(np.arange(240.0), times, name="meter kWh")
    total.iloc[132:] += used - 48
    total = total.drop(times[85:132])
    by_day = days(house({"load": total, "gaps": "skip"}))
    assert [int(day[-2:]) for day in by_day] == kept
    assert read_series(total.to_frame()).sum() == pytest.approx(191 + used, abs=1.5)
    if used:
        with pytest.raises(HubError, match="1 gap: 49 h from 2024-01-04 12:00"):
            house({"load": total})


def test_calendar_months_pay_the_real_demand_charge():
    kw = counting("2024-01-20", "2024-05-01", "15min", "Europe/Berlin")
    kw[:] = np.random.default_rng(0).gamma(4, 10, len(kw))
    settings = {"series": {"load": kw, "whole_months": True}, "step_minutes": 15}
    devices = {"grid": grid(0, demand_charge_per_kw=10), "house": load("load")}
    hub = hub_of(31 * 96, settings, **devices)
    costs = {name[:7]: solve(hub, month).cost for name, month in days(hub).items()}
    assert costs == pytest.approx({m: 10 * kw[m].max() for m in ("2024-02", "2024-03", "2024-04")})
    assert summarise(hub)["warnings"] == []
    with pytest.raises(HubError, match="episode_steps: must be 2976"):
        hub_of(30 * 96, settings, **devices)


@pytest.mark.parametrize("steps", [24, 48, 5])
def test_listed_values_follow_the_clock_whenever_the_dated_series_begin(steps):
    kw = counting("2024-01-01", "2024-01-11")  # From 19:00 in New York.
    series = {"load": kw, "timezone": "America/New_York", "hour": {"values": list(range(24))}}
    for episode in days(house(series, steps, price="hour")).values():
        assert episode.series["hour"].tolist() == pd.DatetimeIndex(episode.times).hour.tolist()


def test_listed_values_may_span_an_episode_beside_dated_series():
    series = {"load": counting("2024-01-01", "2024-01-11"), "step": {"values": list(range(48))}}
    assert joined(house(series, 48, price="step"), "step").tolist() == list(range(48)) * 5


@pytest.mark.parametrize("steps", [24, 48])
def test_a_list_follows_the_clock_where_summer_time_skips_midnight(steps):
    kw = counting("2024-09-04", "2024-09-24", zone="America/Santiago")
    hub = house({"load": kw}, steps, price=list(range(steps)))
    short = days(hub)["2024-09-08T01:00"]
    assert hub.timeline([short]).values(hub.devices["grid"].price).tolist() == [*range(1, steps)]


def test_pv_is_not_made_from_daily_irradiance():
    times = pd.date_range("2024-06-01", periods=30, freq="D", tz="UTC")
    weather = pd.DataFrame({"ghi": 200.0, "temp_air": 10.0}, times)
    series = {"data": weather, "sun": {"pv_yield": {"latitude": 50.0, "longitude": 0.0}}}
    pv = {"kind": "renewable", "carrier": "electricity", "capacity_kw": 1, "availability": "sun"}
    with pytest.raises(HubError, match="'ghi' has steps of 24 hours"):
        hub_of(24, {"series": series}, grid=grid(), pv=pv)


@pytest.mark.parametrize(
    ("zone", "last"),
    [
        (None, "2024-09-10"),
        ("America/Santiago", "2024-09-07"),  # The next midnight is skipped.
        ("America/Santiago", "2024-09-08"),
        ("America/Havana", "2024-11-02"),  # The next midnight is repeated.
        ("Europe/Berlin", "2024-11-09"),  # The data's own last day.
    ],
)
def test_last_day_ends_the_data(zone, last):
    kw = counting("2024-09-01", "2024-11-10", zone=zone)
    hub = house({"load": kw, "last_day": last}).variant(change={"continuous": True})
    assert joined(hub).tolist() == kw[kw.index.strftime("%Y-%m-%d") <= last].tolist()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"last_day": "2024-01-11"}, "last_day: is outside.*2024-01-01 to 2024-01-10"),
        ({"last_day": "2023-12-31"}, "last_day: is outside"),
        ({"last_day": "2024-01-05", "test_from": "2024-01-06"}, "not be before test_from"),
        ({"last_day": "2024-01-05", "load": {"values": [1] * 24}}, "needs a dated table"),
        ({"load": {"dataset": "oslo"}}, "trondheim"),
        ({"load": {"dataset": "trondheim", "file": "a.csv"}}, "cannot go with file"),
        ({"hint": {"observed_as": "price"}}, r"series\.hint\.observed_as: there is no series"),
    ],
)
def test_mistakes_in_the_span_and_the_sources_are_named(keys, message):
    with pytest.raises(HubError, match=message):
        house({"load": counting("2024-01-01", "2024-01-11")} | keys)


def test_a_series_that_no_device_uses_can_be_observed():
    kw = counting("2024-01-01", "2024-01-06")
    hint = {"data": kw.rename("spot [EUR/MWh]"), "observed_as": "price"}
    hub = house({"load": kw, "hint": hint})
    assert seen(hub, "hint", 0)[:3] == pytest.approx([0.097, 0.098, 0.099], rel=1e-5)
    assert not any("no device uses" in each for each in summarise(hub)["warnings"])
    assert hub.variant(change={"grid.price": "hint"}).price_series == ("hint",)
