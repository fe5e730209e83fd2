"""An inferred machine in words, and as a commented machine file."""

from pathlib import Path

from stagestack.design.design_file import command_line, commented_text
from stagestack.design.tables import margin_findings
from stagestack.errors import InputError
from stagestack.files.atomic import write_text
from stagestack.findings.verdicts import Verdict
from stagestack.results.result import Result

_NOTES = {
    "blockage": "share of the annulus",
    "inlet_swirl": "degrees",
    "hub_radius": "m, at the rotor's inlet",
    "matched_speed": "percent; the stages' own figures hold here, at matched_flow",
    "stall_phi": "set for the margin",
    "stall": "on the flow at which each stage stalls",
}


def inference_verdict(result: Result) -> Verdict:
    """How closely the machine reproduces what it was inferred from, and what that leaves open."""
    point = result["summary"].row(0, named=True)
    margin = point["surge_margin_constant_speed"]
    sentences = [
        "Inferred: many sets of stages give these figures, and this is a usual one, not the machine's own.",
        "At 100 % speed it has no working point."
        if point["flow"] is None
        else f"At 100 % speed it gives {point['flow']:.5g} kg/s corrected, "
        f"pressure ratio {point['pressure_ratio']:.5g}, efficiency {point['efficiency']:.3f} and "
        + ("no surge point." if margin is None else f"a surge margin of {margin:.1f} % at constant speed."),
    ]
    if "errors" not in result:
        return Verdict(
            sentences,
            margin_findings(result) if result.options["surge_margin"] is None else (),
            [
                "The sheet fixes that one point. Other speeds, the stage that stalls first, and the effect of bleeds, "
                "vanes and fouling are predictions from usual stages.",
            ],
        )
    errors, speeds = result["errors"].row(0, named=True), result["lines"]["speed"]
    units = {"flow": "%", "efficiency": "points", "surge point": "%"}
    found = {words: errors[f"{words.replace(' ', '_')}_error"] for words in units}
    listed = ", ".join(f"{words} {error:.2f} {units[words]}" for words, error in found.items() if error is not None)
    span = f"from {speeds[0]:g} to {speeds[-1]:g}" if len(speeds) > 1 else f"at {speeds[0]:g}"
    sentences.append(f"Mean error of the fit, on {errors['points']} points {span} % speed: {listed}.")
    return Verdict(
        sentences,
        notes=[
            "The map fixes those lines. Other speeds, the stage that stalls first, and the effect of bleeds, other "
            "vane settings and fouling are predictions from the fitted stages.",
        ],
    )


def write_inferred(result: Result, path: str | Path) -> None:
    """Write the machine file of a result of `infer_machine`, with its assumptions and errors as comments."""
    if result.kind != "inference":
        raise InputError(f"expected the result of infer_machine, not of {result.kind}")
    heading = [
        f"Made by: {command_line('infer', result.options)}",
        *inference_verdict(result),
        *(f"- {topic.capitalize()}: {words[0].lower()}{words[1:]}" for topic, words in result["assumptions"].rows()),
    ]
    about = "phi {phi:.3f}, psi {psi:.3f}, reaction {reaction:.2f}, tip Mach number {tip_mach:.2f}"
    stages = [about.format(**figures) for figures in result["stages"].iter_rows(named=True)]
    write_text(path, commented_text(heading, result.machine, stages, _NOTES))
