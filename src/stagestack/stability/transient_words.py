"""How a transient went, in sentences."""

from typing import Any

import numpy as np
import polars as pl

from stagestack import chosen
from stagestack.findings.verdicts import Line, Verdict
from stagestack.findings.words import margin_words
from stagestack.findings.working import least_margin_of
from stagestack.maps.margins import MARGIN
from stagestack.results.result import Result

_AT_SURGE = 0.5
_ENDINGS = {
    "surge": "The compressor surges at {}, and the run stops there.",
    "no-match": "The run stops at {}: no point of the speed line matches the turbine and nozzle.",
    "out-of-range": "The run stops at {}: that is the end of the range of speeds.",
}
_HUNG = {
    "dry-crank": "nothing is lit, and there the compressor and the drag take all of the starter's torque",
    "no-light-off": "the starter cannot turn it as fast as light-off. Give it more torque, or light sooner",
    "stall": "the compressor is beyond its limit of stability even unlit. Open the bleeds or close the vanes further",
    "cut-out": "the starter cuts out before the engine can sustain itself. Cut it out later",
    "surge-margin": "the surge margin allows too little fuel. Open bleeds, close vanes, or use a stronger starter",
    "temperature": "at its temperature limit the turbine gives too little. Use a stronger starter, or bleed less",
}


def _slowing(result: Result) -> bool:
    return "end" in result.options and result.options["end"] < result.options["start"]


def _remedy(result: Result, row: dict[str, Any]) -> list[str]:
    """Whether the pace stopped a run, or the steady working line would have too."""
    steady = result["fine_working_line"]
    speed = "overall_speed" if "spool" in steady.columns else "speed"
    margins = [
        np.interp(row["end_speed"], line[speed], line[MARGIN].to_numpy())
        for line in (steady.partition_by("spool") if "spool" in steady.columns else [steady])
    ]
    if np.min(margins) < _AT_SURGE:
        return ["The steady working line has little or no margin there either, so a slower change will not help."]
    if row["end_speed"] < chosen.IDLE_SPEED and not _slowing(result):
        return [
            "Below idle the turbine has too little pressure to speed the spool up so fast by itself: a real engine "
            "is turned by its starter there. Give the machine a [starter], and start it from 0 with no ramp."
        ]
    if np.isnan(margins).any() or row["ramp"] is None:
        return []
    return [f"Steady running there has a margin of {min(margins):.1f} %, so try a longer ramp."]


def transient_verdict(result: Result) -> Verdict:
    """How a transient ended, its least margin and when, then warnings and assumptions."""
    row, history, sentences = result["summary"].row(0, named=True), result["transient"], []
    if "fuel_limit" in history.columns:
        return _free_verdict(result)
    if "min_surge_margin" in result.options:
        rate = (result.options["end"] - result.options["start"]) / row["ramp"]
        sentences.append(
            f"The fastest ramp that keeps {result.options['min_surge_margin']:g} % takes {row['ramp']:.4g} s, at "
            f"{rate:.3g} % of design speed a second."
        )
    if row["outcome"] in _ENDINGS:
        sentences.append(_ENDINGS[row["outcome"]].format(f"{row['end_time']:.4g} s and {row['end_speed']:.4g} % speed"))
        sentences += _remedy(result, row)
    if row["least_surge_margin"] is None:
        sentences.append("No surge margin could be found.")
    else:
        spool = f" on spool {row['spool']}" if "spool" in row else ""
        sentences.append(
            f"Least surge margin at constant speed: {row['least_surge_margin']:z.1f} % at {row['least_at_time']:.4g} s "
            f"and {row['least_at_speed']:.4g} % speed{spool}."
        )
    if (hottest := row["peak_turbine_inlet_temperature"]) is not None and not _slowing(result):
        design = row["design_turbine_inlet_temperature"]
        sentences.append(f"The turbine inlet reaches {hottest:.0f} K, against {design:.0f} K at design.")
    braking = [
        f"From {time:.4g} s the fuel flow is negative: no real spool would slow this fast without a brake."
        for time in history.filter(pl.col("fuel_flow") < -1e-7)["time"].head(1)
    ]
    return Verdict([" ".join(sentences)], braking, result["assumptions"]["assumption"].to_list())


def _free_verdict(result: Result) -> Verdict:
    """For a start, a dry crank or a run-down."""
    row, history, options = result["summary"].row(0, named=True), result["transient"], result.options
    lit = (history["fuel_limit"] != "unlit").any()
    what = "run-down" if _slowing(result) else "crank" if row["hung_cause"] == "dry-crank" or not lit else "start"
    what = "start" if row["hung_cause"] == "no-light-off" else what
    reached = f"{row['end_speed']:.4g} % speed after {row['end_time']:.4g} s"
    if row["outcome"] == "hung":
        said = [f"The {what} hangs at {reached}: {_HUNG[row['hung_cause']]}."]
    elif row["outcome"] == "completed":
        said = [f"The {what} reaches {reached}."]
        if row["end_speed"] > options["end"] + 1e-6:
            said.append("With no drag_torque the air alone would never quite stop it.")
    else:
        said = [_ENDINGS[row["outcome"]].format(reached)]
    if row["self_sustaining_speed"] is not None:
        verb = "would sustain" if row["outcome"] == "hung" else "sustains"
        said.append(f"The engine {verb} itself from {row['self_sustaining_speed']:.3g} % speed.")
    elif lit:
        said.append("Within its limits the engine sustains itself at no speed.")
    if power := row["peak_starter_power"]:
        said.append(f"The starter's power peaks at {power / 1000:,.{0 if power > 1e5 else 2}f} kW.")
    answer = [" ".join(said)]
    if least := least_margin_of(history):
        answer.append(f"Least surge margin at constant speed: {margin_words(least)}.")
    cautions: list[Line] = []
    surging, deep = pl.col("status") == "surge", pl.col("deep_stages") >= chosen.DEEP_STALL[1]
    for state, test in (
        ("beyond its limit of stability, where its figures mean little,", surging),
        ("with several stages deep in stall", deep & ~surging),
    ):
        if len(speeds := history.filter(test)["speed"]):
            cautions.append(f"The compressor runs {state} between {min(speeds):.0f} and {max(speeds):.0f} % speed.")
    return Verdict(answer, cautions, result["assumptions"]["assumption"].to_list())
