"""The verdict on a result of any kind."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from stagestack.design.tables import design_verdict
from stagestack.errors import InputError
from stagestack.findings.verdicts import Verdict, map_with_control_verdict, point_verdict, start_verdict
from stagestack.inference.words import inference_verdict
from stagestack.report.analyses import LAYOUTS
from stagestack.results.hdf5 import load_result
from stagestack.results.result import Result
from stagestack.units import display

_VERDICTS: dict[str, Callable[[Result], Verdict]] = {
    "map": map_with_control_verdict,
    "startup": start_verdict,
    "design": design_verdict,
    "inference": inference_verdict,
    **{kind: layout.findings for kind, layout in LAYOUTS.items() if layout.findings},
}


def find_verdict(result: Result | str | Path, *, units: str = "si") -> Verdict:
    """What the commands say of a result, or of a results file: the answer, and all that qualifies it."""
    display("length", units)
    if not isinstance(result, Result | str | Path):
        raise InputError(f"expected a result or its file, not {type(result).__name__}")
    result = result if isinstance(result, Result) else load_result(result)
    if result.kind == "points":
        return replace(point_verdict(result, units), units=units)
    if result.kind not in _VERDICTS:
        raise InputError(f"there is no verdict on a result of the kind '{result.kind}'")
    return replace(_VERDICTS[result.kind](result), units=units)
