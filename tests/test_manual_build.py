"""The manual's build, with the project's own settings on a small book."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import stagestack

pytest.importorskip("myst_nb")
pytestmark = pytest.mark.manual

SETTINGS = Path(__file__).parents[1] / "tools" / "manual"
PAGES = {
    "README.md": "# Overview\n",
    "docs/index.md": "# Book\n\n## Guides\n\n| A | B |\n|---|---|\n| [Begin](guides/first.md) | |\n\n"
    "## Reference\n\n| A | B |\n|---|---|\n| [Data](../data/README.md) | |\n| [API](reference/api.md) | |\n",
    "docs/guides/first.md": "# First\n\n![map](../../reports/map.png) [table](../../reports/errors.csv)\n\n"
    "## Stall, surge & `choke_flow`\n\n[a](gone.md) [b](late.md#lost) [c](#nowhere) [d](../../reports/away.csv)\n"
    "![e](absent.png)\n",
    "docs/guides/late.md": "# Added late\n",
    "docs/reference/api.md": "# API\n\nCall `solve_map`.\n",
    "data/README.md": "# Data\n\n[back](../docs/guides/first.md#stall-surge--choke_flow)\n",
    "reports/map.png": "a picture",
    "reports/errors.csv": "a table",
}


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """The site, and the run that built it."""
    root = tmp_path_factory.mktemp("book")
    for name, text in PAGES.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    command = [sys.executable, "-m", "sphinx", "-q", "--fail-on-warning", "-c", SETTINGS, root, root / "build"]
    return root / "build", subprocess.run(command, capture_output=True, text=True)


def read(book, name):
    return (book[0] / f"{name}.html").read_text("utf-8")


def test_each_broken_link_picture_and_anchor_fails_the_build_as_does_a_page_that_the_index_lacks(book):
    run = book[1]
    complaints = [line for line in run.stderr.splitlines() if "WARNING" in line and "[ref.doc]" not in line]
    assert run.returncode == 1
    assert len(complaints) == 6
    for cause in ("gone", "'lost'", "nowhere", "away.csv", "absent.png", "late.md: WARNING"):
        assert any(cause in line for line in complaints), cause


def test_a_page_that_a_docstring_names_must_exist(book):
    assert "unknown document: '/docs/reference/results'" in book[1].stderr


def test_the_navigation_follows_the_index(book):
    navigation = read(book, "README").partition("sidebar-tree")[2]
    assert re.findall(r">(Guides|Begin|Reference|Data)<", navigation)[:4] == ["Guides", "Begin", "Reference", "Data"]
    assert "url=docs/index.html" in read(book, "index")


def test_what_lies_outside_docs_is_taken_into_the_site(book):
    targets = re.findall(r'"(\.\./[^"]+/(?:map\.png|errors\.csv))"', read(book, "docs/guides/first"))
    assert {(book[0] / "docs" / "guides" / target).read_text() for target in targets} == {"a picture", "a table"}


def test_anchors_are_those_of_the_repository(book):
    assert 'id="stall-surge--choke_flow"' in read(book, "docs/guides/first")
    anchor = re.search(r'first\.html#([^"]+)', read(book, "data/README"))[1]
    assert f'id="{anchor}"' in read(book, "docs/guides/first")


def test_the_api_page_has_every_public_name(book):
    page = read(book, "docs/reference/api")
    assert [name for name in stagestack.__all__ if not re.search(rf'id="(module-)?stagestack\.{name}"', page)] == []
    assert 'href="#stagestack.solve_map"' in page.partition('id="functions"')[0]


def test_no_page_fetches_from_the_network(book):
    pages = "".join(page.read_text("utf-8") for page in book[0].rglob("*.html"))
    fetched = re.findall(r'<(?:script|link|img)\b[^>]*\b(?:src|href)="([^"]*)', pages)
    assert fetched and not [address for address in fetched if "//" in address]
