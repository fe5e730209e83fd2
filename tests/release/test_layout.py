"""The shape of the library. `make lint` holds its imports to one direction."""

from collections import Counter
from pathlib import Path

import stagestack

LIBRARY = Path(stagestack.__file__).parent
SOURCES = {path.relative_to(LIBRARY): path.read_text("utf-8") for path in LIBRARY.rglob("*.py")}


def test_no_folder_holds_over_a_fifth_of_the_library():
    lines = Counter()
    for path, text in SOURCES.items():
        lines[path.parts[0]] += text.count("\n")
    assert {folder: count for folder, count in lines.items() if count > lines.total() / 5} == {}


def test_every_import_is_one_that_the_checkers_can_follow():
    assert [str(path) for path, text in SOURCES.items() if "import_module" in text or "__import__" in text] == []
