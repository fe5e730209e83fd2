"""The result of inferring a machine from its data sheet."""

from typing import Any

from stagestack.inference.data_sheet import Sheet, from_data_sheet
from stagestack.inference.tables import (
    assumption_table,
    control_assumptions,
    flow_path_assumptions,
    stage_table,
    summary_table,
)
from stagestack.machine.marks import mark_inferred
from stagestack.results.result import Result


def _stall_words(stated: float | None, usual: float) -> str:
    if stated is None:
        return "Each stage stalls where usual blades would; no margin was stated."
    how = "stalls later, on a steeper characteristic" if usual < stated else "stalls sooner; this fades by 60 % speed"
    return f"Usual blades would give a margin of {usual:.0f} %. For the stated one, every stage {how}."


def infer_from_sheet(sheet: Sheet, options: dict[str, Any]) -> Result:
    """The machine with its tables."""
    machine, path, usual_margin = from_data_sheet(sheet)
    assumptions = flow_path_assumptions(path, sheet.tip_radius is not None) | {
        "efficiency": f"{sheet.polytropic_efficiency:.3f} polytropic in every stage, "
        + ("from the stated efficiency." if sheet.efficiency else "usual for this size."),
        "stall": _stall_words(sheet.surge_margin, usual_margin),
        **control_assumptions(machine, scheduled=False),
    }
    tables = {
        "summary": summary_table(machine, path),
        "stages": stage_table(path),
        "assumptions": assumption_table(assumptions),
    }
    marked = mark_inferred(machine, source="data-sheet", surge_known=sheet.surge_margin is not None)
    return Result("inference", marked, tables, options)
