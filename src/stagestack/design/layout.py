"""The annulus and the velocity triangles that a duty asks for, before there are any blades.

There are 2N + 1 stations: each rotor's inlet and exit, and the delivery. Rows alternate rotor and stator. Arrays by
section have three rows: hub, mean and tip.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Mask, Values
from stagestack.design.duty import Duty, Eye
from stagestack.errors import GoalError
from stagestack.physics.cascade import diffusion_factor
from stagestack.physics.compressible import Stagnation
from stagestack.physics.efficiency import exit_temperature, log_ideal_ratio
from stagestack.physics.gas import corrected_flow, dry_air
from stagestack.physics.triangles import StageTriangles, Triangle, annulus_area, mean_radius

HUB, MEAN, TIP = range(3)


@dataclass
class Allowances:
    """What the layout assumes of the blades. Matching replaces the first guesses by what the blade model predicts."""

    share: Array
    """Of the work, by stage."""
    entropy: Array
    """Over R, by stage."""
    open_share: Array
    """Of the annulus, by station."""
    stator_axial: Array
    """Axial velocity into each stator over that out of its rotor."""

    @classmethod
    def first_guess(cls, duty: Duty, stages: int) -> Allowances:
        """Equal stages of usual efficiency and blockage."""
        share = np.full(stages, 1 / stages)
        entropy = share * np.log(duty.pressure_ratio) * (1 / chosen.USUAL_EFFICIENCY - 1)
        return cls(
            share, entropy, 1 - chosen.USUAL_BLOCKAGE * np.minimum(np.arange(2 * stages + 1), 1), np.ones(stages)
        )


@dataclass(frozen=True)
class Layout:
    """A flow path. Velocities are by section and row, in each row's own frame."""

    duty: Duty
    work: Array
    """By stage."""
    total: Stagnation[Array]
    """By station."""
    radius: Array
    """By section and station."""
    rotors: StageTriangles[Array]
    """By section and stage."""
    entering: Triangle[Array]
    leaving: Triangle[Array]
    mach: Array
    exit_mach: Array
    """By row, on the mean line."""
    solidity: Array

    @property
    def stages(self) -> int:
        """How many there are."""
        return len(self.work)

    @property
    def exit_flow(self) -> float:
        """Corrected to the delivery."""
        return float(corrected_flow(self.duty.flow, self.total.temperature[-1], self.total.pressure[-1]))

    @property
    def is_rotor(self) -> Mask:
        """By row."""
        return np.arange(2 * self.stages) % 2 == 0

    @cached_property
    def de_haller(self) -> Array:
        """By section and row."""
        return self.leaving.absolute_velocity / self.entering.absolute_velocity

    @cached_property
    def diffusion(self) -> Array:
        """Lieblein's factor by section and row, from the change of angular momentum."""
        first, second = self.radius[:, :-1], self.radius[:, 1:]
        frame = self.duty.omega * self.is_rotor * (second**2 - first**2)
        turning = (first * self.entering.whirl - second * self.leaving.whirl + frame) * 2 / (first + second)
        return diffusion_factor(self.entering.absolute_velocity, self.leaving.absolute_velocity, turning, self.solidity)

    @property
    def diffusion_limit(self) -> Array:
        """By section and row."""
        limit = np.full(self.mach.shape, self.duty.max_diffusion_factor)
        limit[TIP, self.is_rotor] *= chosen.TIP_DIFFUSION_SHARE
        return limit

    @cached_property
    def load(self) -> Array:
        """By stage, the greatest share that any section uses of its limit on diffusion factor or de Haller number."""
        used = np.maximum(self.diffusion / self.diffusion_limit, (1 - self.de_haller) / (1 - self.duty.min_de_haller))
        return used.max(axis=0).reshape(-1, 2).max(axis=1)

    def check_height(self) -> None:
        """Refuse blades that are too short for an axial machine."""
        if (height := np.min(self.radius[TIP] - self.radius[HUB])) < chosen.LEAST_HEIGHT:
            raise GoalError(
                f"the last blades would be only {1000 * height:.1f} mm high; this duty suits a centrifugal or a "
                "reciprocating compressor"
            )

    def better_share(self) -> Array:
        """A step towards the work split that loads all stages alike, with no stage far from the usual work."""
        wanted = np.ones(self.stages)
        wanted[[0, -1]] = chosen.END_STAGE_LOAD
        share = self.work * (wanted / np.clip(self.load, 0.05, 3)) ** 0.7
        share = np.clip(share, 0.5 * np.median(share), 1.15 * np.median(share))
        return share / share.sum()


def _alternate(rotors: Values, stators: Values) -> Array:
    pairs = np.stack(np.broadcast_arrays(rotors, stators), axis=-1)
    return pairs.reshape(*pairs.shape[:-2], -1)


