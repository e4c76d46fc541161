"""MkDocs hooks that make a site of pages which are written to be read in the repository.

They add the README, the files that pages link to and the API reference, and set equations as
MathML, which a browser draws without a script or a network.
"""

import html
import posixpath
import re
from collections import defaultdict
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[1]
OUTSIDE = {"index.md": "README.md", "CONTRIBUTING.md": "CONTRIBUTING.md"}
"""The site's pages that are not in `docs/`."""
LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#]+")
EQUATION = re.compile(r'(<(span|div) class="arithmatex">)\\[(\[](.*?)\\[)\]](?=</\2>)', re.DOTALL)


def _target(page: str, link: str) -> str:
    """What a page's link leads to, from the repository's root."""
    folder = posixpath.dirname(OUTSIDE.get(page, f"docs/{page}"))
    return posixpath.normpath(posixpath.join(folder, link))


def _on_site(path: str) -> str:
    """Source files are served as text, which a browser shows and does not download."""
    pages = {source: page for page, source in OUTSIDE.items()}
    inside = path.removeprefix("docs/")
    return inside if inside != path else pages.get(path, f"source/{path}.txt")


def _api_pages() -> dict[str, str]:
    """A page for each public module, with the names and attributes that are promised."""
    owned: dict[str, dict[str, str]] = defaultdict(dict)
    for line in (ROOT / "tests/api_signatures.txt").read_text().splitlines():
        path, _, arguments = line.partition("(")
        owner, _, name = path.rpartition(".")
        owned[owner][name] = arguments

    def entry(module: str, name: str, arguments: str) -> str:
        keys = re.findall(r"(?<=, )\w+", arguments) if arguments.startswith("*") else []
        members = [*keys, *(each for each in owned.get(name, ()) if each not in keys)]
        options = {"members": members or False, "merge_init_into_class": bool(arguments)}
        return f"\n::: {module}.{name}\n    options: {options}\n"

    return {
        f"api/{module}.md": f"# {module}\n" + "".join(entry(module, *n) for n in names.items())
        for module, names in owned.items()
        if module.startswith("hubenv")
    }


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for page, source in OUTSIDE.items():
        files.append(File.generated(config, page, abs_src_path=str(ROOT / source)))
    linked = {
        _target(page.src_uri, link)
        for page in files.documentation_pages()
        for link in LINK.findall(page.content_string)
    }
    for path in sorted(linked):
        if _on_site(path).startswith("source/"):
            files.append(File.generated(config, _on_site(path), abs_src_path=str(ROOT / path)))
    for page, text in _api_pages().items():
        files.append(File.generated(config, page, content=text))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point links at the site's copies, and `help(NAME)` at the API reference."""
    here = page.file.src_uri
    folder = posixpath.dirname(here) or "."
    markdown = LINK.sub(
        lambda link: posixpath.relpath(_on_site(_target(here, link[0])), folder), markdown
    )
    return re.sub(r"`help\((hubenv[\w.]+)\)`", r"[\g<0>][\1]", markdown)


def on_page_content(content: str, **_: object) -> str:
    def mathml(found: re.Match[str]) -> str:
        display = "block" if found[2] == "div" else "inline"
        return found[1] + convert(html.unescape(found[3]), display=display)

    return EQUATION.sub(mathml, content)
