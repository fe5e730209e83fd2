"""What the models assume and how far they err, as the last part of a report."""

from collections.abc import Sequence

import polars as pl

from stagestack.machine.spec import DEFAULT_SURGE_CRITERION, Machine
from stagestack.maps.expected_error import EXPECTED_ERROR, class_words, classes_of
from stagestack.maps.margins import MARGIN_DEFINITIONS
from stagestack.report.blocks import Block, Facts, Points, Text, table_blocks
from stagestack.solver import working_line
from stagestack.solver.criteria import CRITERIA

_MODELS = {
    "table": "A table stage follows its given characteristic, and is as good as that table. Beyond the table's ends "
    "it is extended, and the point is flagged as extrapolated.",
    "design-point": "A design-point stage meets its design figures exactly. The rest of its characteristic, its stall "
    "and its choke are those of usual blading for its duty, not of its own blades.",
    "blades": "A blades stage is predicted row by row on the mean line, with correlations for deviation, loss, "
    "blockage, choke and stall. A point outside their range is flagged as extrapolated.",
    "centrifugal": "A centrifugal stage is predicted on the mean line, with correlations for slip, loss, choke and "
    "stall in the impeller and the diffuser.",
}
_DEFINITIONS = (
    ("90 % interval", "The range that is sized, from the model's errors on measured speed lines, to hold the true "
     "margin nine times in ten. Too few long or centrifugal machines are known to confirm that for them. It takes the "
     "machine file and the working point as right."),
    ("Evidence", "within, if the machine and the point are like those on which that error was measured; else outside, "
     "where the interval is a guide and the error may be greater."),
    ("Speed", "Corrected speed, in percent of design."),
    ("Flow", "Inlet flow, corrected to 288.15 K and 101,325 Pa. Exit flow is corrected at delivery."),
    ("Pressure ratio, efficiency", "Total to total, and isentropic, from inlet to delivery."),
    ("φ (phi), ψ (psi)", "Axial velocity over blade speed U, and work over U², at the rotor inlet's mean radius."),
    ("Stall room", "About φ over its value at stall, less 1. It is negative in stall."),
    ("Stall onset", "Where the first stage stalls on throttling. A machine may run stably beyond it."),
    ("Status of a point", "ok; stalled (stable, with a stage stalled); surge (beyond the surge line); choked; or "
     "unreachable (there is no such point)."),
    ("State of a stage", "normal, stalled, choked, or turbining (taking work out of the flow)."),
)  # fmt: skip


def method_blocks(machines: Sequence[Machine]) -> list[Block]:
    """Assumptions, definitions and expected error, for the models that these machines use."""
    models = list(dict.fromkeys(stage.model for machine in machines for stage in machine.stage))
    assumptions = [
        "The flow is steady and one-dimensional: each stage's exit state is the next one's inlet. No heat passes to "
        "the metal, and the inlet is undistorted.",
        *(_MODELS[model] for model in models if model in _MODELS),
        *(f"By the {m.surge_criterion} criterion, {CRITERIA[m.surge_criterion].meaning}." for m in machines),
        *(working_line.MODELS[machine.working_line.model].meaning for machine in machines),
    ]
    if any(len(machine.spool) > 1 for machine in machines):
        assumptions.append("Each spool's speed and flow are corrected to its own inlet.")
    margins = [(name.replace("_", " ").capitalize(), f"{words}.") for name, words in MARGIN_DEFINITIONS.items()]
    symbols = ("PR, W, s", "Pressure ratio and flow at the working point; with s, on the surge line.")
    return [
        Text("Assumptions", "heading"),
        Points(list(dict.fromkeys(assumptions))),
        Text("Definitions", "heading"),
        Facts([*margins, symbols, *_DEFINITIONS]),
        Text("Expected error", "heading"),
        *_expected_error(sorted({name for machine in machines for name in classes_of(machine)})),
    ]


def _expected_error(models: Sequence[str]) -> list[Block]:
    if not models:
        return [Text("Stacking adds little error of its own: the results are as good as the stage tables.")]
    errors, covered = [], []
    for model in models:
        error = EXPECTED_ERROR[model]
        means = {
            name: f"{getattr(error, name):.1f} %" for name in ("flow", "pressure_ratio", "surge_flow", "surge_point")
        }
        interval = f"{error.surge_low:+.1f} to {error.surge_high:+.1f} %"
        errors.append(
            {
                "measured_on": class_words(model),
                **means,
                "efficiency": f"{error.efficiency:.1f} points",
                "90 % interval": interval,
            }
        )
        covered.append(
            {
                "measured_on": class_words(model),
                "speed_lines": f"{error.lines:g}",
                "most_stages": f"{error.most_stages:g}",
                "tip Mach number": f"{error.least_mach:.2f} to {error.most_mach:.2f}",
                "speed": f"{error.least_speed:.0f} to {error.most_speed:.0f} %",
                "bleed_between_stages": f"up to {100 * error.most_bleed:.2g} %" if error.most_bleed else "none",
                "vanes_closed": f"up to {error.most_reset:.0f} deg" if error.most_reset else "none",
            }
        )
    limits = [
        "Each family of machines was left out of the fit that predicted it. Even so the figures flatter the models, "
        "whose form was chosen with these machines in view, and one machine can be further out.",
        "Points are compared at equal speed and exit flow. The surge point is pressure ratio over flow at surge, by "
        f"the {DEFAULT_SURGE_CRITERION} criterion, so its error and the interval are shares of 1 + margin.",
        "Few long machines were measured, so their errors are themselves uncertain. Each range was covered by some "
        "machine, not all by one.",
        "Never measured: surge at lower speeds, and so most of a start; anything past stall; and the effect of opening "
        "a bleed. Closed stators rest on one machine, at inferred angles. Read the start-up chart and the gains of a "
        "schedule as trends. The manual's page on validation lists the machines.",
    ]
    return [
        *table_blocks("Mean absolute error against measured machines", pl.DataFrame(errors), "si"),
        *table_blocks("What those measurements cover", pl.DataFrame(covered), "si"),
        Points(limits),
    ]
