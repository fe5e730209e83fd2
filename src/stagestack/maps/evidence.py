"""Whether a machine and its points are like those on which the stage models' errors were measured."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stagestack.arrays import Array, Mask
from stagestack.machine.fields import value_at
from stagestack.machine.marks import edited_since_tests, provenance_of
from stagestack.machine.spec import DEFAULT_SURGE_CRITERION, Machine
from stagestack.machine.tip import tip_mach
from stagestack.maps.expected_error import EXPECTED_ERROR, ExpectedError, class_of, classes_of, length_of

_MACH_ROUNDING = 0.01
_SPEED_SCATTER = 0.5
"""Percent by which a rig's speed wanders along one line."""
_RESET_SCATTER = 0.5
"""Degrees to which a vane row can be set."""
_AIR_GAMMA = (1.35, 1.45)
_RIG_TEMPERATURE = (200.0, 400.0)
_LEAST_PRESSURE = 2e4
"""The rigs drew on the day's air. Inlets within these bounds, in K and Pa, are taken to be like theirs."""


class Gap(NamedTuple):
    """One way in which points lie outside what was measured."""

    words: str
    where: Mask
    """For each point, whether it does."""


def measured_errors(machine: Machine) -> list[ExpectedError]:
    """The measured errors of the classes to which a machine's stages belong."""
    return [EXPECTED_ERROR[name] for name in classes_of(machine)]


def scheduled_settings(machine: Machine, speed: Array) -> dict[str, Array]:
    """Each bleed's and vane's value at some speeds, as the machine's own schedules give it."""
    settings = {name: np.asarray(value_at(control.setting, speed)) for name, control in machine.controls.items()}
    for vane in machine.vane:
        if vane.follows and vane.ratio is not None:
            settings[vane.name] = np.clip(vane.ratio * settings[vane.follows], *(vane.limits or vane.span[1:]))
    return settings


def gaps(machine: Machine, speed: Array, settings: Mapping[str, Array]) -> list[Gap]:
    """Every way in which any of some points, given by speed and by each control's value, lies outside."""
    errors = measured_errors(machine)
    found = [Gap(words, np.ones(len(speed), dtype=bool)) for words in _machine_gaps(machine, errors)]
    if errors:
        found += _point_gaps(machine, errors, speed, settings)
    return [gap for gap in found if gap.where.any()]


def _machine_gaps(machine: Machine, errors: Sequence[ExpectedError]) -> Iterator[str]:
    models = {stage.model for stage in machine.stage}
    if unmeasured := sorted(models - EXPECTED_ERROR.keys()):
        yield f"{' and '.join(unmeasured)} stages, whose error is that of their own data"
    if not errors:
        return
    if (inferred := provenance_of(machine).inferred) and inferred.source == "map":
        yield "stages that were inferred from a map, not given"
    if edited_since_tests(machine):
        yield "stages or a surge criterion that were changed after the fit, so that its tests no longer count"
    if "centrifugal" in models and len(models) > 1:
        yield "axial and centrifugal stages together (measured: each kind alone)"
    elif len(machine.stage) > (most := min(error.most_stages for error in errors)) and (
        length_of(machine) == "long" or "centrifugal" in models
    ):
        yield f"{len(machine.stage)} stages (measured: {'up to ' * (most > 1)}{most:g})"
    if first := EXPECTED_ERROR.get(class_of(machine, machine.stage[0].model)):
        mach = tip_mach(machine)
        if not first.least_mach - _MACH_ROUNDING <= mach <= first.most_mach + _MACH_ROUNDING:
            yield f"a tip Mach number of {mach:.2f} (measured: {first.least_mach:.2f} to {first.most_mach:.2f})"
    if len(machine.spool) > 1:
        yield f"{len(machine.spool)} spools (measured: 1)"
    if machine.intercooler or machine.water_injection:
        yield "cooling between stages (measured: none)"
    if machine.gas.gamma and not _AIR_GAMMA[0] <= machine.gas.gamma <= _AIR_GAMMA[1]:
        yield f"a gas with gamma {machine.gas.gamma:g} (measured: air)"
    if not _RIG_TEMPERATURE[0] <= machine.inlet.temperature <= _RIG_TEMPERATURE[1]:
        yield f"an inlet at {machine.inlet.temperature:g} K (measured: about ambient)"
    if machine.inlet.pressure < _LEAST_PRESSURE:
        yield f"an inlet at {machine.inlet.pressure:g} Pa (measured: about ambient)"
    if machine.surge_criterion != DEFAULT_SURGE_CRITERION:
        yield f"the {machine.surge_criterion} criterion (measured: {DEFAULT_SURGE_CRITERION})"


def _point_gaps(
    machine: Machine, errors: Sequence[ExpectedError], speed: Array, settings: Mapping[str, Array]
) -> Iterator[Gap]:
    least, most = max(error.least_speed for error in errors), min(error.most_speed for error in errors)
    yield Gap(f"speed below {least:.0f} %", speed < least - _SPEED_SCATTER)
    yield Gap(f"speed above {most:.0f} %", speed > most + _SPEED_SCATTER)

    # A bleed behind the last stage only moves the working line. No machine was measured with a bleed opened.
    between = [bleed for bleed in machine.bleed if bleed.after_stage < len(machine.stage)]
    nowhere, most = np.zeros(len(speed)), min(error.most_bleed for error in errors)
    bled = sum((settings[bleed.name] for bleed in between if bleed.area is None), nowhere)
    moved = sum((np.abs(settings[b.name] - b.design_fraction * (b.area is None)) for b in between), nowhere)
    measured = f"only as designed, up to {100 * most:.2g} %" if most else "none"
    yield Gap(f"bleed between stages (measured: {measured})", (bled > most + 1e-6) | (moved > 1e-6))

    # The only lines with closed vanes that the errors rest on are one machine's, at angles that were not recorded.
    reset = np.any([nowhere, *(np.abs(settings[vane.name]) > _RESET_SCATTER for vane in machine.vane)], axis=0)
    hardly = min(error.most_reset for error in errors) > 0
    yield Gap(f"vanes reset (measured: {'on one machine, at inferred angles' if hardly else 'none'})", reset)
