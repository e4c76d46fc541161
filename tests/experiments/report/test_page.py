"""The page, in headless Chromium, from a local file and with the network off."""

import json
import os
import re
import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from playwright.sync_api import sync_playwright

from hubenv import Hub, HubError
from hubenv_experiments.report import write_report
from hubenv_oracle import Plan, evaluate
from small_hubs import battery, grid, hub_of, load, only, site, site_table

MARKUP = "</script><b>x</b><img src=x onerror=alert(1)>%{x}{{7*7}}&amp;"


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("google-chrome")
    if not path and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Opens a page. It may raise no error, open no dialog and ask for no other file."""
    troubles, contexts = [], []

    def opened(path, width=1280):
        size, phone = {"width": width, "height": 800}, width < 500
        contexts.append(browser.new_context(viewport=size, offline=True, has_touch=phone))
        page = contexts[-1].new_page()
        for event in ("pageerror", "console", "dialog"):
            page.on(event, lambda what: troubles.append(what))
        page.on("request", lambda r: r.url == path.as_uri() or troubles.append(r.url))
        page.goto(path.as_uri())
        return drawn(page)

    yield opened
    for context in contexts:
        context.close()
    assert troubles == []


def drawn(page):
    page.wait_for_selector("body[aria-busy=false]", timeout=120_000)
    return page


def traces(page, title):
    figure = page.locator("figure:visible", has=page.get_by_text(title, exact=True)).first
    return figure.locator(".chart").evaluate("chart => chart.data")


def rows(page, table):
    return [row.split("\t") for row in page.locator(f"#{table} tbody tr").all_inner_texts()]


def figures(path):
    found = re.findall(r'<script type="application/json">(.*?)</script>', path.read_text("utf-8"))
    return [json.loads(each) for each in found]


def scripted(*actions):
    """By the steps left, which are the first observation."""
    return lambda seen: [actions[len(actions) - round(seen[0] * len(actions))]]


def trained(**training):
    return SimpleNamespace(record=SimpleNamespace(hub={"name": "shop"}, training=training))


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    """The optimum costs 7 and idle 11. Being late loses 1 at 00:00 and 2 at 02:00."""
    hub = hub_of(
        4,
        {"name": "shop", "currency": "EUR"},
        grid=grid([0.1, 0.2, 0.5, 0.3], co2_kg_per_kwh=0.5),
        lights=load(10),
        battery=battery(max_charge_kw=10, max_discharge_kw=10),
    )
    policies = {"idle": scripted(0, 0, 0, 0), "late": scripted(0, 1, 0, -1)}
    scores = {name: evaluate(hub, policy, episodes=1) for name, policy in policies.items()}
    checkpoints = [{"step": 100, "cost": 22.0}, {"step": 200, "cost": 20.0}]
    records = {
        "late": trained(checkpoints=checkpoints, episodes=2, chosen_on="validation", kept_step=200),
        "idle": trained(checkpoints="damaged"),
    }
    path = tmp_path_factory.mktemp("shop") / "report.html"
    write_report(path, scores, policies=records)
    return SimpleNamespace(hub=hub, scores=scores, path=path)


def test_the_page_shows_the_figures_worked_by_hand(visit, shop):
    page = visit(shop.path)
    assert rows(page, "ranking-table") == [
        ["late", "25.0%", "-", "3.000", "10.000", "20.0", "0"],
        ["idle", "0.0%", "-", "4.000", "11.000", "20.0", "0"],
    ]
    assert rows(page, "bill-table") == [
        [item, "7.000", "10.000", "11.000"] for item in ("grid purchases", "total")
    ]
    assert "02:00 lost most: 2.0000 EUR, or 67%" in page.inner_text(".finding:visible")
    for title, expected in {
        "Regret added by each decision": [[1, 0, 2, 0]],
        "Regret so far": [[0, 1, 1, 3, 3]],
        "Price": [[0.1, 0.2, 0.5, 0.3, 0.3]],
        "electricity: late": [[10, 20, 10, 0], [-10] * 4, [0, -10, 0, 10]],
        "electricity: optimum": [[20, 10, 0, 10], [-10] * 4, [-10, 0, 10, 0]],
        "State of charge of battery": [[0, 0, 10, 10, 0], [0, 10, 10, 0, 0]],
        "Cost against CO₂": [[7], [10], [11]],
        "Learning curve of late, on shop": [[11, 10], [10]],
    }.items():
        assert np.allclose(
            *(np.hstack(y) for y in ([t["y"] for t in traces(page, title)], expected))
        )
    assert traces(page, "late, less the optimum")[0]["x"] == [3]
    assert page.locator("#learning figure").count() == 2
    assert "battery (storage)" in page.text_content("#hub svg")

    page.get_by_role("button", name="idle").click()
    assert traces(drawn(page), "Regret added by each decision")[0]["y"] == [1, 3, 0, 0]


def test_every_chart_is_valid_and_every_scale_has_a_unit(shop):
    for figure in figures(shop.path):
        layout = go.Figure(figure).layout
        for axis in (layout.xaxis, layout.yaxis):
            assert axis.ticktext or re.search(r"\(.+\)|kWh|^hours", axis.title.text)


def test_a_dated_site_fits_a_phone_and_shows_the_right_days(visit, tmp_path):
    hub = site(tmp_path, site_table(days=365))
    episodes = [episode for split in hub.splits for episode in hub.episodes(split)]
    score = evaluate(hub, lambda seen: [0.1], episodes=episodes[::6])
    write_report(tmp_path / "report.html", {"runs/" + "long-name-" * 6: score})
    page = visit(tmp_path / "report.html", 360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator(".chart:visible").count() == page.locator(".js-plotly-plot:visible").count()
    bill = rows(page, "bill-table")
    assert [row[0] for row in bill] == ["grid purchases", "grid sales", "total"]
    assert bill[-1][1] == f"{score.optimum:,.2f}"
    low, high = score.captured_interval
    assert rows(page, "ranking-table")[0][2] == f"{low:.1%} to {high:.1%}"
    ranked = score.episodes["regret"].sort_values(ascending=False)
    for word, place in (("Worst", 0), ("Median", len(ranked) // 2), ("Best", -1)):
        button = page.get_by_role("button", name=f"{word} day")
        assert ranked.index[place] in button.inner_text()
        button.click()
        total = traces(drawn(page), "Regret so far")[0]["y"][-1]
        assert total == pytest.approx(ranked.iloc[place], rel=1e-4)


def test_names_stay_plain_text(visit, tmp_path):
    devices = {
        "<i>grid</i>": grid([0.1, 0.3], carrier=MARKUP),
        MARKUP: load(5, MARKUP),
        "<a href=x>store</a>": battery(carrier=MARKUP),
    }
    hub = hub_of(2, dict.fromkeys(("name", "description", "currency"), MARKUP), **devices)
    score = evaluate(hub, scripted(0, 0), episodes=1)
    write_report(tmp_path / "report.html", {MARKUP: score, "<b>p</b>\u202e": score})
    page = visit(tmp_path / "report.html")
    assert page.title().startswith(MARKUP)
    assert [row[0] for row in rows(page, "ranking-table")] == [MARKUP, r"<b>p</b>\u202e"]
    assert (
        page.locator("img, .chart a[*|href], tspan[style*=bold], tspan[style*=italic]").count() == 0
    )
    assert f"regret ({MARKUP})" in page.locator(".ytitle").all_text_contents()
    assert "<i>grid</i> purchases" in page.locator(".ytick").all_text_contents()
    chart = page.locator(".chart[aria-label$=': optimum']:visible")
    chart.evaluate("chart => Plotly.Fx.hover(chart, {xval: 0.5})")
    chart.locator(".hoverlayer .legendtext").first.wait_for()
    assert all(name in chart.locator(".hoverlayer").text_content() for name in devices)


class Trickle:
    batched = True

    def __call__(self, observations):
        return np.full((len(observations), 1), 0.1)


def test_one_episode_of_a_year_is_small_and_its_hindsight_is_bounded(visit, tmp_path):
    rng = np.random.default_rng(0)
    price, power = (rng.uniform(1, 3, 8760).tolist() for _ in range(2))
    hub = hub_of(8760, grid=grid(price), lights=load(power), battery=battery())
    score = evaluate(hub, Trickle(), episodes=1)
    write_report(tmp_path / "report.html", {"trickle": score}, time_limit=1)
    assert (tmp_path / "report.html").stat().st_size < 6e6
    page = visit(tmp_path / "report.html")
    assert "Time ran out, so the 8,760 steps are taken in" in page.inner_text("#days")
    by_day = traces(page, "Extra cost by day")[0]["y"]
    by_span = traces(page, "Regret added by each span of steps")[0]["y"]
    assert (len(by_day), len(traces(page, "electricity: trickle")[0]["y"])) == (365, 24)
    assert [sum(by_day), sum(by_span)] == pytest.approx([score.regret] * 2, rel=1e-4)


def test_a_hub_with_nothing_to_decide_or_to_pay_has_a_report(visit, tmp_path):
    hub = Hub(step_minutes=5, episode_steps=288, devices={"grid": grid(0), "lights": load(5)})
    score = evaluate(hub, lambda seen: [0], episodes=1)
    write_report(tmp_path / "report.html", {"idle": score}, time_limit=0.2)
    text = visit(tmp_path / "report.html").inner_text("main")
    for said in ("no saving to capture", "matched the optimum", "means of 3 steps", "no learning"):
        assert said in text


def test_rounding_is_not_drawn_as_regret_or_billed(visit, tmp_path):
    store = battery(max_charge_kw=1, max_discharge_kw=1)
    hub = hub_of(2, grid=grid([0.1, 0.3], sell_price=0.05), lights=load([1, 0.3]), battery=store)
    score = evaluate(hub, scripted(*np.float32([0.3, -0.3])), episodes=1)
    assert 0 < score.regret < 1e-8  # What float32 stores too much is sold.
    write_report(tmp_path / "report.html", {"exact": score})
    page = visit(tmp_path / "report.html")
    assert traces(page, "Regret by episode")[0]["y"] == [0]
    assert [row[0] for row in rows(page, "bill-table")] == ["grid purchases", "total"]


def test_days_without_dates_have_one_name_throughout(tmp_path):
    series = {"series": {"use": {"values": [5, 5], "error": 0.2}}}
    hub = hub_of(2, series, grid=grid([0.1, 0.3]), lights=load("use"), battery=battery())
    score = evaluate(hub, scripted(0, 0), episodes=7)
    write_report(tmp_path / "report.html", {"idle": score})
    chart = next(each for each in figures(tmp_path / "report.html") if len(each["data"]) == 4)
    (bars, worst, *_), axis = chart["data"], chart["layout"]["xaxis"]
    names = dict(zip(bars["x"], bars["hovertext"], strict=True))
    assert list(names.values()) == score.episodes.index.tolist()
    assert axis["ticktext"] == [names[x] for x in axis["tickvals"]]
    assert names[worst["x"][0]] == score.episodes["regret"].idxmax()


@pytest.mark.parametrize(("day", "changes"), [("2024-03-30", False), ("2024-03-31", True)])
def test_a_change_of_the_clock_is_noted(tmp_path, day, changes):
    table = site_table(days=10)
    table.index = pd.date_range("2024-03-29", periods=240, freq="h", tz="UTC", name="time")
    hub = site(tmp_path, table, timezone="Europe/Berlin")
    episodes = [each for each in hub.episodes("train") if each.id == day]
    write_report(tmp_path / "r.html", {"idle": evaluate(hub, lambda _: [0], episodes=episodes)})
    assert ("The clock changes" in (tmp_path / "r.html").read_text("utf-8")) == changes


def test_mistakes_are_named_and_write_nothing(shop, tmp_path):
    path, before = tmp_path / "report.html", shop.path.read_bytes()
    with pytest.raises(HubError, match="overwrite=True"):
        write_report(shop.path, shop.scores)
    other = shop.hub.variant(change={"battery.capacity_kwh": 5})
    stopped = [Plan(shop.hub, only(shop.hub), "time_limit", 0.0)]
    idle = scripted(0, 0, 0, 0)
    for scores, message in (
        ({}, "by name"),
        (shop.scores | {"small": evaluate(other, idle, episodes=1)}, "different hubs"),
        ({"idle": evaluate(shop.hub, idle, episodes=1, plans=stopped)}, "Raise the time limit"),
    ):
        with pytest.raises(HubError, match=message):
            write_report(path, scores)
    with pytest.raises(HubError, match="policies by the names"):
        write_report(path, shop.scores, policies=[idle])
    with pytest.raises(HubError, match="time_limit"):
        write_report(path, shop.scores, time_limit=0)
    assert (list(tmp_path.iterdir()), shop.path.read_bytes()) == ([], before)
