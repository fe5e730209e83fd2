"""Corrections and schedules that were made for stage models which have since changed."""

from collections.abc import Iterator

import numpy as np

from stagestack.machine.fields import Correction, Schedule
from stagestack.machine.marks import edited_since_tests, provenance_of
from stagestack.machine.provenance import MODEL_RELEASES, MODEL_VERSION, digest
from stagestack.machine.spec import Machine

_KNOTS = {50.0, 60.0, 70.0, 80.0, 90.0, 100.0, 110.0}
"""Release 0.1.0's `calibrate` wrote every factor to four decimals, at these speeds at least, or else as a constant."""


def stale_corrections(machine: Machine) -> Iterator[str]:
    """A warning for fitted corrections of another model. Typed ones, and those of table stages, draw none."""
    fitted_to = provenance_of(machine).calibrated_model
    predicted = {n: stage for n, stage in enumerate(machine.stage, start=1) if stage.model != "table"}
    if fitted_to == MODEL_VERSION or not predicted:
        return
    places = {"correction": machine.correction} | {f"stage[{n}].correction": s.correction for n, s in predicted.items()}
    stale = [key for key, given in places.items() if given and (fitted_to is not None or _looks_fitted(given))]
    if stale:
        command = "infer" if provenance_of(machine).inferred else "calibrate"
        release = (
            f"release {MODEL_RELEASES[fitted_to or 1]}" if (fitted_to or 1) in MODEL_RELEASES else "another release"
        )
        yield (
            f"{stale[0]}{' and the others' * (len(stale) > 1)}: these corrections were written by {release}'s "
            f"{command}, and were fitted to another model, so they no longer correct this one. Run {command} again. To "
            f"keep them as they are, put calibrated_model = {MODEL_VERSION} under [provenance]."
        )


def stale_tests(machine: Machine) -> Iterator[str]:
    """A warning for a calibrated machine that was edited afterwards. An inferred one is meant to be, and draws none."""
    if edited_since_tests(machine) and not provenance_of(machine).inferred:
        yield (
            "provenance.tested: the stages, corrections, design point, gas or surge criterion were changed after the "
            "calibration, so its tests no longer narrow the intervals. Run calibrate again, or delete that table."
        )


def stale_schedules(machine: Machine) -> Iterator[str]:
    """A warning for schedules that `schedule` found for another model. Release 0.2.0 marked only those of vanes."""
    given = provenance_of(machine)
    marked = given.vanes_checked == digest(*machine.vane) and not given.inferred
    found_for = given.scheduled_model or (2 if marked else MODEL_VERSION)
    if found_for != MODEL_VERSION and machine.controls and any(stage.model != "table" for stage in machine.stage):
        yield (
            f"{', '.join(machine.controls)}: the schedules were found for another release's stage models, so they may "
            "no longer hold their margin. Run schedule again. To keep them as they are, put "
            f"scheduled_model = {MODEL_VERSION} under [provenance]."
        )


def _looks_fitted(correction: Correction) -> bool:
    settings = [setting for _, setting in correction if setting != 1]
    schedules = [s for s in settings if isinstance(s, Schedule) and _KNOTS.issubset(s.speed)]
    values = np.array([v for s in schedules for v in s.value] or [s for s in settings if isinstance(s, float)])
    to_four_places = (values.round(4) == values) & (values.round(3) != values)
    return bool(to_four_places.sum() >= 3)
