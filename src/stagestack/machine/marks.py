"""Marking a machine with where it came from."""

import re
from typing import Any

from stagestack.machine.fields import Schedule
from stagestack.machine.provenance import MODEL_VERSION, Inferred, Provenance, Tested, digest
from stagestack.machine.spec import Machine

_COMMENT = r"(?m)^# (Sized by: stagestack design|Calibrated to(?= .*\n# After: )|Scheduled by stagestack:)"


def provenance_of(machine: Machine) -> Provenance:
    """A machine's provenance, which is empty for one that its user wrote."""
    return machine.provenance or Provenance()


def stages_digest(machine: Machine) -> str:
    """The digest of all that fixes the stages' characteristics."""
    return digest(machine.igv, *machine.stage, machine.correction)


def _marked(machine: Machine, **keys: Any) -> Machine:
    return machine.model_copy(update={"provenance": provenance_of(machine).model_copy(update=keys)})


def mark_generated(machine: Machine) -> Machine:
    """The machine, saying that its blades were generated and not given."""
    return _marked(machine, blades="generated")


def mark_calibrated(machine: Machine) -> Machine:
    """The machine, saying that its corrections were fitted to today's stage models."""
    return _marked(machine, calibrated_model=MODEL_VERSION)


def surge_digest(machine: Machine) -> str:
    """The digest of all that places the surge line, but for the settings and the day."""
    placing = ("surge_criterion", "igv", "stage", "correction", "spool", "intercooler", "water_injection")
    own = Machine.model_construct(
        design=machine.design.model_copy(update={"pressure_ratio": None}),
        gas=machine.gas.model_copy(update={"relative_humidity": None, "humidity_ratio": None}),
        **{key: getattr(machine, key) for key in placing},
    )
    return digest(own)


def mark_tested(machine: Machine, tested: Tested | None) -> Machine:
    """The machine, saying what tests showed of it just as it stands."""
    return _marked(machine, tested=tested and tested.model_copy(update={"stages": surge_digest(machine)}))


def edited_since_tests(machine: Machine) -> bool:
    """Whether the machine has a record of tests that is of other stages."""
    tested = provenance_of(machine).tested
    return tested is not None and tested.stages != surge_digest(machine)


def valid_tests(machine: Machine) -> Tested | None:
    """Its record of tests, unless the stages or the stage models have changed since."""
    provenance = provenance_of(machine)
    return None if provenance.calibrated_model != MODEL_VERSION or edited_since_tests(machine) else provenance.tested


def mark_vanes_checked(machine: Machine) -> Machine:
    """The machine, saying that its vane schedules were computed, and so are counted the right way."""
    return _marked(machine, vanes_checked=digest(*machine.vane)) if machine.vane else machine


def mark_scheduled(machine: Machine) -> Machine:
    """The machine, saying that its schedules were found for today's stage models."""
    return _marked(mark_vanes_checked(machine), scheduled_model=MODEL_VERSION)


def mark_inferred(machine: Machine, **data: Any) -> Machine:
    """The machine, saying that just as it stands it was fitted to some data. `data` are keys of `Inferred`."""
    inferred = Inferred(stages=stages_digest(machine), **data)
    machine = mark_vanes_checked(mark_calibrated(machine))
    if any(stage.model == "blades" for stage in machine.stage):
        machine = mark_generated(machine)
    return _marked(machine, inferred=inferred)


def mark_from_comments(machine: Machine, text: str) -> Machine:
    """The machine with what its file's comments say of it: release 0.1.0 wrote those, and no `[provenance]`."""
    given, said = provenance_of(machine), set(re.findall(_COMMENT, text))
    if "Sized by: stagestack design" in said and any(stage.model == "blades" for stage in machine.stage):
        machine = mark_generated(machine)
    if "Calibrated to" in said and given.calibrated_model is None:
        machine = _marked(machine, calibrated_model=1)
    if "Scheduled by stagestack:" in said and not given.vanes_checked and _within_limits(machine):
        machine = _marked(machine, vanes_checked=True)
    if "Scheduled by stagestack:" in said and given.scheduled_model is None:
        machine = _marked(machine, scheduled_model=1)  # or 2, which is no less out of date
    return machine


def _within_limits(machine: Machine) -> bool:
    """Whether there are scheduled vanes with limits, and they keep to them as a computed schedule does."""
    spans = [(v.limits, v.angle.value) for v in machine.vane if v.limits and isinstance(v.angle, Schedule)]
    return bool(spans) and all(low <= min(angles) and max(angles) <= high for (low, high), angles in spans)
