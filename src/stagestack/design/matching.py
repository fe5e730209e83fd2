"""Trimming annulus and blades until the blade model predicts the triangles that were asked for.

Each stage is run on the layout's own inflow, so an error in one cannot choke those behind it. Nothing here knows the
model's correlations: blockage, deviation, loss and throat are all read from its output.
"""

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array
from stagestack.design.blading import Blading, machine_data
from stagestack.design.duty import Duty, Eye
from stagestack.design.layout import MEAN, Allowances, Layout, lay_out
from stagestack.errors import GoalError, InputError
from stagestack.machine.spec import Machine
from stagestack.machine.validation import machine_from_data
from stagestack.physics.gas import air_viscosity
from stagestack.stages import build_stage
from stagestack.stages.protocol import Inflow, Outflow, Site

CHOKE_ROOM = 0.05
"""Each throat is made to pass at least this much more than its design flow."""
MOST_OPENING = 6.0
"""Degrees of incidence."""
MOST_PASSES = 40
BALANCING_PASSES = 4
TOLERANCE = 5e-5
"""On angles in radians, and on the logs of areas and pressure ratios."""


def _run_stages(machine: Machine, layout: Layout) -> list[Outflow]:
    duty, total, outflows = layout.duty, layout.total, []
    wake = None
    for index in range(layout.stages):
        at = slice(2 * index, 2 * index + 1)
        temperature = total.temperature[at]
        inflow = Inflow(np.array([duty.flow]), temperature, total.pressure[at], np.array([duty.omega]), wake=wake)
        inflow.viscosity = air_viscosity(temperature)
        stage = build_stage(Site(machine, index + 1, total.gas, inflow))
        outflows.append(stage.evaluate(inflow, (0.0,) * stage.throats, detail=True))
        wake = outflows[-1].wake
    return outflows


def _learn(
    layout: Layout, outflows: list[Outflow], allowed: Allowances, blading: Blading, least: float, pace: float
) -> float:
    """Take `pace` of a Newton-like step on every allowance and trim, and give the size of the largest."""
    rows = [row for outflow in outflows for row in outflow.rows[-2:]]

    def found(column: str) -> Array:
        return np.array([np.ravel(row[column])[0] for row in rows])

    entering, leaving = layout.entering, layout.leaving
    angle, wanted = np.radians(found("exit_angle")), np.radians(leaving.absolute_angle[MEAN])
    blading.deviation = np.clip(blading.deviation + np.degrees(angle - wanted), -15, 20)
    steps = [angle - wanted]
    if blading.guide_vanes:
        short = layout.rotors.inlet.absolute_angle[MEAN, 0] - np.ravel(outflows[0].rows[0]["exit_angle"])[0]
        blading.guide_vane_deviation += short
        steps.append(np.radians([short]))

    # A station's area is set by the rotor that it feeds, or else by the row that discharges through it.
    margin = np.array([np.ravel(margin)[0] for outflow in outflows for margin in outflow.choke_margin[-2:]])
    exit_mach, axial = found("exit_mach"), found("inlet_axial_velocity")
    widen = _widening(exit_mach, found("exit_velocity") / leaving.absolute_velocity[MEAN])
    widen = np.append(0, widen + np.log(np.cos(angle) / np.cos(wanted)) - np.minimum(margin, 0) * (exit_mach > 0.999))
    excess, sound = (axial / entering.axial_velocity[MEAN])[::2], (found("inlet_velocity") / found("inlet_mach"))[::2]
    widen[:-1:2] = _widening(excess * layout.rotors.inlet.absolute_velocity[MEAN] / sound, excess)
    allowed.stator_axial = axial[1::2] / found("exit_axial_velocity")[::2]

    extra = np.minimum([outflow.entropy.item() for outflow in outflows], 0.3) - allowed.entropy
    widen[1::2] -= chosen.ROTOR_LOSS_SHARE * extra  # the next layout widens by this much of itself
    widen[-1] -= extra[-1]
    steps += [widen, np.cumsum(extra)]
    allowed.open_share = np.clip(allowed.open_share * np.exp(-pace * np.clip(widen, -0.1, 0.1)), 0.4, 1.3)
    allowed.entropy = allowed.entropy + pace * extra

    # No opening of the leading edge gives more margin than the trailing edge has.
    target = np.minimum(CHOKE_ROOM, 0.7 * _spare_flux(layout.exit_mach))
    opening = np.degrees((target - margin) / np.maximum((entering.whirl / entering.axial_velocity)[MEAN], 0.7)) * (
        exit_mach < 0.999
    )
    incidence = np.clip(blading.incidence + pace * np.clip(opening, -1, 1), least, MOST_OPENING)
    steps.append(np.radians(incidence - blading.incidence) / 10)
    blading.incidence = incidence
    return float(np.abs(np.concatenate(steps)).max())


def _spare_flux(mach: Array) -> Array:
    """Roughly the log of the sonic mass flux over that at a Mach number."""
    subsonic = np.minimum(mach, 1.0)
    return 3 * np.log((5 + subsonic**2) / 6) - np.log(subsonic)


def _widening(mach: Array, excess: Array) -> Array:
    """The change of log area that slows a stream which is `excess` times as fast as it should be."""
    wanted = mach / excess / np.sqrt(1 + 0.2 * mach**2 * (1 - excess**-2.0).clip(-1, 1))
    return _spare_flux(wanted) - _spare_flux(mach)


def match(
    duty: Duty, eye: Eye, layout: Layout, allowed: Allowances, least_incidence: float
) -> tuple[Layout, Blading, Machine]:
    """Blades for a first layout. `least_incidence` is the least that they get beyond the incidence rule, degrees."""
    blading, pace, step = Blading.choose(layout), 1.0, np.inf
    blading.incidence += least_incidence
    for number in range(MOST_PASSES):
        layout = lay_out(duty, eye, allowed)
        try:
            machine = machine_from_data(machine_data(layout, blading), "its blades cannot be built")
        except InputError as error:
            raise GoalError(str(error).split("\n")[0]) from error
        outflows = _run_stages(machine, layout)
        before, step = step, _learn(layout, outflows, allowed, blading, least_incidence, pace)
        if step > max(0.8 * before, 0.01):  # near Mach 1, loss and area can chase each other
            pace = 0.5
        margin = np.concatenate([np.ravel(outflow.choke_margin[-2:]) for outflow in outflows])
        hopeless = number > MOST_PASSES / 3 and (margin[blading.incidence == MOST_OPENING] < -0.01).any()
        if number < BALANCING_PASSES:
            allowed.share = layout.better_share()
        elif step < TOLERANCE or hopeless:
            break
    for number, outflow in enumerate(outflows, start=1):
        if np.min(outflow.choke_margin) < 0:
            raise GoalError(
                f"stage {number} would choke at the design flow; lower the speed, or change the axial velocity"
            )
    return layout, blading, machine
