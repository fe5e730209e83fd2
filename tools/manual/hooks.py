"""What MkDocs needs in order to build the manual from pages that also read well in the repository.

- The navigation follows `docs/index.md`. A page that the index lacks is added to both.
- A link may leave `docs`: what it leads to is taken into the site.
- A notebook is run, and becomes a page with its outputs.
- The API page is completed from the docstrings of the public names.
"""

import logging
import os
import posixpath
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import unquote

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

log = logging.getLogger("mkdocs.hooks.manual")
PACKAGE = Path(__file__).resolve().parents[2] / "src" / "stagestack"
INDEX, API = "index.md", "reference/api.md"
# Code is matched first, so that what looks like a link within it is passed over.
CODE_OR_LINK = re.compile(r"^```.*?^```|`[^`\n]*`|\]\((?P<target>[^)#:\s]+)(?=[)#])", re.MULTILINE | re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    docs = Path(config.docs_dir).resolve()
    files.append(File.generated(config, "icon.svg", abs_src_path=str(PACKAGE / "explore" / "static" / "icon.svg")))
    for notebook in [file for file in files if file.src_uri.endswith(".ipynb")]:
        add_notebook_page(notebook, files, config)
    index = files.src_uris[INDEX]
    index.content_string = complete_index(index.content_string, files)
    config.nav = [{"Contents": INDEX}, *navigation(index.content_string)]
    if api := files.src_uris.get(API):
        api.content_string = complete_api(api.content_string)
    for page in list(files.documentation_pages()):
        relink(page, docs / page.src_uri, files, config)
    return files


def add_notebook_page(source: File, files: Files, config: MkDocsConfig) -> None:
    from nbconvert import MarkdownExporter
    from nbconvert.preprocessors import ExecutePreprocessor

    exporter = MarkdownExporter()
    exporter.register_preprocessor(ExecutePreprocessor(timeout=300), enabled=True)
    with TemporaryDirectory() as folder, Path(source.abs_src_path).open(encoding="utf-8") as notebook:
        text, made = exporter.from_file(notebook, {"metadata": {"path": folder}, "unique_key": source.name})
    for name, picture in made["outputs"].items():
        files.append(File.generated(config, posixpath.join(posixpath.dirname(source.src_uri), name), content=picture))
    text += f'\n\n<a href="{source.name}.ipynb" download>Download this notebook</a>\n'
    files.append(File.generated(config, site_name(Path(source.src_uri)), content=text))


def complete_index(text: str, files: Files) -> str:
    """Add each missing page to the table of the section that lists its neighbours, or else to the last table."""
    parts = re.split(r"(?m)^(?=## )", text)
    for page in files.documentation_pages():
        if page.src_uri != INDEX and f"]({page.src_uri})" not in text.replace(".ipynb)", ".md)"):
            folder = f"]({posixpath.dirname(page.src_uri)}/"
            at = max(reversed(range(len(parts))), key=lambda number: parts[number].count(folder))
            title = re.search(r"(?m)^# (.*)", page.content_string)
            parts[at] = f"{parts[at].rstrip()}\n| [{title[1] if title else page.name}]({page.src_uri}) | |\n\n"
    return "".join(parts)


def navigation(index: str) -> list[dict]:
    """A section for each heading of the index, with the page that opens each row of its table."""
    sections = []
    for part in re.split(r"(?m)^## ", index)[1:]:
        rows = re.findall(r"(?m)^\| \[(.+?)\]\((\S+?)\)", part)
        sections.append({part.partition("\n")[0]: [{title: site_name(Path("docs", to))} for title, to in rows]})
    return sections


def site_name(path: Path) -> str:
    """Where a file goes in the site, given its path from the repository's root."""
    name = re.sub(r"\.ipynb$", ".md", posixpath.normpath(path.as_posix()))
    return "overview.md" if name == "README.md" else name.removeprefix("docs/")


def relink(page: File, origin: Path, files: Files, config: MkDocsConfig) -> None:
    """Point a page's links at the site's copies of their targets. One that leads nowhere is left for MkDocs to name."""
    root = Path(config.docs_dir).resolve().parent

    def moved(match: re.Match) -> str:
        if not match["target"] or match["target"].startswith("/"):
            return match[0]
        target = Path(os.path.normpath(origin.parent / unquote(match["target"])))
        if not target.is_relative_to(root) or not target.exists():
            return match[0]
        name = site_name(target.relative_to(root) / "files.md" if target.is_dir() else target.relative_to(root))
        if name not in files.src_uris:
            take_in(target, name, files, config)
        return "](" + posixpath.relpath(name, posixpath.dirname(page.src_uri) or ".")

    page.content_string = CODE_OR_LINK.sub(moved, page.content_string)


def take_in(target: Path, name: str, files: Files, config: MkDocsConfig) -> None:
    """Add a file from outside `docs` to the site. A folder becomes a list of its files."""
    if target.is_dir():
        listing = "".join(f"- [{path.name}]({path.name})\n" for path in sorted(target.iterdir()) if path.is_file())
        file = File.generated(config, name, content=f"# {posixpath.dirname(name)}\n\n{listing}")
    else:
        file = File.generated(config, name, abs_src_path=str(target))
    file.inclusion = InclusionLevel.NOT_IN_NAV
    files.append(file)
    if file.is_documentation_page():
        relink(file, target / "files.md" if target.is_dir() else target, files, config)


def complete_api(text: str) -> str:
    """Add an entry for every public name, and link the page's own mentions to them."""
    stub = (PACKAGE / "__init__.pyi").read_text("utf-8")
    names = sorted(re.findall(r" as (\w+)", stub), key=str.lower)
    modules = re.findall(r"from \. import (\w+)", stub)
    text = re.sub(r"\[.*?\]|`(\w+)`", lambda m: f"[{m[0]}][stagestack.{m[1]}]" if m[1] in names else m[0], text)
    groups = {
        "Functions": [name for name in names if name.islower() and name not in modules],
        "Types": [name for name in names if not name.islower()],
        "Modules": modules,
    }
    for heading, group in groups.items():
        text += f"\n## {heading}\n" + "".join(f"\n::: stagestack.{name}\n" for name in group)
    return text


def on_page_content(html: str, page: Page, files: Files, **_: object) -> str:
    """Docstrings name pages by their paths, which become links. A bar in a table's code loses its backslash."""

    def link(match: re.Match) -> str:
        if target := files.src_uris.get(match[1]):
            return f'<a href="{target.url_relative_to(page.file)}">{match[0]}</a>'
        log.warning("A docstring names docs/%s, and there is no such page", match[1])
        return match[0]

    html = re.sub(r"<td>.*?</td>", lambda cell: cell[0].replace("\\|", "|"), html)
    return re.sub(r"<code>docs/([\w/-]+\.md)</code>", link, html) if page.file.src_uri == API else html
