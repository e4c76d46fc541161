"""The manual's examples run, and its generated page is current."""

import re
import runpy
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def parts_of(text):
    """Its words and its figures, without a trained agent's, which depend on the processor."""
    parts = re.split(r"(-?\d+(?:\.\d+)?)", re.sub(r"(?m)^ppo.*", "ppo", text))
    return " ".join(parts[::2]).split(), [float(figure) for figure in parts[1::2]]


@pages_with("python")
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, request):
    import hubenv_agents

    if '"solar-home"' in page.read_text():
        request.getfixturevalue("shared")
    if page.parent.name != "tutorials":
        train = hubenv_agents.train
        monkeypatch.setattr(
            hubenv_agents, "train", lambda *a, **k: train(*a, **k | {"steps": 8192})
        )
    monkeypatch.chdir(tmp_path)
    found = runpy.run_path(str(ROOT / "tools/run_pages.py"))["follow"](page)
    (text, figures), (shown, shown_figures) = parts_of(found), parts_of(page.read_text())
    assert text == shown
    assert figures == pytest.approx(shown_figures, rel=0.01)
    for captured in re.findall(r"^ppo.* captured (.*)%", found, re.MULTILINE):
        assert float(captured) > 85
    if page.parent.name == "tutorials":
        drawn = {plot.name for plot in tmp_path.glob("*.png")}
        assert drawn == set(re.findall(r"\]\((\w+\.png)\)", found))


@pages_with("toml")
def test_toml_examples_parse_and_whole_hubs_load(page):
    import hubenv

    for block in blocks(page, "toml"):
        keys = tomllib.loads(block)
        assert keys
        if "format" in keys and "file" not in block:
            assert hubenv.Hub(**keys).episodes("test")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_the_readme_lists_every_page():
    table = (ROOT / "README.md").read_text().partition("## Manual")[2]
    names = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [name for name in names if f"]({name})" not in table] == []


def test_the_citation_names_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_diagrams_are_current():
    import hubenv
    from hubenv_experiments.diagram import diagram

    for name in hubenv.list_presets():
        assert (ROOT / f"docs/hubs/{name}.svg").read_text() == diagram(hubenv.load(name))


def test_the_page_of_keys_is_current():
    reference = runpy.run_path(str(ROOT / "tools/hub_keys.py"))["reference"]
    assert (ROOT / "docs/hub-keys.md").read_text() == reference() + "\n"
