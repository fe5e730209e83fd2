"""The verdict on a result of any kind."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from stagestack.errors import InputError
from stagestack.findings.verdicts import Verdict, map_with_control_verdict, point_verdict, start_verdict
from stagestack.results.result import Result
from stagestack.units import display


def find_verdict(result: Result | pl.DataFrame | str | Path, *, units: str = "si") -> Verdict:
    """What the commands say of a result, a results file or a table from `compare`: the answer and its cautions."""
    display("length", units)
    if isinstance(result, pl.DataFrame) and "matched_at" in result.columns:
        from stagestack.maps.compare import comparison_summary

        return Verdict([comparison_summary(result)], units=units)
    if isinstance(result, str | Path):
        from stagestack.results.hdf5 import load_result

        result = load_result(result)
    if not isinstance(result, Result):
        raise InputError(f"expected a result, its file or a table from compare, not {type(result).__name__}")
    return replace(_verdict(result, units), units=units)


def _verdict(result: Result, units: str) -> Verdict:
    """Only the result's own analysis is imported, so that each command starts quickly."""
    match result.kind:
        case "map":
            return map_with_control_verdict(result)
        case "points":
            return point_verdict(result, units)
        case "startup":
            return start_verdict(result)
        case "audit":
            from stagestack.stability.audit import audit_verdict

            return audit_verdict(result)
        case "calibration":
            from stagestack.calibration.scores import calibration_verdict

            return calibration_verdict(result)
        case "design":
            from stagestack.design.tables import design_verdict

            return design_verdict(result)
        case "inference":
            from stagestack.inference.words import inference_verdict

            return inference_verdict(result)
        case "schedule":
            from stagestack.schedules.words import schedule_verdict

            return schedule_verdict(result)
        case "study":
            from stagestack.studies.summary import study_verdict

            return study_verdict(result)
        case "surge":
            from stagestack.stability.surge import surge_verdict

            return surge_verdict(result)
        case "sweep":
            from stagestack.schedules.sweep import sweep_verdict

            return sweep_verdict(result)
        case "transient":
            from stagestack.stability.transient_words import transient_verdict

            return transient_verdict(result)
        case "trend":
            from stagestack.trend.words import trend_verdict

            return trend_verdict(result)
    raise InputError(f"there is no verdict on a result of the kind '{result.kind}'")
