"""The manual points at things that exist."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each local link's file and anchor."""
    for target in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        if "://" not in target:
            file, _, anchor = target.partition("#")
            yield (page.parent / file).resolve() if file else page.resolve(), anchor


@each_page
def test_every_link_and_anchor_resolves(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


@each_page
def test_every_file_of_the_project_that_is_named_exists(page):
    folders = "benchmarks|config|docs|examples|l2f_ros|launch|requirements|test"
    paths = re.findall(rf"[` ]((?:{folders})/[\w./-]*(?:/|\.\w+))[` \n]", page.read_text("utf-8"))
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_architecture_names_real_files_and_every_package():
    named = set(re.findall(r"`([\w/]+(?:\.py|/))`", prose(ROOT / "docs" / "architecture.md")))
    assert [path for path in named if not (ROOT / "l2f_ros" / path).exists()] == []
    assert {f"{path.parent.name}/" for path in ROOT.glob("l2f_ros/*/__init__.py")} <= named
