"""The columns beside speed and performance: marks, labels and axes."""

import re
from collections.abc import Sequence

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import warn
from stagestack.files.points.sheet import Sheet
from stagestack.files.points.speeds import carried_down
from stagestack.files.points.state import flow_factor

_MARKS = {
    "surge": re.compile(r"(?i)(at )?(surge|stall)( point| line| limit)?"),
    "lowest_flow": re.compile(r"(?i)(near[- ](surge|stall)|last[- ]stable)( point)?"),
}


def read_extras(sheet: Sheet, names: Sequence[str], flow_scale: float, flow_unit: str | None) -> dict[str, Array]:
    """Those of some columns that the table has. A flow with no unit has that of the table's, `flow_scale`."""
    found = {}
    for name in names:
        if name in ("time", "firing_temperature"):
            continue
        heading = sheet.first("line", "beta", "r_line") if name == "line" else name
        if name == "reading" and name in sheet.layout.matches and sheet.has("stage"):
            found[name] = _labels(sheet.use_text(name))
        elif heading and sheet.has(heading):
            if name.endswith("_flow") and name not in _MARKS:
                own = None if flow_unit else sheet.raw(name).unit or "kg/s" * (name == "exit_flow")
                found[name] = _in_flow_unit(sheet, name, own, flow_scale)
            else:
                found[name] = sheet.values(heading)
            found[name] = carried_down(found[name]) if name == "angle" else found[name]
        else:
            continue
        sheet.take(name, heading or name)
    if "remark" in sheet.layout.matches and sheet.heading("remark") != "status":  # ours says what is beyond surge
        remarks = sheet.layout.cells("remark").to_list()
        for name, mark in _MARKS.items():
            if name in names and name not in found and any(marked := [bool(mark.fullmatch(one)) for one in remarks]):
                sheet.use_text("remark")
                sheet.take(name, "remark")
                found[name] = np.array(marked, dtype=float)
    for name in sorted(_MARKS.keys() & found.keys()):
        if not np.isin(np.nan_to_num(found[name]), (0, 1)).all():
            warn(f"{sheet.source}: {sheet.quoted(name)} was left out, as it holds other numbers than the marks 0 and 1")
            del found[name], sheet.taken[name]
    return found


def _in_flow_unit(sheet: Sheet, name: str, unit: str | None, flow_scale: float) -> Array:
    values = sheet.use(name).values
    sheet.refuse(name, np.abs(values) > 1e12, "is too large")
    with sheet.blaming(name):
        return values * (flow_factor(unit, sheet.reference) if unit else flow_scale)


def _labels(texts: Sequence[str]) -> Array:
    """Numbers as they are; or, for labels such as `A12`, their order of first appearance."""
    if all(re.fullmatch(r"[0-9]{0,15}(\.[0-9]+)?", text) for text in texts):
        return np.array([float(text or "nan") for text in texts])
    numbers = {text: number for number, text in enumerate(dict.fromkeys(texts), 1)}
    return np.array([numbers[text] if text else np.nan for text in texts], dtype=float)
