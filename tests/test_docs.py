"""The manual points only at things that exist."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "samples/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SOURCES = [
    path
    for folder in ("engine", "addon", "benchmarks", "training", "tests", "docs", "samples")
    for path in (ROOT / folder).rglob("*")
    if "__pycache__" not in path.parts
] + list(ROOT.iterdir())
FOLDERS = {path.name for path in SOURCES if path.is_dir() and any(path.glob("*.py"))} | {"engine", "layouts"}
# In the data folder, or in a take.
ELSEWHERE = {
    "tools/score.py",
    "tools/suite.py",
    "tools/baseline.py",
    "tools/render/scene.py",
    "calibration/cam1/config.xml",
}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


@each_page
def test_relative_links_and_their_anchors_exist(page):
    links = [link for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in link]
    assert [link for link in links if not leads_somewhere(page, link)] == []


@each_page
def test_named_source_paths_exist(page):
    """A page may name a path by its end alone, as in `cues/edges.py`."""
    text = page.read_text("utf-8")
    named = set(re.findall(r"[\w./-]*\w\.py\b", text))
    named |= {path for path in re.findall(r"`([\w-]+/[\w./-]*)`", text) if path.split("/")[0] in FOLDERS}
    known = [path.as_posix() for path in SOURCES]
    assert [name for name in named - ELSEWHERE if not any(end.endswith(f"/{name.rstrip('/')}") for end in known)] == []


def test_the_readme_lists_every_page():
    contents = prose(ROOT / "README.md").partition("## Docs")[2]
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"](docs/{page.name})" not in contents] == []


def test_every_method_has_a_page_that_the_page_for_choosing_links_to():
    methods = {path.parent.name for path in (ROOT / "engine/quadrig/methods").glob("*/__init__.py")} - {"marker_file"}
    assert {page.stem for page in (ROOT / "docs/methods").glob("*.md")} == methods
    assert [name for name in methods if f"](methods/{name}.md)" not in prose(ROOT / "docs/methods.md")] == []


@pytest.mark.parametrize("page", sorted((ROOT / "docs/methods").glob("*.md")), ids=lambda page: page.stem)
def test_a_bare_file_name_on_a_methods_page_is_in_its_folder(page):
    folder = ROOT / "engine/quadrig/methods" / page.stem
    assert [name for name in re.findall(r"`(\w+\.py)`", prose(page)) if not (folder / name).exists()] == []
