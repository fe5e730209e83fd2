"""Usual blades for a stage's design figures.

The figures fix the mean-line triangles, and the rules of incidence and deviation, run backwards, give blades for them.
Nose, solidity, incidence and throat follow the rotor's Mach number, as they do in built machines.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, single
from stagestack.machine.lumped import LumpedStage
from stagestack.physics import cascade
from stagestack.physics.compressible import Stagnation
from stagestack.stages.blades import geometry
from stagestack.stages.blades.constants import Constants
from stagestack.stages.blades.geometry import Row, Section
from stagestack.stages.blades.row import exit_angle
from stagestack.stages.blades.stage import constants_at, with_opening
from stagestack.stages.lumped import Entry, Lumped, annulus
from stagestack.stages.protocol import Site

PROFILE = "dca"
"""A circular arc. Its nose is rounded where the flow is slow."""


class _Turn(NamedTuple):
    """What one row must do, in its own frame."""

    axial: float
    whirl: float
    exit_axial: float
    exit_whirl: float
    mach: float
    radii: tuple[float, float]
    areas: tuple[float, float]

    @property
    def velocity(self) -> float:
        return math.hypot(self.axial, self.whirl)

    @property
    def leaving(self) -> float:
        return math.hypot(self.exit_axial, self.exit_whirl)


def usual_rows(inlet: Lumped, entry: Entry, site: Site, ratio: float, work: float, entropy: float) -> tuple[Row, Row]:
    """The rotor and the stator that give a pressure ratio for some work. `entropy` is the whole stage's."""
    first, second = _turns(inlet, entry, site, ratio, work, entropy)
    k = constants_at(site)
    return _usual_row(first, k, first.mach, rotor=True), _usual_row(second, k, first.mach, rotor=False)


def _next_annulus(site: Site) -> Lumped | None:
    """The next rotor's inlet, if this stage leads straight into it."""
    machine, number = site.machine, site.number
    ends = {len(machine.stage)} | {spool.first_stage - 1 for spool in machine.spool}
    ends |= {part.after_stage for part in machine.intercooler} | {part.after_stage for part in machine.water_injection}
    if number in ends:
        return None
    behind = machine.stage[number]
    return annulus(behind, site) if isinstance(behind, LumpedStage) else None


def _within(ratio: float, most: float) -> float:
    return math.exp(min(max(math.log(ratio), -most), most))


def _turns(inlet: Lumped, entry: Entry, site: Site, ratio: float, work: float, entropy: float) -> tuple[_Turn, _Turn]:
    """The design triangles, and the areas that carry them. Each row goes half of the way to the next annulus."""
    total, blade, axial = entry.total, entry.blade_speed.item(), entry.axial.item()
    whirl, flow = axial * float(entry.tangent), site.inflow.mass_flow
    behind = site.machine.stage[site.number : site.number + 1]
    swirl = math.radians(getattr(behind[0], "inlet_swirl", None) or 0.0) if behind else inlet.swirl
    middle, last = total.shifted(work, chosen.ROTOR_LOSS_SHARE * entropy), total.shifted(work, entropy)
    usual, growth, speeding = axial * ratio**chosen.AXIAL_VELOCITY_POWER, 1.0, 1.0
    if following := _next_annulus(site):
        growth = math.sqrt(_within(single(following.radius / inlet.radius), chosen.MOST_STEP[0]))
        wanted = last.speed(flow / (following.area * math.cos(swirl))).item() * math.cos(swirl)
        speeding = math.sqrt(_within(wanted / usual, chosen.MOST_STEP[1]))
    fastest, kept, fastest_exit = chosen.FASTEST_STATOR

    def station(state: Stagnation[Array], axial: float, whirl: float) -> tuple[float, float, float]:
        """The axial velocity, slowed if the stator could not take it, the speed of sound and the area."""
        axial = min(axial, math.sqrt(max((fastest * state.sonic_speed.item()) ** 2 - whirl**2, kept * axial**2)))
        speed = math.hypot(axial, whirl)
        return axial, state.sound_speed(speed).item(), (flow / (state.density(speed) * axial)).item()

    inlet_radius, inlet_area = single(inlet.radius), single(inlet.area)
    exit_whirl, radius = (whirl + work / blade) / growth, inlet_radius * growth
    second, sound, area = station(middle, usual * speeding, exit_whirl)
    third = min(second * speeding, fastest_exit * middle.sonic_speed.item() * math.cos(swirl))
    third, _, exit_area = station(last, third, third * math.tan(swirl))
    mach = math.hypot(axial, blade - whirl) / total.sound_speed(axial / entry.cosine).item()
    stator_mach = math.hypot(second, exit_whirl) / sound
    return (
        _Turn(
            axial, blade - whirl, second, blade * growth - exit_whirl, mach, (inlet_radius, radius), (inlet_area, area)
        ),
        _Turn(second, exit_whirl, third, third * math.tan(swirl), stator_mach, (radius, radius), (area, exit_area)),
    )


