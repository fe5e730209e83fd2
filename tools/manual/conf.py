"""How Sphinx builds the manual, in `make docs`, from pages that also read well in the repository.

The source folder is the repository's root, so a link may leave `docs`. The navigation follows `docs/index.md`, and the
API page is completed from the docstrings of the public names.
"""

import inspect
import re
from pathlib import Path

from docutils import nodes
from pygments.lexers.special import TextLexer
from sphinx.addnodes import download_reference
from sphinx.application import Sphinx

import stagestack

project = html_title = "stagestack"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx_copybutton"]
root_doc = "docs/index"
include_patterns = ["README.md", "data/README.md", "docs/**"]
exclude_patterns = [".*", "build", "**/.ipynb_checkpoints"]
smartquotes = False
highlight_language = "none"

myst_heading_anchors = 6
myst_ref_domains = ["std"]  # a broken link must not pass for a Python name
nb_execution_mode = "force"
nb_execution_in_temp = nb_execution_raise_on_error = True
nb_execution_timeout = 300

default_role = "code"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_default_options = {"exclude-members": "model_config, model_post_init"}  # Pydantic's own
python_maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_favicon = str(Path(stagestack.__file__).parent / "explore" / "static" / "icon.svg")
templates_path = ["theme"]
html_additional_pages = {"index": "front.html"}
html_static_path = ["theme/manual.css"]
html_css_files = ["manual.css"]
html_show_copyright = html_show_sphinx = html_copy_source = False
html_show_search_summary = False  # a browser lets no page on disk read another


def navigation(index: str) -> str:
    """A section for each heading of the index, with the page that opens each row of its table."""
    text = "\n```{toctree}\n:hidden:\n\nContents <self>\nOverview </README>\n```\n"
    for part in re.split(r"(?m)^## ", index)[1:]:
        rows = "".join(f"{title} <{to}>\n" for title, to in re.findall(r"(?m)^\| \[(.+?)\]\(([^)#]+)", part))
        text += f"\n```{{toctree}}\n:hidden:\n:caption: {part.splitlines()[0]}\n\n{rows}```\n"
    return index + text


def complete_api(text: str) -> str:
    """Add an entry for every public name, and link the page's own mentions to them."""
    names = sorted(stagestack.__all__, key=str.lower)
    text = re.sub(r"\[.*?\]|`(\w+)`", lambda m: f"{{py:obj}}`~stagestack.{m[1]}`" if m[1] in names else m[0], text)
    entries = {"Functions": "", "Types": "", "Modules": ""}
    for name in names:
        value = getattr(stagestack, name)
        if inspect.ismodule(value):
            entries["Modules"] += f".. rubric:: {name}\n.. automodule:: stagestack.{name}\n   :members:\n"
        elif inspect.isclass(value):
            entries["Types"] += f".. autoclass:: stagestack.{name}\n   :members:\n"
        else:
            entries["Functions"] += f".. autofunction:: stagestack.{name}\n"
    return text + "".join(f"\n## {heading}\n\n```{{eval-rst}}\n{body}```\n" for heading, body in entries.items())


def complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    if complete := {root_doc: navigation, "docs/reference/api": complete_api}.get(name):
        source[0] = complete(source[0])


def link_docstring(app: Sphinx, kind: str, name: str, value: object, options: object, lines: list[str]) -> None:
    """Docstrings name pages by their paths, which become links."""
    lines[:] = [re.sub(r"`(docs/[\w/-]+)\.md`", r":doc:`\1.md </\1>`", line) for line in lines]


def mend_signature(
    app: Sphinx, kind: str, name: str, value: object, options: object, signature: str | None, returns: str | None
) -> tuple[str, str | None] | None:
    """A dataclass prints a made default as `<factory>`, which Sphinx cannot parse."""
    return (signature.replace("<factory>", "..."), returns) if signature else None


def finish_page(app: Sphinx, page: nodes.document) -> None:
    """Give each heading the anchor that it has in a view of the repository, and offer a notebook's own file."""
    for section in page.findall(nodes.section):
        if slug := section.get("slug"):
            section["ids"] = [slug, *(other for other in section["ids"] if other != slug)]
    source = Path(page["source"])
    if source.suffix == ".ipynb":
        link = download_reference("", "Download this notebook", reftarget=source.name)
        page.next_node(nodes.section).append(nodes.paragraph("", "", link))


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", link_docstring)
    app.connect("autodoc-process-signature", mend_signature)
    app.connect("doctree-read", finish_page, priority=100)  # before Sphinx collects anchors and files
