"""Write the manual's page of numbers from the record of them: `python tools/manual/number_tables.py`."""

import ast
import re
from itertools import pairwise
from pathlib import Path

from stagestack import chosen
from stagestack.stages.blades import constants as axial
from stagestack.stages.centrifugal import constants as radial

PAGE = Path(__file__).resolve().parents[2] / "docs" / "reference" / "numbers.md"
OPENING = """# Fitted and chosen numbers

This page is made from the code by `make reports`. It lists every number of the stage models, the surge criterion and
the usual machines that was not published with its rule. All are global: no machine has its own.

A *fitted* number was found by least squares on the measured machines. Its range is that of the fits with one family
left out. A *chosen* number was set by judgement, and is kept in `stagestack/chosen.py`. Where its origin is "cases",
the measured machines were in view, so it flatters the [errors](../method/validation.md) as a fitted one does. A *guard*
acts only far from any measured point.
"""


def described(body):
    """The name, line and docstring of each assignment in a body of statements that has one."""
    for statement, after in pairwise(body):
        if isinstance(statement, ast.Assign | ast.AnnAssign) and isinstance(after, ast.Expr):
            target = statement.target if isinstance(statement, ast.AnnAssign) else statement.targets[0]
            yield target.id, statement.lineno, " ".join(after.value.value.split())


def fitted_section(title, module):
    tree = ast.parse(Path(module.__file__).read_text("utf-8"))
    fields = next(node for node in tree.body if isinstance(node, ast.ClassDef)).body
    rows = ["", f"## {title}", "", "| Constant | Value | Range | Meaning |", "|---|---|---|---|"]
    for name, _, meaning in described(fields):
        others = [getattr(constants, name) for constants in module.LEFT_OUT.values()]
        rows.append(
            f"| `{name}` | {getattr(module.FITTED, name):.3g} | {min(others):.3g} to {max(others):.3g} | {meaning} |"
        )
    return rows


def shown(value):
    if isinstance(value, dict):
        return "; ".join(f"{key.replace('_', ' ')} {shown(each)}" for key, each in value.items())
    if isinstance(value, tuple):
        return ("; " if isinstance(value[0], tuple) else ", ").join(map(shown, value))
    return f"{value:.4g}"


def chosen_sections():
    source = Path(chosen.__file__).read_text("utf-8")
    headings = {number: line[2:] for number, line in enumerate(source.splitlines(), start=1) if line.startswith("# ")}
    rows, last = [], None
    for name, line, text in described(ast.parse(source).body):
        if (heading := headings[max(at for at in headings if at < line)]) != last:
            rows += ["", f"## Chosen: {heading[0].lower()}{heading[1:]}", ""]
            rows += ["| Name | Value | Meaning | Origin |", "|---|---|---|---|"]
        meaning, origin = re.fullmatch(r"(.+) Origin: (.+)", text).groups()
        rows.append(f"| `{name}` | {shown(getattr(chosen, name))} | {meaning} | {origin[0].upper()}{origin[1:]} |")
        last = heading
    return rows


def page():
    fitted = fitted_section("Fitted: axial stages", axial) + fitted_section("Fitted: centrifugal stages", radial)
    return OPENING + "\n".join(fitted + chosen_sections()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
