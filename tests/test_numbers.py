"""The record of fitted and chosen numbers is whole, and the manual's page is made from it."""

import ast
import re
import runpy
from pathlib import Path

from stagestack import chosen
from stagestack.stages.blades.constants import FITTED

SOURCE = Path(chosen.__file__).parent
TOOL = runpy.run_path(str(Path(__file__).parents[1] / "tools" / "manual" / "number_tables.py"))
NAMES = [name for name in vars(chosen) if name.isupper()]
ARITHMETIC = {0, 0.5, 1, 2, 3, 4, 100, 512}
"""Of formulas, percentages and a cache. Anything up to 0.001 only keeps a quotient finite."""


def test_the_page_is_up_to_date_and_gives_every_number_an_origin():
    text = TOOL["PAGE"].read_text("utf-8")
    assert text == TOOL["page"]()
    assert [name for name in (*NAMES, *vars(FITTED)) if f"| `{name}` |" not in text] == []


def test_every_chosen_number_is_used():
    used = set(re.findall(r"chosen\.([A-Z][A-Z_]+)", "".join(path.read_text("utf-8") for path in SOURCE.rglob("*.py"))))
    assert set(NAMES) == used


def test_the_stage_models_and_the_surge_criterion_hold_no_number_of_their_own():
    paths = [*(SOURCE / "stages").rglob("*.py"), SOURCE / "solver" / "criteria" / "loading.py"]
    stray = [
        (path.name, node.lineno, node.value)
        for path in paths
        if path.name != "constants.py"
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant) and type(node.value) in (int, float)
        if node.value > 1e-3 and node.value not in ARITHMETIC
    ]
    assert len(paths) > 20 and stray == []
