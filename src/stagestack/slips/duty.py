"""Stages that do not do the machine's design duty."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stagestack.errors import InputError
from stagestack.machine.lumped import TableStage
from stagestack.machine.spec import Machine
from stagestack.machine.summary import keys_of
from stagestack.solver.sizing import design_conditions, size
from stagestack.solver.stack import march_lines

PLAIN_MISS = {"predicted": 0.25, "table": 0.12, "design-point": 0.05}
"""Of the log of the design pressure ratio, on the throttle line through the design point. The measured machines fall
short by up to a tenth; stages that are given by their design figures have no error of their own."""
_SUSPECT_TABLE = 0.1
"""The same at the design flow, from which another reading of a table is tried."""
_MET = 0.04
_LEAST_EFFICIENCY = 0.5
_LEAST_CHOKE_FLOW = 0.8
_FLOWS = np.arange(30, 201) / 100
_AT_DESIGN = 70
_READINGS = (
    ("psi_divisor", "U^2/2", "psi is on half U squared"),
    ("phi_density", "total", "phi is on total density"),
    ("reference_radius", "tip", "the coefficients are on tip speed"),
    ("psi_divisor", "U^2", "psi is on U squared"),
    ("phi_density", "static", "phi is on static density"),
    ("reference_radius", "mean", "the coefficients are on mean blade speed"),
)


class DesignLine(NamedTuple):
    """The speed line in the design state, at `_FLOWS` times the design flow. It is NaN beyond choke."""

    pressure_ratio: np.ndarray
    efficiency: np.ndarray

    @classmethod
    def of(cls, machine: Machine, corrected: bool = False) -> "DesignLine":
        compressor, conditions = size(machine), design_conditions(machine)
        if corrected:
            conditions = replace(conditions, factors=compressor.conditions(machine.design.speed).factors)
        state = march_lines(compressor, conditions, np.zeros(len(_FLOWS), dtype=np.intp), machine.design.flow * _FLOWS)
        passes = np.logical_and.accumulate(state.choke_margin.min(axis=0)[::-1] < -1e-9)[::-1] == 0
        return cls(*(np.where(passes, values, np.nan) for values in (state.pressure_ratio, state.efficiency)))

    def miss_at_flow(self, ratio: float) -> float:
        """The error of the log of the pressure ratio at the design flow, as a share."""
        return abs(math.log(np.nan_to_num(self.pressure_ratio[_AT_DESIGN], nan=1.0)) / math.log(ratio) - 1)

    def on_throttle_line(self, ratio: float) -> float:
        """The pressure ratio at which its quotient with flow is that of the design point."""
        above = self.pressure_ratio / ratio - _FLOWS
        last = int(np.flatnonzero(above > 0).max(initial=0))
        if last + 1 == len(_FLOWS) or not above[last] > 0 >= above[last + 1]:  # down the choked end
            return ratio * float(_FLOWS[last] + 0.005)
        return ratio * float(np.interp(0, above[[last + 1, last]], _FLOWS[[last + 1, last]]))


def normalised_tables(machine: Machine) -> Iterator[str]:
    """Tables whose columns are over their design values, and do not say so."""
    places = [(number, "characteristic") for number, stage in enumerate(machine.stage, start=1) if _through_one(stage)]
    if places:
        yield (
            f"{keys_of(places)}: the table passes through (1, 1), so it looks given over its design values, and the "
            "stages will miss design.pressure_ratio. Give those values, as relative_to = { phi = 0.62, psi = 0.34 }."
        )


def _through_one(stage: object) -> bool:
    if not isinstance(stage, TableStage) or stage.relative_to is not None:
        return False
    table = stage.characteristic
    for column in filter(None, (table.psi, table.psi_isentropic)):
        phi, rise = np.array(sorted((x, y) for x, y in zip(table.phi, column, strict=True) if y is not None)).T
        if phi[0] <= 1 <= phi[-1] and abs(np.interp(1, phi, rise) - 1) < 0.02:
            return True
    return False


def duty_slips(machine: Machine) -> Iterator[str]:
    """A warning if the stages, with their corrections and without, miss the design point or do not compress there."""
    try:
        fault = _fault(machine, corrected=False)
        corrections = [machine.correction, *(stage.correction for stage in machine.stage)]
        if fault and (not any(corrections) or _fault(machine, corrected=True)):
            yield fault
    except InputError:
        return  # it will be refused, with the cause, when it is solved


def _fault(machine: Machine, corrected: bool) -> str | None:
    line, ratio = DesignLine.of(machine, corrected), machine.design.pressure_ratio
    models = {stage.model for stage in machine.stage}
    check = "Check design.flow (a bare one is in kg/s, not lb/s), design.rpm (not rad/s), the radii and the stages."
    if ratio is None:
        reached, efficiency = line.pressure_ratio[_AT_DESIGN], line.efficiency[_AT_DESIGN]
        if (most := _FLOWS[~np.isnan(line.pressure_ratio)].max(initial=0)) < _LEAST_CHOKE_FLOW:
            return f"The stages choke at no more than {max(most, _FLOWS[0]):.0%} of design.flow. {check}"
        if reached <= 1 or efficiency < _LEAST_EFFICIENCY:
            poorly = f" at an efficiency of {efficiency:.2f}" * bool(reached > 1)
            return f"The stages do not compress at design.flow: the pressure ratio is {reached:.4g}{poorly}. {check}"
        return None
    kind = "predicted" if models - PLAIN_MISS.keys() else "table" if "table" in models else "design-point"
    reached = line.on_throttle_line(ratio)
    plain = abs(math.log(reached) / math.log(ratio) - 1) > PLAIN_MISS[kind]
    suspect = "table" in models and (plain or line.miss_at_flow(ratio) > _SUSPECT_TABLE)
    reading = _other_reading(machine, ratio) if suspect else None
    if not plain and not reading:
        return None
    at_flow = line.pressure_ratio[_AT_DESIGN]
    if np.isnan(at_flow):
        found = f"they choke short of design.flow, and give {reached:.4g} on its throttle line"
    elif at_flow <= 1:
        found = f"at design.flow they do not compress, but give {at_flow:.4g}"
    else:
        work = math.log(at_flow) / math.log(ratio)
        found = f"at design.flow they give {at_flow:.4g}, about {work:.2g} times the work"
    if "table" in models:
        check = "Check design.flow, design.rpm, and the tables' psi_divisor, phi_density and relative_to."
    return f"The stages miss design.pressure_ratio = {ratio:g}: {found}. {reading or check}"


def _other_reading(machine: Machine, ratio: float) -> str | None:
    """The convention in which the tables would meet the design point, if there is one."""
    tried = []
    for key, value, words in _READINGS:
        stages = tuple(s.model_copy(update={key: value}) if s.model == "table" else s for s in machine.stage)
        if stages != machine.stage:
            miss = DesignLine.of(machine.model_copy(update={"stage": stages})).miss_at_flow(ratio)
            tried.append((miss, f'They would meet it if {words}: for that, give each table stage {key} = "{value}".'))
    miss, words = min(tried)
    return words if miss < _MET else None