def _solidity(turn: _Turn, rotor_mach: float) -> float:
    spare = max(chosen.DIFFUSION_FACTOR - 1 + turn.leaving / turn.velocity, 1e-3)
    wanted = (turn.whirl - turn.exit_whirl) / (2 * turn.velocity * spare)
    return min(max(wanted, float(np.interp(rotor_mach, *chosen.LEAST_SOLIDITY))), chosen.MOST_SOLIDITY)


def _metal_angles(turn: _Turn, k: Constants, solidity: float, off: float, lag: float) -> tuple[float, float, float]:
    """The inlet flow angle of least loss, and the metal angles, for a design incidence `off` above that.

    `lag` is the deviation that the gap adds.
    """
    angle, wanted = (math.degrees(math.atan2(w, a)) for a, w in (turn[:2], turn[2:4]))
    near, shape = angle - off, (np.array([0.0, 1.0]), solidity, chosen.USUAL_SECTION[0], PROFILE)
    incidence, deviation = cascade.lieblein_incidence(near, *shape), cascade.lieblein_deviation(near, *shape)
    level = geometry.Reference(near, 0.0, cascade.deviation_slope(near, solidity), 0.0, 0.0)
    excess = cascade.incidence_diffusion(off, PROFILE) * turn.velocity / turn.leaving
    best = wanted - lag - exit_angle(k, level, off, turn.mach, turn.exit_axial / turn.axial, excess)
    # Both rules are straight lines in camber.
    per_camber = incidence[1] - incidence[0], deviation[1] - deviation[0]
    gain = max(1 + per_camber[0] - per_camber[1], chosen.LEAST_CAMBER_GAIN)
    camber = (near - incidence[0] - best + deviation[0]) / gain
    return (
        near,
        float(near - incidence[0] - per_camber[0] * camber),
        float(best - deviation[0] - per_camber[1] * camber),
    )


def _usual_row(turn: _Turn, k: Constants, rotor_mach: float, *, rotor: bool) -> Row:
    radius, solidity = sum(turn.radii) / 2, _solidity(turn, rotor_mach)
    half = min(sum(turn.areas) / (4 * math.pi), radius**2)
    hub, tip = math.sqrt(radius**2 - half), math.sqrt(radius**2 + half)
    chord = (tip - hub) / float(np.interp(hub / tip, *chosen.ASPECT_RATIO))
    clearance = geometry.usual_clearance(tip, tip - hub) * rotor

    roundness = float(np.interp(rotor_mach, chosen.ROUND_ROTOR_MACH if rotor else chosen.ROUND_STATOR_MACH, (1, 0)))
    round_nosed, sharp = chosen.DESIGN_INCIDENCE[0], chosen.DESIGN_INCIDENCE[1 if rotor else 2]
    off = sharp + roundness * (round_nosed - sharp) + k.mach_incidence * turn.mach**2
    near, *metal = _metal_angles(turn, k, solidity, off, geometry.underturning(k, clearance, tip - hub))

    thickness, turning = chosen.USUAL_SECTION
    section = Section(*turn.radii, *turn.areas, tip - hub, chord / solidity, chord, thickness, *metal)
    radii = geometry.rings(hub, tip) if rotor else np.array([[radius]])
    row = geometry.plain_row(section, k, PROFILE, near, clearance, radii, np.full_like(radii, turning))
    stream = turn.axial / turn.velocity
    shaped = max(single(geometry.shaped_opening(section, PROFILE)), chosen.LEAST_THROAT_ROOM * stream)
    opening = np.interp(turn.mach, chosen.SHAPED_THROAT_MACH, (shaped, chosen.TRANSONIC_THROAT * stream))
    return with_opening(replace(row, roundness=roundness), opening)


def with_wider_gap(rotor: Row, k: Constants, share: float) -> Row:
    """A rotor as it was drawn, with its tip gap opened by a share of its height.

    As on given blades, the gap adds loss, deviation and blockage, and lowers the limit of loading. The exit area was
    drawn net of the usual gap's blockage.
    """
    section, (per_gap, most) = rotor.section, chosen.CLEARANCE_BLOCKAGE
    gap = single(rotor.clearance) + share * section.height
    radii = rotor.span_radii * section.inlet_radius
    plain = geometry.plain_row(section, k, rotor.profile, rotor.near_angle, gap, radii, rotor.supersonic_turning)
    was_open, now_open = (1 - min(per_gap * each / section.height, most) for each in (rotor.clearance, gap))
    return replace(
        rotor,
        clearance=gap,
        underturning=plain.underturning,
        stall_factor=plain.stall_factor,
        exit_area=rotor.exit_area * (now_open / was_open),
    )
