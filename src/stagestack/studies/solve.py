"""One batch of samples through the array solver. This is all that a worker runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from stagestack.arrays import Array, Index
from stagestack.errors import InputError
from stagestack.machine import keys
from stagestack.machine.validation import machine_from_data, machine_to_data
from stagestack.physics.efficiency import meaningful
from stagestack.solver import batch
from stagestack.solver.compressor import Compressor, Conditions, merge_variants
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.operation import LIMIT_STATUSES, SURGE_LINE_SPEEDS, Operation, by_spool, operate
from stagestack.solver.sizing import size
from stagestack.solver.working_line import WorkingLine, design_point, size_working_line
from stagestack.studies.model_error import QUANTITIES, Shift
from stagestack.studies.spec import Study
from stagestack.studies.variables import Variable, sample_values, variables_of

LINES_IN_BATCH = 800
"""Enough to hide the cost of a pass. It never depends on the workers, so neither do the results."""
STATUSES = ("ok", "stalled", "choked", "surge", "unreachable")
OUTPUTS = (
    "surge_margin",
    "surge_flow",
    "surge_pressure_ratio",
    "flow",
    "pressure_ratio",
    "efficiency",
    "choke_flow",
    "surge_stage",
    "status",
    "limit_status",
)


class Solved(NamedTuple):
    """Some samples. The first batch starts with the unchanged machine."""

    values: Array
    """By sample and variable."""
    outputs: Array
    """By sample, spool, speed and `OUTPUTS`, with statuses as their places in `STATUSES` and `LIMIT_STATUSES`."""
    reasons: Any
    """Why each sample failed, or empty."""


@dataclass(frozen=True)
class Job:
    """A study made ready to run: all that a worker needs, and can be sent."""

    study: Study
    variables: tuple[Variable, ...]
    speeds: Array
    data: dict[str, Any]
    working_line: WorkingLine
    version: str

    @classmethod
    def of(cls, study: Study) -> "Job":
        """Read the variables, and size the working line on the unchanged machine."""
        variables, compressor = variables_of(study), size(study.machine)
        data = machine_to_data(study.machine)
        data.pop("measured", None)
        line = data["working_line"]
        if any(("working_line", "exit_flow") in variable.places for variable in variables) and "exit_flow" not in line:
            state = design_point(compressor)
            if state is None:
                raise InputError("the machine has no working line to vary; give it working_line.exit_flow")
            line["exit_flow"] = state.exit_flow.item()
        return cls(
            study, variables, np.unique(study.speeds), data, size_working_line(compressor), version("stagestack")
        )

    @property
    def samples(self) -> int:
        """How many there are in all."""
        return self.study.cases * self.study.draws

    @property
    def batches(self) -> int:
        """How many there are in all."""
        lines = len(self.speeds) + len(SURGE_LINE_SPEEDS) * (self.study.margin_definition == "constant-flow")
        return -(-self.samples // max(LINES_IN_BATCH // lines, 1))

    def members(self, index: int) -> Index:
        """The samples of a batch, from 0."""
        return np.arange(index * self.samples // self.batches, (index + 1) * self.samples // self.batches)

    def values(self, index: int) -> Array:
        """Those of a batch. NaN, in the row that leads the first, changes nothing."""
        values = sample_values(self.study, self.variables, self.members(index))
        return values if index else np.vstack([np.full(len(self.variables), np.nan), values])


@dataclass(frozen=True)
class _Variant:
    row: int
    compressor: Compressor
    working_line: WorkingLine
    rigging: dict[str, float]
    """Added to the angles of vanes that follow others."""
    model_error: Array
    """Its draw for each of `model_error.QUANTITIES`."""


def solve_batch(job: Job, values: Array) -> Solved:
    """Solve the samples with these values. One that fails is given its reason, and spoils no other."""
    if version("stagestack") != job.version:
        raise InputError(f"a worker has stagestack {version('stagestack')}, and this study needs {job.version}")
    nominal = size(job.study.machine)
    outputs = np.full((len(values), len(nominal.spools), len(job.speeds), len(OUTPUTS)), np.nan)
    reasons, variants = [""] * len(values), []
    for row, own in enumerate(values):
        try:
            variants.append(_variant(job, nominal, row, own))
        except Exception as error:
            reasons[row] = _reason(error)
    waiting = _alike(variants, nominal)
    while waiting:
        group = waiting.pop()
        try:
            outputs[[variant.row for variant in group]] = _solve(job, group)
        except Exception as error:
            if len(group) > 1:
                waiting += [group[: len(group) // 2], group[len(group) // 2 :]]
            else:
                reasons[group[0].row] = _reason(error)
    return Solved(values, outputs, np.array(reasons))


def _reason(error: Exception) -> str:
    if isinstance(error, MemoryError):  # it says nothing about the sample
        raise error
    text = " ".join(str(error).removeprefix("machine: ").split())[:300]
    return text if isinstance(error, InputError) else f"the solver failed: {type(error).__name__}: {text}"


def _variant(job: Job, nominal: Compressor, row: int, values: Array) -> _Variant:
    original, data, throttle = job.study.machine, job.data, job.data
    rigging: dict[str, float] = {}
    resize = False
    for variable, amount in zip(job.variables, values.tolist(), strict=True):
        for place in () if np.isnan(amount) else variable.places:
            if vane := keys.ganged_vane(original, place):
                # It goes on following, by a ratio that is scaled or, if the angle is set, zero.
                ratio = {"add": 1.0, "scale": amount, "set": 0.0}[variable.change]
                data = keys.changed(data, (*place[:2], "ratio"), "scale", ratio)
                rigging[vane.name] = rigging.get(vane.name, 0.0) * ratio + amount * (variable.change != "scale")
                continue
            data = keys.changed(data, place, variable.change, amount)
            if place[0] in ("working_line", "design"):
                throttle = keys.changed(throttle, place, variable.change, amount)
            resize = resize or keys.needs_sizing(original, place)
    machine = machine_from_data(data)
    compressor = size(machine) if resize else replace(nominal, machine=machine)
    line = job.working_line
    if job.study.resize_working_line:
        line = size_working_line(compressor)
    elif throttle is not job.data:
        line = size_working_line(size(machine_from_data(throttle)))
    draws = values[-len(QUANTITIES) :] if job.study.model_error else np.ones(len(QUANTITIES))
    return _Variant(row, compressor, line, rigging, draws)


def _alike(variants: Sequence[_Variant], nominal: Compressor) -> list[list[_Variant]]:
    """Groups that may share a solve. It reads the gas, and for `dynamic` the geometry, from one machine only."""
    groups: dict[Any, list[_Variant]] = {}
    for variant in variants:
        machine, slots = variant.compressor.machine, variant.compressor.slots
        own = machine.surge_criterion == "dynamic" and slots is not nominal.slots
        groups.setdefault((machine.gas, id(slots[0].stage.gas), own and variant.row + 1), []).append(variant)
    return list(groups.values())


def _merged(
    group: Sequence[_Variant], compressors: Sequence[Compressor], speeds: Array
) -> tuple[Compressor, Conditions]:
    compressor, conditions = merge_variants(compressors, speeds)
    controls = {
        name: values + np.repeat([variant.rigging.get(name, 0.0) for variant in group], len(speeds))
        for name, values in conditions.controls.items()
    }
    return compressor, replace(conditions, controls=controls)


def _solve(job: Job, group: Sequence[_Variant]) -> Array:
    compressor, conditions = _merged(group, [variant.compressor for variant in group], job.speeds)
    whole = operate(compressor, batch.merge([variant.working_line for variant in group]), conditions)
    draws = np.array([variant.model_error for variant in group])
    shift, spools = Shift.of(job.study.machine, job.study.model_error, draws, conditions), []
    for index, working in enumerate(by_spool(whole)):
        margin = at_speed = (100 + working.constant_speed_margin) * shift.surge_pressure_ratio / shift.surge_flow - 100
        if job.study.margin_definition == "constant-flow":
            own = [variant.compressor.spools[index] for variant in group]
            lines = Lines(*_merged(group, own, SURGE_LINE_SPEEDS))
            flow, ratio = Limits(lines).surge_line
            along = Shift.of(job.study.machine, job.study.model_error, draws, lines.conditions)
            surge = (flow * along.surge_flow, ratio * along.surge_pressure_ratio)
            flow, ratio = (np.repeat(values.reshape(len(group), -1), len(job.speeds), axis=0) for values in surge)
            margin = working.constant_flow_margin(SURGE_LINE_SPEEDS, flow, ratio)
        status = _status(working, at_speed) if job.study.model_error else working.status()
        spools.append(_outputs(working, margin, status, shift).reshape(len(group), len(job.speeds), -1))
    return np.stack(spools, axis=1)


def _status(working: Operation, margin: Array) -> Any:
    """The status of points whose surge point the model's error has moved. One that it spares is in stall."""
    status = working.status()
    return np.select([margin < 0, (status == "surge") & (margin >= 0)], ["surge", "stalled"], status)


def _outputs(working: Operation, margin: Array, status: Any, shift: Shift) -> Array:
    limits, state = working.limits, working.state
    return np.column_stack(
        [
            margin,
            limits.at_surge.flow * shift.flow * shift.surge_flow,
            limits.at_surge.pressure_ratio * shift.pressure_ratio * shift.surge_pressure_ratio,
            state.flow * shift.flow,
            state.pressure_ratio * shift.pressure_ratio,
            meaningful(state.efficiency, state.pressure_ratio) + shift.efficiency,
            working.lines.choke_flow * shift.flow,
            limits.surge_stage,
            np.argmax(status[:, None] == np.array(STATUSES), axis=1),
            np.argmax(working.limit_status(margin)[:, None] == np.array(LIMIT_STATUSES), axis=1),
        ]
    )
