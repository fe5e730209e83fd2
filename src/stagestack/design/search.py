"""Choosing the number of stages, and proving the design with the solver."""

from collections.abc import Iterable
from dataclasses import asdict, replace

import numpy as np
import polars as pl

from stagestack import chosen
from stagestack.arrays import single
from stagestack.design.duty import (
    ANNULUS_SHAPES,
    MAX_STAGES,
    Duty,
    Eye,
    checked_flow,
    checked_inlet,
    checked_name,
    choose_eye,
)
from stagestack.design.keys import check_room_for_controls, checked_controls, fewest_stages_for_controls
from stagestack.design.layout import MEAN, TIP, Layout, balance
from stagestack.design.matching import match
from stagestack.design.tables import HIGHEST_HUB_TIP_RATIO, ROWS, broken_limits, section_table, stage_table
from stagestack.errors import GoalError, keeping_warnings
from stagestack.machine.arguments import choice, count, number
from stagestack.machine.marks import mark_generated
from stagestack.maps.points import solve_points
from stagestack.physics.gas import dry_air
from stagestack.physics.triangles import VORTEX_LAWS
from stagestack.results.result import Result

LIGHT_LOAD, FULL_LOAD = 0.8, 0.99
"""Shares of the loading limits, in a first layout."""
STALLING_DIFFUSION = 0.65
"""No design is attempted with more than this on a mean line."""
HIGHEST_EXIT_MACH = 0.95
FLOW_TOLERANCE = 0.002


@keeping_warnings()
def design_compressor(
    *,
    flow: float | str,
    pressure_ratio: float,
    rpm: float | str,
    stages: int | None = None,
    hub_tip_ratio: float | None = None,
    reaction: float | None = None,
    axial_velocity: float | str | None = None,
    work_done_factor: float = 1.0,
    annulus: str = "constant-mean",
    vortex: str = "free",
    max_diffusion_factor: float = 0.6,
    min_de_haller: float = 0.72,
    max_tip_mach: float = 1.35,
    min_surge_margin: float = 15.0,
    bleeds: int = 0,
    variable_rows: int = 0,
    name: str | None = None,
    inlet_temperature: float | str | None = None,
    inlet_pressure: float | str | None = None,
    bleed_after: Iterable[int] | None = None,
) -> Result:
    """Size an axial compressor for air at a flow, pressure ratio and speed: corrected, or actual at a given inlet.

    The result holds the `blades` machine, and the tables `summary`, `stages`, `sections` and `broken_limits`. A design
    that breaks a limit is still returned; a duty that no design can meet raises `GoalError`.
    """

    def optional(key: str, value: object, kind: str, low: float, high: float) -> float | None:
        return None if value is None else number(key, value, kind, low, high)

    flow = checked_flow(flow)
    pressure_ratio = number("pressure_ratio", pressure_ratio, "ratio", 1.01, 1000)
    duty = Duty(
        flow=flow,
        pressure_ratio=pressure_ratio,
        rpm=number("rpm", rpm, "rpm", 1, 2e6),
        stages=None if stages is None else count("stages", stages, 1, MAX_STAGES),
        hub_tip_ratio=optional("hub_tip_ratio", hub_tip_ratio, "ratio", 0.25, 0.95),
        reaction=optional("reaction", reaction, "ratio", 0.3, 1),
        axial_velocity=optional("axial_velocity", axial_velocity, "velocity", 20, 300),
        work_done_factor=number("work_done_factor", work_done_factor, "ratio", 0.7, 1),
        annulus=choice("annulus", annulus, ANNULUS_SHAPES),
        vortex=choice("vortex", vortex, VORTEX_LAWS),
        max_diffusion_factor=number("max_diffusion_factor", max_diffusion_factor, "ratio", 0.2, 0.9),
        min_de_haller=number("min_de_haller", min_de_haller, "ratio", 0.5, 0.95),
        max_tip_mach=number("max_tip_mach", max_tip_mach, "ratio", 0.2, 2),
        min_surge_margin=number("min_surge_margin", min_surge_margin, "percent", 0, 100),
        name=checked_name(name, f"Design for {flow:g} kg/s at pressure ratio {pressure_ratio:g}"),
        **checked_controls(bleeds, bleed_after, variable_rows),
        **checked_inlet(inlet_temperature, inlet_pressure),
    )
    eye = choose_eye(duty)
    check_room_for_controls(duty)
    if duty.stages and duty.hub_tip_ratio is None:
        eye = _eye_for_stages(duty, eye, duty.stages)
    return _search(duty, eye)


def _eye_for_stages(duty: Duty, usual: Eye, stages: int) -> Eye:
    """Raise the hub, and so the blade speed, if the stages are too few for the usual inlet; lower it if too many."""

    def load(eye: Eye) -> float:
        return float(balance(duty, eye, stages)[0].load.max())

    best, step = usual, 0.02 if load(usual) > FULL_LOAD else -0.02
    while not LIGHT_LOAD <= (before := load(best)) <= FULL_LOAD and 0.35 <= best.hub_tip_ratio + step <= 0.9:
        try:
            eye = choose_eye(replace(duty, hub_tip_ratio=round(single(best.hub_tip_ratio) + step, 2)))
        except GoalError:
            break
        extreme = eye.tip_mach > 0.99 * duty.max_tip_mach or eye.mean_mach > chosen.USUAL_MACH["mean"]
        extreme |= eye.exit_hub_tip_ratio > HIGHEST_HUB_TIP_RATIO
        if (extreme or load(eye) >= before) if step > 0 else load(eye) > FULL_LOAD:
            break
        best = eye
    return best


