"""The manual's build, with the project's own settings on a small book."""

import logging
from pathlib import Path

import pytest

pytest.importorskip("material")

from mkdocs.commands.build import build
from mkdocs.config import load_config
from mkdocs.exceptions import Abort

ROOT = Path(__file__).parents[1]
PAGES = {
    "docs/index.md": "# Book\n\n## Guides\n\n| A | B |\n|---|---|\n| [First](guides/first.md) | |\n\n"
    "## Reference\n\n| A | B |\n|---|---|\n| [Data](../data/README.md) | |\n",
    "docs/guides/first.md": "# First\n\n![map](../../reports/map.png) [all](../../reports) `f[0](../../reports)`\n\n"
    "## Stall, surge & choke\n\n[gone](gone.md) [lost](late.md#lost) [away](../../reports/away.png)\n",
    "docs/guides/late.md": "# Added late\n",
    "data/README.md": "# Data\n\n[back](../docs/guides/first.md#stall-surge--choke)\n",
    "reports/map.png": "a picture",
}


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """The site, and the complaints with which its build must fail."""
    root = tmp_path_factory.mktemp("book")
    for name, text in PAGES.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    complaints, handler = [], logging.Handler(logging.WARNING)
    handler.emit = lambda record: complaints.append(record.getMessage())
    config = load_config(str(ROOT / "mkdocs.yml"), docs_dir=str(root / "docs"), site_dir=str(root / "site"))
    logging.getLogger("mkdocs").addHandler(handler)
    try:
        with pytest.raises(Abort):
            build(config)
    finally:
        logging.getLogger("mkdocs").removeHandler(handler)
    return root / "site", complaints


def test_each_broken_link_picture_and_anchor_fails_the_build(book):
    _, complaints = book
    assert len(complaints) == 3
    assert all(any(target in text for text in complaints) for target in ("gone.md", "#lost", "away.png"))


def test_a_page_that_the_index_lacks_joins_its_neighbours(book):
    page = (book[0] / "guides" / "first.html").read_text("utf-8")
    navigation = page[page.index("md-nav--primary") :]
    assert navigation.index("Guides") < navigation.index("Added late") < navigation.index("Reference")


def test_what_lies_outside_docs_is_taken_into_the_site(book):
    site, _ = book
    page = (site / "guides" / "first.html").read_text("utf-8")
    assert 'src="../reports/map.png"' in page and (site / "reports" / "map.png").read_text() == "a picture"
    assert 'href="../reports/files.html"' in page and "f[0](../../reports)" in page
    assert 'href="../guides/first.html#stall-surge--choke"' in (site / "data" / "index.html").read_text("utf-8")
