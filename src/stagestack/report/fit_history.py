"""Whether a machine is one of those that the stage models were fitted to, and how it came to be described."""

import tomllib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from math import isclose

from stagestack.errors import InputError
from stagestack.files.examples import DATA
from stagestack.findings.others import tested_at
from stagestack.findings.words import say
from stagestack.machine.marks import provenance_of, stages_digest
from stagestack.machine.provenance import MODEL_VERSION, digest
from stagestack.machine.spec import Machine
from stagestack.machine.tip import tip_radius
from stagestack.maps.evidence import measured_errors
from stagestack.units import parse
from stagestack.validation.case import IN_NO_FIT, Case
from stagestack.validation.cases import STAGE_MODELS, validation_cases

_ALIKE = 0.005
"""Within this, speed, flow and radius are one machine's, however they were rounded."""


@cache
def _bundled() -> list[tuple[int, float, str]]:
    """The stage count, rpm and folder of each bundled machine or sheet, so that only likely ones need be loaded."""
    files = [*DATA.glob("*/*.toml"), *DATA.glob("validation/*/*.toml")]
    read = ((tomllib.loads(file.read_text("utf-8")), file.parent.name) for file in files)
    return [
        (data.get("stages", len(data.get("stage", ()))), parse(data.get("design", data)["rpm"], "rpm"), name)
        for data, name in read
    ]


def _size(machine: Machine) -> tuple[float, ...]:
    return len(machine.stage), machine.design.rpm, machine.design.flow, tip_radius(machine.stage[0])


def _hardware(machine: Machine) -> str:
    return digest(machine.igv, *(stage.model_copy(update={"correction": None}) for stage in machine.stage))


def measured_twin(machine: Machine) -> tuple[Case, bool] | None:
    """The validation case with a machine's stages, or else with its size, speed and flow; and whether the former."""
    cases: list[Case] = []
    stages, own = len(machine.stage), machine.design.rpm
    for name in sorted(
        {name for count, rpm, name in _bundled() if count == stages and isclose(rpm, own, rel_tol=_ALIKE)}
    ):
        with suppress(InputError):  # an example that was never measured
            cases += validation_cases([name], () if provenance_of(machine).inferred else STAGE_MODELS)
    if same := [case for case in cases if _hardware(case.machine) == _hardware(machine)]:
        return same[0], True
    for case in cases:
        if all(isclose(a, b, rel_tol=_ALIKE) for a, b in zip(_size(case.machine), _size(machine), strict=True)):
            return case, False
    return None


def fit_sentence(machine: Machine) -> list[str]:
    """Whether the machine helped to fit the model. A machine of table stages has no model to fit."""
    if not measured_errors(machine):
        return []
    if (twin := measured_twin(machine)) is None:
        return ["This machine did not help to fit the model: it is none of the measured machines."]
    case, same = twin
    subject = "This machine" if same else f"This machine has the size, speed and flow of {case.name}, which"
    if case.family in IN_NO_FIT:
        return [f"{subject} is in no fit, but its measurements were in view when the model's form was chosen."]
    return [
        f"{subject} helped to fit the model, so agreement with its test points flatters the prediction. The intervals "
        "come from errors with each family of machines left out."
    ]


def origin_sentences(machine: Machine) -> Iterator[str]:
    """What of a machine was inferred, generated or calibrated, and not given."""
    provenance = provenance_of(machine)
    if inferred := provenance.inferred:
        source = inferred.source.replace("-", " ") + f" ({inferred.name})" * bool(inferred.name)
        speeds = " to ".join(dict.fromkeys(f"{speed:.4g}" for speed in (inferred.least_speed, inferred.most_speed)))
        errors = {
            "flow {:.2g} %": inferred.flow_error,
            "efficiency {:.2g} points": inferred.efficiency_error,
            "surge point {:.2g} %": inferred.surge_point_error,
        }
        fit = ", ".join(words.format(round(error, 2)) for words, error in errors.items() if error is not None)
        yield (
            f"This machine was inferred from a {source} that covers {speeds} % speed"
            + ("" if inferred.surge_known else " and gives no surge point")
            + (f"; the fit's mean errors are {fit}." if fit else ".")
            + " The stages have been changed since." * (inferred.stages not in (None, stages_digest(machine)))
            + " Many sets of stages meet the same data, so those here are not the real ones."
        )
    if provenance.blades:
        yield "The blades were generated, not given: the results are those of a usual machine for this duty."
    corrected = machine.correction or any(stage.correction for stage in machine.stage)
    if corrected and provenance.calibrated_model == MODEL_VERSION and not inferred:
        untaught = " The intervals are still those of the uncalibrated model." * (not tested_at(machine))
        yield f"The model was calibrated to test points.{untaught}"
    yield from map(say, tested_at(machine))