def _fewest_stages(duty: Duty, eye: Eye) -> int:
    """The least count whose first layout is within the loading limits."""
    ideal = dry_air().isentropic_work(duty.temperature, duty.pressure_ratio)
    first = max(int(ideal / (0.5 * eye.tip_speed**2)), fewest_stages_for_controls(duty))
    loads = {}
    for stages in range(first, MAX_STAGES + 1):
        load = loads[stages] = balance(duty, eye, stages)[0].load
        if load.max() <= FULL_LOAD:
            return stages
    # Some section is over its limit however little it is asked to do: go by the other stages, and name the limit.
    for stages, load in loads.items():
        if np.median(load) <= 0.95:
            return stages
    raise GoalError(
        f"at {duty.rpm:g} rpm the mean blade speed is {eye.blade_speed:.0f} m/s, and a pressure ratio of "
        f"{duty.pressure_ratio:g} would take more than {MAX_STAGES} stages within the loading limits; raise the speed"
    )


def _refuse_impossible(layout: Layout) -> None:
    duty = layout.duty
    if (worst := layout.diffusion[MEAN].max()) > max(STALLING_DIFFUSION, duty.max_diffusion_factor):
        raise GoalError(
            f"a pressure ratio of {duty.pressure_ratio:g} in {layout.stages} stage{'s' * (layout.stages > 1)} needs a "
            f"mean-line diffusion factor of {worst:.2f}, and blades stall near 0.6; add stages or raise the speed"
        )
    layout.check_height()
    if (mach := layout.exit_mach.max()) > HIGHEST_EXIT_MACH:
        row = int(layout.exit_mach.argmax())
        raise GoalError(
            f"the air would leave {ROWS[row % 2]} {row // 2 + 1} at Mach {mach:.2f} on the mean line, and choke it; "
            "lower the speed, the hub-to-tip ratio, the axial velocity or the reaction"
        )
    axial = layout.entering.axial_velocity
    if (share := (axial / axial[MEAN]).min(axis=0)).min() < 0.3:
        raise GoalError(
            f"at constant reaction, radial equilibrium all but stops the flow at the tip of stage "
            f"{share.argmin() // 2 + 1}; raise the reaction, the hub-to-tip ratio or the axial velocity, or use a "
            "free vortex"
        )


def _attempt(duty: Duty, eye: Eye, stages: int, incidence: float) -> Result:
    """One matched machine, run by the solver just as it will be written."""
    layout, allowed = balance(duty, eye, stages)
    _refuse_impossible(layout)
    layout, blading, machine = match(duty, eye, layout, allowed, incidence)
    point = solve_points(machine, speed=100, pressure_ratio=duty.pressure_ratio)["points"]
    found = point.row(0, named=True)
    if found["status"] not in ("ok", "stalled") or abs(found["mass_flow"] / duty.flow - 1) > FLOW_TOLERANCE:
        raise GoalError(
            f"with {stages} stage{'s' * (stages > 1)} the design point is not on the stable part of the speed line; "
            "add stages or change the speed"
        )
    summary = point.select(
        pl.lit(stages, pl.Int64).alias("stages"),
        *("flow", "pressure_ratio", "efficiency", "polytropic_efficiency", "power", "surge_margin_constant_speed"),
        choke_margin=100 * (pl.col("choke_flow") / pl.col("flow") - 1),
        tip_speed=duty.omega * layout.radius[TIP, 0],
        hub_tip_ratio=eye.hub_tip_ratio,
        axial_velocity=float(eye.axial_velocity),
        exit_swirl=float(layout.leaving.absolute_angle[MEAN, -1]),
        guide_vanes=pl.lit(blading.guide_vanes, pl.Int64),
        surge_criterion="surge_criterion",
    )
    tables = {
        "summary": summary,
        "stages": stage_table(layout, blading),
        "sections": section_table(layout, blading),
        "broken_limits": broken_limits(layout, found["surge_margin_constant_speed"], found["polytropic_efficiency"]),
    }
    options = {key: value for key, value in asdict(duty).items() if key != "flow_coefficient"}
    return Result("design", mark_generated(machine), tables, options)


def _shortfall(result: Result) -> float:
    """How badly a design breaks the limits that more stages or closed blades could cure."""
    broken = result["broken_limits"].filter(pl.col("quantity").str.contains("diffusion|Haller|surge"))
    return float((broken["value"].fill_null(0) / broken["limit"] - 1).abs().sum())


def _search(duty: Duty, eye: Eye) -> Result:
    """Try the fewest stages first; short of a limit, close the blades, and then add stages while that helps."""
    stages = duty.stages or _fewest_stages(duty, eye)
    counts = [stages] if duty.stages else sorted({min(stages + n * (1 + stages // 12), MAX_STAGES) for n in range(6)})
    best, failure, incidence = None, None, chosen.TRIED_INCIDENCE[0]
    while counts:
        try:
            result = _attempt(duty, eye, counts[0], incidence)
        except GoalError as error:
            if counts[0] > stages and str(error) == str(failure):  # more stages changed nothing
                break
            result, failure = None, failure or error
        if result and not _shortfall(result):
            return result
        if result and (best is None or _shortfall(result) < 0.9 * _shortfall(best)):
            best = result
        elif best and incidence == chosen.TRIED_INCIDENCE[1] and counts[0] > stages:
            break
        if incidence == chosen.TRIED_INCIDENCE[0] and (
            result is None or "surge margin" in result["broken_limits"]["quantity"]
        ):
            incidence = chosen.TRIED_INCIDENCE[1]
        else:
            counts.pop(0)
    if best is None:
        raise failure or GoalError("no design was found")
    return best
