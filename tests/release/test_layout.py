"""The shape of the library and the commands. `make lint` holds its imports to one direction."""

import ast
from collections import Counter
from pathlib import Path

import pytest

import stagestack
import stagestack_cli

LIBRARY = Path(stagestack.__file__).parent
SOURCES = {path.relative_to(LIBRARY): path.read_text("utf-8") for path in LIBRARY.rglob("*.py")}
TERMINAL = {
    # Parsing the text of options
    "units": "SYSTEMS parse parse_difference",
    "machine.speeds": "SPEED_RANGE is_shaft_speed",
    "files.points.state": "parse_flow",
    # Telling what kind of file an argument names, and checking outputs before the work
    "files.inputs": "is_machine is_results_file machine_files own_test_data share_options study_files",
    "files.atomic": "check_figure_path check_machine_output check_output check_results_output",
    # Laying out tables and messages
    "errors": "keeping_warnings suggest",
    "results.text": "as_csv as_json as_text printable",
    "screen": "INTERVAL_KEY STATE_KEY before_and_after chief_causes for_reading intervals_by_speed margin_key "
    "mismatch_grid rates_with_units side_by_side",
    # Starting a study's processes while the library loads
    "studies.workers": "starting_early usable_cores",
}
"""The only internal names that commands may use, by module. All else that a command does needs a public name."""


def internal_names(source):
    """The names of the library that some code uses, and that are not public."""
    public = {f"stagestack.{name}" for name in stagestack.__all__}
    public |= {"stagestack", *(f"stagestack.textbook.{name}" for name in stagestack.textbook.__all__)}
    used = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            used |= {f"{name.name} as {name.asname}" if name.asname else name.name for name in node.names}
        elif isinstance(node, ast.ImportFrom):
            used |= {f"{node.module}.{name.name}" for name in node.names}
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("stagestack", "stagestack.textbook"):
            used.add(ast.unparse(node))
    return {name for name in used - public if name.replace(" ", ".").split(".")[0] == "stagestack"}


def test_no_folder_holds_over_a_fifth_of_the_library():
    lines = Counter()
    for path, text in SOURCES.items():
        lines[path.parts[0]] += text.count("\n")
    assert {folder: count for folder, count in lines.items() if count > lines.total() / 5} == {}


def test_every_import_is_one_that_the_checkers_can_follow():
    assert [str(path) for path, text in SOURCES.items() if "import_module" in text or "__import__" in text] == []


def test_the_commands_use_public_names_for_all_but_the_terminal():
    files = Path(stagestack_cli.__file__).parent.rglob("*.py")
    used = set().union(*(internal_names(path.read_text("utf-8")) for path in files))
    assert used == {f"stagestack.{module}.{name}" for module, names in TERMINAL.items() for name in names.split()}


@pytest.mark.parametrize(
    "source",
    [
        "def command():\n    from stagestack.maps.solve import solve_map",
        "from stagestack import solver",
        "import stagestack.solver.stack",
        "import stagestack as s",
        "stagestack.solver.stack.march()",
        "stagestack.textbook.triangles.solve_triangles()",
    ],
)
def test_an_internal_name_is_seen(source):
    assert internal_names(source)