def _inlet_whirl(duty: Duty, eye: Eye, speed: Array, euler: Array) -> Array:
    """Into each rotor. Left free, it rises from the eye's over three stages, and falls again towards the delivery."""
    first, second = speed[:-1:2], speed[1::2]
    if duty.reaction is not None:
        return (1 - duty.reaction) * second - euler / (first + second)
    place = np.arange(len(euler))
    grown, left = np.minimum(place / 3, 1), np.minimum((len(euler) - place) / 4, 1)
    usual = (1 - chosen.USUAL_REACTION - chosen.USUAL_LOADING / 2) * first
    return (1 - grown) * eye.axial_velocity * np.tan(eye.swirl) + grown * left * usual


def _delivery_whirl(duty: Duty, entering: float, axial: float) -> float:
    """At the hub: none, unless the last stator would then come within a tenth of its de Haller limit."""
    least = (1 - 0.9 * (1 - duty.min_de_haller)) * entering
    return float(np.sqrt(max(least**2 - axial**2, 0.0)))


def lay_out(duty: Duty, eye: Eye, allowed: Allowances) -> Layout:
    """The flow path that gives the pressure ratio if the allowances hold."""
    gas, start, stages = dry_air(), duty.temperature, len(allowed.share)
    work = allowed.share * gas.isentropic_work(start, duty.pressure_ratio * np.exp(allowed.entropy.sum()))
    euler = work / duty.work_done_factor
    done = np.append(0, np.cumsum(_alternate(work, 0.0)))
    entropy = np.append(0, np.cumsum(np.outer(allowed.entropy, (chosen.ROTOR_LOSS_SHARE, 1 - chosen.ROTOR_LOSS_SHARE))))
    pressure = duty.pressure * np.exp(log_ideal_ratio(gas, start, done) - entropy)
    total = Stagnation.of(gas, exit_temperature(gas, start, done), pressure)
    axial = eye.axial_velocity * np.linspace(1, eye.slowing, 2 * stages + 1)

    whirl = np.zeros(2 * stages + 1)
    for _ in range(6):  # whirl sets density, and so the radii, which set whirl
        density = total.density(np.minimum(np.hypot(axial, whirl), 1.2 * total.sonic_speed))
        area = duty.flow / (density * axial * allowed.open_share)
        first_tip = np.sqrt(area[0] / annulus_area(eye.hub_tip_ratio, 1.0))
        hub, tip = duty.radii(area, eye.hub_tip_ratio * first_tip, first_tip)
        radius = np.array([hub, mean_radius(hub, tip), tip])
        speed = duty.omega * radius[MEAN]
        whirl[:-1:2] = _inlet_whirl(duty, eye, speed, euler)
        whirl[1::2] = (euler + speed[:-1:2] * whirl[:-1:2]) / speed[1::2]
        reach = radius / radius[MEAN]
        into_last = np.hypot(axial[-2], whirl[-2] / reach[HUB, -2])
        whirl[-1] = _delivery_whirl(duty, into_last, axial[-1]) * reach[HUB, -1]

    sides = (slice(None, -1, 2), slice(1, None, 2))
    ahead, behind = (Triangle(speed[at], axial[at], whirl[at]) for at in sides)
    mean = StageTriangles(ahead, behind)
    inlet, outlet = duty.across_span(mean, reach[:, sides[0]]).inlet, duty.across_span(mean, reach[:, sides[1]]).exit
    inlet_axial = np.broadcast_to(inlet.axial_velocity, inlet.whirl.shape)
    next_axial = np.column_stack([inlet_axial[:, 1:], np.full(3, axial[-1])])
    next_whirl = np.column_stack([inlet.whirl[:, 1:], whirl[-1] / reach[:, -1]])
    entering = Triangle(
        0.0,
        _alternate(inlet_axial, outlet.axial_velocity * allowed.stator_axial),
        _alternate(inlet.relative_whirl, outlet.whirl),
    )
    leaving = Triangle(
        0.0, _alternate(outlet.axial_velocity, next_axial), _alternate(outlet.relative_whirl, next_whirl)
    )
    absolute = _alternate(inlet.absolute_velocity, outlet.absolute_velocity)
    sound = total.sound_speed(np.column_stack([absolute, leaving.absolute_velocity[:, -1]]))
    mach, exit_mach = entering.absolute_velocity / sound[:, :-1], (leaving.absolute_velocity / sound[:, 1:])[MEAN]
    middle = (reach[:, :-1] + reach[:, 1:]) / 2
    solidity = np.maximum(chosen.DESIGN_SOLIDITY, mach[TIP] * middle[TIP]) / middle
    rotors = StageTriangles(inlet, outlet, duty.work_done_factor)
    return Layout(duty, work, total, radius, rotors, entering, leaving, mach, exit_mach, solidity)


def balance(duty: Duty, eye: Eye, stages: int) -> tuple[Layout, Allowances]:
    """A first layout, with the work split that loads the stages alike."""
    allowed = Allowances.first_guess(duty, stages)
    for _ in range(10):
        layout = lay_out(duty, eye, allowed)
        allowed.share = layout.better_share()
    return layout, allowed
